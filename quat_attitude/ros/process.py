"""A ROS process that ends cleanly on SIGINT and SIGTERM, on every release."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

# Two seconds at the highest supported rate.
QUEUE_DEPTH = 4000
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Stop:
    """A plain flag: a signal handler must not take the lock inside a threading.Event."""

    requested = False

    def request(self, *_: object) -> None:
        self.requested = True


@contextmanager
def ros_process(arguments: Sequence[str] | None = None) -> Iterator[Stop]:
    """rclpy's signal handlers are not used: they shut the context down while callbacks run."""
    stop = Stop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop.request)
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ValueError(f"ROS could not start: {' '.join(str(error).split())}") from None
    try:
        yield stop
    finally:
        # A terminal and ros2 launch both send the signal.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
