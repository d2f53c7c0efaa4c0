"""Tells the operator what is wrong and what to change: on /diagnostics, and in the log."""

import time
from math import degrees, sqrt

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..aids import AIDS
from ..estimation.status import Status
from ..estimation.tracker import Tracker
from ..messages.status import PRESENT_SECONDS, Level, Problem, Verdict, level_of, verdict_of
from ..screening.health import AnyFault, Fault, is_mended
from ..state.keeper import KeptState
from .input_watch import InputWatch
from .qos import create_publisher

# A fault that continues is logged again after this long, then after twice as long, up to the limit.
_REPEAT_SECONDS = (30.0, 3600.0)


class Diagnostics:
    def __init__(
        self, node: Node, tracker: Tracker, watch: InputWatch, expected: list[Fault]
    ) -> None:
        """`expected` faults are counted, but never logged or shown in the status."""
        self._node, self._tracker, self._watch, self._expected = node, tracker, watch, expected
        # Health logs only the faults that have no count yet.
        tracker.health.counts.update(dict.fromkeys(expected, 0))
        self._publisher = create_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._changed: dict[AnyFault, tuple[int, float]] = {}
        self._repeat: dict[object, tuple[float, float]] = {}
        self._told: set[str] = set()

    def report(
        self, state: Status, no_input: Problem | None, warnings: list[str], kept: KeptState
    ) -> Verdict:
        """Call once a second, holding the tracker's lock."""
        problems = self._faults(state)
        for text in warnings:
            problems.append((Level.WARN, text))
            self._log(text, Level.WARN, text)
        if no_input:
            problems.insert(0, no_input)
            if no_input[0] is not Level.OK:
                self._log(no_input, *no_input)
        for text in (text for report in state.reports.values() for text in report.warnings):
            problems.append((Level.WARN, text))
            if text not in self._told:
                self._told.add(text)
                self._node.get_logger().warning(text)
        problems += [(Level.WARN, text) for text in kept.warnings]
        if state.belief.magnetic_disturbance:
            problems.append(
                (Level.WARN, "Magnetic disturbance: heading follows the gyro until it ends.")
            )
        verdict = verdict_of(problems, stopped=self._watch.stale or not state.samples_used)
        values = {**self._values(state), "restored": ", ".join(kept.restored) or "nothing"}
        status = DiagnosticStatus(
            level=bytes([verdict.level]),
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: estimate",
            message=verdict.message,
            hardware_id=state.sensor_frame or "imu",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        return verdict

    def _faults(self, state: Status) -> list[Problem]:
        health, now, problems = self._tracker.health, time.monotonic(), []
        for fault, count in health.counts.items():
            if fault in self._expected:
                continue
            if fault not in self._changed:  # it was logged when it first happened
                self._repeat[fault] = (now + _REPEAT_SECONDS[0], _REPEAT_SECONDS[0])
            if self._changed.get(fault, (0, 0.0))[0] != count:
                self._changed[fault] = (count, now)
                self._log(fault, level_of(fault), f"{health.advice(fault)} ({count} times so far)")
            present = state.standing.get(fault, now - self._changed[fault][1] < PRESENT_SECONDS)
            if present and not is_mended(fault):
                problems.append((level_of(fault), health.advice(fault)))
        return problems

    def _log(self, key: object, level: Level, text: str) -> None:
        first, longest = _REPEAT_SECONDS
        due, interval = self._repeat.get(key, (0.0, first / 2))
        if time.monotonic() >= due:
            interval = min(2 * interval, longest)
            self._repeat[key] = (time.monotonic() + interval, interval)
            # rclpy allows one severity for each line that calls the logger.
            if level is Level.ERROR:
                self._node.get_logger().error(text)
            else:
                self._node.get_logger().warning(text)

    def _values(self, state: Status) -> dict[str, object]:
        tracker, watch = self._tracker, self._watch
        belief, suspected = state.belief, state.suspected_gyro_unit
        covariance = belief.covariance
        faults: list[AnyFault] = [*Fault, *(fault for aid in AIDS for fault in aid.faults)]
        rate = 1 / state.period if state.period and not watch.silence else 0.0
        return {
            "rate_hz": f"{rate:.1f}",
            "jitter_ms": f"{state.jitter * 1e3:.2f}",
            "seconds_without_input": f"{watch.silence:.0f}",
            "samples_received": watch.received,
            "samples_used": state.samples_used,
            "samples_lost": state.samples_lost,
            "gyro_unit": tracker.settings.gyro_unit
            + (f" (looks like {suspected})" if suspected else ""),
            "accel_unit": state.accel_unit or "unknown",
            "gyro_bias_rad_s": ", ".join(f"{value:.5f}" for value in belief.gyro_bias),
            "at_rest": str(belief.at_rest).lower(),
            "magnetic_disturbance": str(belief.magnetic_disturbance).lower(),
            "heading_source": state.heading_source,
            **_aid_values(state),
            "tilt_sigma_deg": f"{degrees(sqrt((covariance[0] + covariance[4]) / 2)):.2f}",
            "yaw_sigma_deg": f"{degrees(sqrt(covariance[8])):.2f}",
            **{fault.key: tracker.health.counts[fault] for fault in faults},
        }


def _aid_values(state: Status) -> dict[str, str]:
    values = {}
    for name, report in state.reports.items():
        status = state.aids.get(name)
        values[f"{name}_in_use"] = str(bool(status and status.in_use)).lower()
        values[f"{name}_accepted"] = f"{status.accepted_share:.0%}" if status else "off"
        values.update(report.values)
    return values
