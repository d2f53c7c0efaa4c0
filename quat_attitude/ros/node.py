"""The attitude node: wires the topics, services and parameters to one tracker."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ..estimation.tracker import Tracker
from ..messages import contents
from ..messages.status import Verdict
from ..parameters.sections import NODE_NAME
from ..samples import UNKNOWN, AidSample, ImuSample, Sample
from ..screening.health import Fault, Health
from ..screening.mounting import StaticTree
from ..settings import Settings
from .aid_topics import AidTopics
from .decoding import decode_imu
from .diagnostics import Diagnostics
from .display import Display
from .holdback import Holdback
from .input_watch import WAITING, InputWatch
from .intake import Intake
from .outputs import Outputs
from .parameters import accept_changes, declare_settings
from .playback import LOOP, playback, wait_for_audience
from .process import LATCHED, QUEUE_DEPTH, Stop, ros_process
from .services import Services
from .tf_watch import TfWatch


class AttitudeNode(Node):
    def __init__(self, stop: Stop) -> None:
        super().__init__(NODE_NAME)
        settings = declare_settings(self)
        self.get_logger().info(f"Settings: {settings}")
        # Samples arrive on a thread of their own; whoever touches the tracker holds this.
        self._lock = Lock()
        self._tracker = Tracker(settings, Health(self._warn))
        self._intake = Intake(self, self._lock)
        self._outputs = Outputs(self, self._tracker)
        self._display = Display(self, settings)
        self._watch = InputWatch(self)
        self._tree = StaticTree()
        self._holdback = Holdback(settings, self._tree, self._tracker.screens.frame_of)
        self._tf_watch = TfWatch(self, self._tracker, self._intake, self._tree)
        self.create_subscription(TFMessage, "/tf_static", self._on_static, LATCHED)
        expected = [Fault.TIME_RESET] if playback() == LOOP else []
        self._diagnostics = Diagnostics(self, self._tracker, self._watch, expected)
        self._display.show(Verdict(*WAITING, stopped=True), UNKNOWN)
        Services(self, self._tracker, self._changing)
        if playback():
            wait_for_audience(
                lambda: self._outputs.heard() or self._display.heard() or stop.requested
            )
        self._stamped = False
        self._aids = AidTopics(self, settings, self._subscribe, self._on_aid, self._lock)
        self._imu = self._subscribe(Imu, "imu/data_raw", self._on_imu)
        accept_changes(self, lambda: self._tracker.settings, self._change)
        # Wall time, so that a paused or missing /clock is still reported.
        self.create_timer(1.0, self._review, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_imu(self, data: bytes) -> None:
        self._watch.received += 1
        sample = decode_imu(data)
        if sample is None:
            self._tracker.health.report(Fault.UNREADABLE)
            return
        self._stamped = bool(sample.stamp)
        if not sample.stamp:
            sample = sample._replace(arrival=self.get_clock().now().nanoseconds)
        self._admit(sample)

    def _on_aid(self, sample: AidSample | None) -> None:
        if sample:
            self._admit(sample)
        else:
            self._tracker.health.report(Fault.UNREADABLE)

    def _on_static(self, message: Any) -> None:
        transforms = contents.transforms(message)
        with self._lock:
            self._tree.add(transforms)
            self._tf_watch.check(transforms)
            self._tracker.add_transforms(transforms)
            self._release()

    def _admit(self, sample: Sample) -> None:
        if self._holdback.active:
            self._holdback.add(sample)
            self._release()
        else:
            self._feed(sample)

    def _release(self) -> None:
        for sample in self._holdback.release():
            self._feed(sample)

    def _feed(self, sample: Sample) -> None:
        if isinstance(sample, ImuSample):
            for output in self._tracker.feed(sample):
                self._outputs.publish(output)
            self._tracker.catch_up()
        else:
            self._tracker.feed_aid(sample)

    def _review(self) -> None:
        no_input = self._watch.problem(self._imu)
        self._tf_watch.listen()
        wrong_types = self._aids.look_for_publishers()
        with self._lock:
            self._release()
            if self._watch.stale:
                self._flush()
            state = self._tracker.status()
            tf_problems = self._tf_watch.problems(state.sensor_frame)
            verdict = self._diagnostics.report(state, no_input, tf_problems + wrong_types)
        self._display.show(verdict, state.belief.covariance)

    def _flush(self) -> None:
        for output in self._tracker.flush():
            self._outputs.publish(output)
        self._outputs.flush()

    def _idle_seconds(self) -> float:
        """How long samples may lie in the queue without delaying an output. That is known only
        where they have stamps, and those keep pace with the wall clock."""
        idle = self._outputs.idle_seconds()
        return idle if idle and self._stamped and not self.get_clock().ros_time_is_active else 0.0

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock, self._outputs.across_a_jump():
            yield

    def _change(self, settings: Settings) -> None:
        with self._changing():
            self._tracker.change(settings)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _subscribe(self, kind: Any, topic: str, callback: Any) -> Any:
        reliability = ReliabilityPolicy.RELIABLE if playback() else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=QUEUE_DEPTH, reliability=reliability)
        overrides = QoSOverridingOptions.with_default_policies()
        return self._intake.subscribe(kind, topic, callback, qos, qos_overriding_options=overrides)

    def run(self, stop: Stop) -> bool:
        """Work until asked to stop, and say whether all went well."""
        why_not = (
            self._intake.start(self._imu, self._aids.subscriptions, self._idle_seconds, stop)
            if self._tracker.settings.fast_path
            else "fast_path is off"
        )
        way = f"on the standard executor ({why_not})" if why_not else "on the fast path"
        self.get_logger().info(f"Listening on {self._imu.topic_name}, {way}.")
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        try:
            while not stop.requested:
                executor.spin_once(timeout_sec=0.5)
        finally:
            stop.request()
            well = self._intake.join()
            self._outputs.flush()
            executor.shutdown()
            self.destroy_node()
        return well


def main() -> int:
    try:
        with ros_process() as stop:
            return 0 if AttitudeNode(stop).run(stop) else 1
    except ValueError as error:
        print(f"attitude_node: error: {error}", file=sys.stderr)
        return 1
