"""Feeds a node process at a steady rate and listens to it, as cheaply as rclpy allows."""

import os
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import cycle, groupby, islice
from operator import attrgetter
from pathlib import Path
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from quat_attitude.aids import raw_message
from quat_attitude.aids.gnss import GNSS
from quat_attitude.messages import contents
from quat_attitude.ros.decoding import message_class
from quat_attitude.ros.process import QUEUE_DEPTH
from quat_attitude.samples import SECOND
from quat_attitude.simulation import simulator
from tools.processes import Process, own_domain, wait_until

POSE, IMU, TF = "attitude/pose", "imu/data", "/tf"


class Load:
    def __init__(self, node: Any, process: Process, rate: int, driving: bool) -> None:
        """While `driving`, a 10 Hz receiver's fixes and velocities are sent too."""
        self.node, self.process = node, process
        self.sent: dict[int, int] = {}  # when each stamp was published
        self.heard: dict[str, list[tuple[bytes, int]]] = {POSE: [], IMU: [], TF: []}
        self._rate = rate
        self._publisher = node.create_publisher(Imu, "imu/data_raw", QUEUE_DEPTH)
        kinds = {POSE: PoseStamped, IMU: Imu, TF: TFMessage}
        self._subscriptions = {
            topic: node.create_subscription(kind, topic, print, QUEUE_DEPTH)
            for topic, kind in kinds.items()
        }
        self._aids = {
            source.sample: node.create_publisher(
                message_class(source.types[0].name), source.topic, QUEUE_DEPTH
            )
            for source in (GNSS.inputs if driving else ())
        }
        scenario = replace(simulator.TYPICAL, rate=rate, duration=70, rest=1)
        if driving:
            receiver = replace(scenario.receiver, rate=10.0)
            scenario = replace(scenario, scene=simulator.DRIVE, receiver=receiver)
        samples = simulator.simulated_samples(scenario, 0)
        by_stamp = groupby(samples, attrgetter("stamp"))
        self._moments: Iterator[list[Any]] = cycle([list(some) for _, some in by_stamp])
        self._stamp = time.time_ns()
        if not wait_until(self._publisher.get_subscription_count):
            raise SystemExit(f"the node did not start:\n{process.log}")
        time.sleep(1.0)

    def aids_are_heard(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._aids.values())

    def run(self, seconds: float, each_second: Callable[[], object] = lambda: None) -> None:
        start = time.monotonic()
        moments = islice(self._moments, round(seconds * self._rate))
        for row, (*others, sample) in enumerate(moments, 1):
            self._stamp += SECOND // self._rate
            for other in others:
                if publisher := self._aids.get(type(other)):
                    publisher.publish(raw_message(other._replace(stamp=self._stamp)))
            data = contents.raw_message(sample._replace(stamp=self._stamp))
            self._take()
            time.sleep(max(start + row / self._rate - time.monotonic(), 0.0))
            self.sent[self._stamp] = time.time_ns()
            self._publisher.publish(data)
            time.sleep(0.5 / self._rate * (time.monotonic() < start + (row + 0.5) / self._rate))
            if not row % self._rate:
                each_second()
        time.sleep(0.3)
        self._take()

    def latencies(self, topic: str) -> list[float]:
        """Microseconds from publishing a sample until DDS had the answer for us."""
        stamps = ((struct.unpack_from("<iI", data, 4), when) for data, when in self.heard[topic])
        return [(when - self.sent[s * SECOND + ns]) / 1e3 for (s, ns), when in stamps]

    def cpu_seconds(self) -> float:
        return cpu_seconds(self.process)

    def megabytes(self) -> float:
        pages = Path(f"/proc/{self.process.popen.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def _take(self) -> None:
        for topic, subscription in self._subscriptions.items():
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                self.heard[topic].append(
                    (taken[0][:12], taken[1]["received_timestamp"] or time.time_ns())
                )


def cpu_seconds(process: Process) -> float:
    tasks = Path(f"/proc/{process.popen.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / SECOND


@contextmanager
def under_load(command: Sequence[str], rate: int, driving: bool = False) -> Iterator[Load]:
    with own_domain(), ExitStack() as stack:
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        node, process = rclpy.create_node("load"), Process(command)
        stack.callback(node.destroy_node)
        stack.callback(process.stop)
        yield Load(node, process, rate, driving)
