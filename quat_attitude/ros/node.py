"""The attitude node: wires the topics, services and parameters to one tracker."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ..aids import inputs_of, turned_on
from ..estimation.tracker import Tracker
from ..messages import contents
from ..messages.status import Verdict
from ..parameters.sections import NODE_NAME
from ..samples import UNKNOWN, AidSample, ImuSample
from ..screening.health import Fault, Health
from ..screening.mounting import StaticTree, refusal
from ..screening.pairing import AccelSample
from ..settings import Settings
from ..state.keeper import NO_STATE_FILE, StateKeeper
from . import fast_path, qos
from .aid_topics import AidTopics
from .decoding import decode_imu
from .diagnostics import Diagnostics
from .display import Display
from .inflow import Inflow
from .input_watch import ACCEL_TOPIC, WAITING, InputWatch
from .intake import Idle, Intake
from .outputs import Outputs
from .parameters import accept_changes, declare_settings
from .playback import LOOP, take_playback, wait_for_audience
from .process import LATCHED, QUEUE_DEPTH, Stop, ros_process
from .services import Services
from .split_imu import SplitWatch
from .tf_watch import TfWatch

# For times of arrival. Time synchronization never sets this clock, and it counts a suspend.
_ARRIVAL_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class AttitudeNode(Node):
    def __init__(self, stop: Stop) -> None:
        super().__init__(NODE_NAME, automatically_declare_parameters_from_overrides=True)
        self._playback = take_playback(self)
        settings = declare_settings(self)
        self.get_logger().info(f"Settings: {settings}")
        # Samples arrive on a thread of their own; hold this lock to use the tracker.
        self._lock = Lock()
        health = Health(self._warn, announce_fatal=self._error)
        self._tracker = Tracker(settings, health, sim_time_at=self._sim_time)
        self._keeper = self._open_state_file(settings)
        self._why_slow = fast_path.obstacle(self) if settings.fast_path else "fast_path is off"
        self._intake = Intake(self, self._lock)
        self._outputs = Outputs(self, self._tracker, fast=not self._why_slow)
        self._display = Display(self, self._tracker)
        self._split = SplitWatch(self, settings.mode == "fused" and not settings.separate_accel)
        self._watch = InputWatch(self, self._split, bool(self._playback))
        self._tree = StaticTree()
        self._refused_transforms: set[str] = set()
        self._inflow = Inflow(self._tracker, self._tree, self._outputs.publish)
        self._tf_watch = TfWatch(self, self._tracker, self._intake, self._tree)
        self.create_subscription(TFMessage, "/tf_static", self._on_static, LATCHED)
        expected = [Fault.TIME_RESET] if self._playback == LOOP else []
        self._diagnostics = Diagnostics(self, self._tracker, self._watch, expected)
        self._display.show(
            Verdict(*WAITING, stopped=True), UNKNOWN, self._tf_watch.robot_frame(None)
        )
        Services(self, self._tracker, self._changing, self._reset)
        if self._playback:
            wait_for_audience(
                lambda: self._outputs.heard() or self._display.heard() or stop.requested
            )
        self._stamped = False
        self._aids = AidTopics(self, settings, self._subscribe, self._on_aid, self._lock)
        self._accel = None
        if settings.separate_accel:
            self._accel = self._subscribe(Imu, ACCEL_TOPIC, self._on_accel)
        self._imu = self._subscribe(Imu, "imu/data_raw", self._on_imu)
        qos.warn_of_unused(self, [source.topic for source in inputs_of(turned_on(settings))])
        accept_changes(self, lambda: self._tracker.settings, self._change)
        # Wall time, so that a paused or missing /clock is still reported.
        self.create_timer(1.0, self._review, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _open_state_file(self, settings: Settings) -> StateKeeper | None:
        if not settings.state_file:
            return None
        if settings.mode == "gyro":
            self._warn("Ignoring state_file: nothing is learned in gyro mode.")
            return None
        name, topic = self.get_fully_qualified_name(), self.resolve_topic_name("imu/data_raw")
        return StateKeeper(self._tracker, name, topic, self._inform, self._warn)

    def _on_imu(self, data: bytes) -> None:
        self._watch.received += 1
        sample = self._decoded(data)
        if sample is None:
            return
        self._stamped = bool(sample.stamp)
        if self._split.wants_input:
            self._split.see_input(sample)
            if self._split.input_has_no_gyro:
                return
        if self._keeper and self._keeper.waiting:
            self._keeper.restore(sample)
        self._inflow.admit(sample)

    def _on_accel(self, data: bytes) -> None:
        self._watch.accel_received += 1
        if sample := self._decoded(data):
            self._inflow.admit(AccelSample(sample))

    def _decoded(self, data: bytes) -> ImuSample | None:
        sample = decode_imu(data, time.clock_gettime_ns(_ARRIVAL_CLOCK))
        if sample is None:
            self._tracker.health.report(Fault.UNREADABLE)
        elif not sample.stamp:
            return sample._replace(arrival=self.get_clock().now().nanoseconds)
        return sample

    def _sim_time(self, _arrival: int) -> int | None:
        """The time on /clock. For a live sample, this is also its time of arrival."""
        clock = self.get_clock()
        return (clock.now().nanoseconds or None) if clock.ros_time_is_active else None

    def _on_aid(self, sample: AidSample | None) -> None:
        if sample:
            self._inflow.admit(sample)
        else:
            self._tracker.health.report(Fault.UNREADABLE)

    def _on_static(self, message: Any) -> None:
        transforms = contents.transforms(message)
        for transform in transforms:
            if (text := refusal(transform)) and transform.child not in self._refused_transforms:
                self._refused_transforms.add(transform.child)
                self._warn(text)
        with self._lock:
            self._tree.add(transforms)
            self._tf_watch.check(transforms)
            self._inflow.add_transforms(transforms)

    def _review(self) -> None:
        input_problem = self._watch.problem(self._imu, self._accel)
        self._tf_watch.listen()
        wrong_types = self._aids.look_for_publishers()
        with self._lock:
            self._inflow.release()
            if self._watch.stale:
                self._inflow.flush()
                self._outputs.flush()
            state = self._tracker.status()
            tf_problems = self._tf_watch.problems(state.sensor_frame)
            kept = self._keeper.review() if self._keeper else NO_STATE_FILE
            verdict = self._diagnostics.report(
                state, input_problem, tf_problems + wrong_types, kept
            )
        robot_frame = self._tf_watch.robot_frame(state.sensor_frame)
        self._display.show(verdict, state.belief.covariance, robot_frame)

    def _idle(self) -> Idle | None:
        """How long samples may stay in the queue without delaying an output. That is known only
        if their stamps advance with the wall clock, and they do not wait for another topic."""
        seconds = self._outputs.idle_seconds()
        if not seconds or not self._stamped or self._accel or self.get_clock().ros_time_is_active:
            return None
        return Idle(seconds, self._tracker.timeline.period)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock, self._outputs.across_a_jump():
            yield
            if self._keeper:
                self._keeper.save_attitude()

    def _reset(self) -> None:
        with self._changing():
            self._tracker.reset()
            if self._keeper:
                self._keeper.forget()

    def _change(self, settings: Settings) -> None:
        with self._changing():
            self._tracker.change(settings)

    def _inform(self, text: str) -> None:
        self.get_logger().info(text)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _error(self, text: str) -> None:
        self.get_logger().error(text)

    def _subscribe(self, kind: Any, topic: str, callback: Any) -> Any:
        reliability = (
            ReliabilityPolicy.RELIABLE if self._playback else ReliabilityPolicy.BEST_EFFORT
        )
        profile = QoSProfile(depth=QUEUE_DEPTH, reliability=reliability)
        options = qos.overridable(self, topic, "subscription")
        return self._intake.subscribe(
            kind, topic, callback, profile, qos_overriding_options=options
        )

    def run(self, stop: Stop) -> bool:
        """Run until a stop is requested. Returns False if the thread for samples has failed."""
        if self._why_slow:
            way = f"on the standard executor ({self._why_slow})"
        else:
            way = "on the fast path"
            self._intake.start(self._imu, self._accel, self._aids.subscriptions, self._idle, stop)
        self.get_logger().info(f"Listening on {self._imu.topic_name}, {way}.")
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        try:
            while not stop.requested:
                executor.spin_once(timeout_sec=0.5)
        finally:
            stop.request()
            succeeded = self._intake.join()
            self._outputs.flush()
            if self._keeper:
                self._keeper.close()
            executor.shutdown()
            self.destroy_node()
        return succeeded


def main() -> int:
    try:
        with ros_process() as stop:
            return 0 if AttitudeNode(stop).run(stop) else 1
    except ValueError as error:
        print(f"attitude_node: error: {error}", file=sys.stderr)
        return 1
