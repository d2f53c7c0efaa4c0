"""Checks an outside yaw, and reports its faults."""

from collections import deque
from math import atan2, hypot, pi, radians, remainder, tau

from ..filtering.aids.outside import OutsideYaw, OutsideYawDetails
from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat
from ..samples import LATEST, SECOND, AidStatus, Window, YawSample
from ..screening.health import AidFault, Health
from ..screening.mounting import StaticTree
from ..screening.other_clock import OtherClock
from ..screening.queue import Queue
from ..settings import Settings, frame_name
from .screen import Reading, Report, Screen

INVALID = AidFault(
    "yaw_reference_invalid",
    "Skipped an outside yaw that {}. If this happens to all readings, check their source.",
)
OUT_OF_STEP = AidFault(
    "yaw_reference_out_of_step",
    "Skipped an outside yaw whose stamp is {} from the IMU's time. Use the same clock for both "
    "stamps. A reading must also arrive within 2 s.",
)
CLOCK = AidFault(
    "yaw_reference_clock",
    "The outside yaw's stamps are {:.4g} s from the IMU's, so the time of arrival is used "
    "instead. Use the same clock for both stamps.",
)
FRAME = AidFault(
    "yaw_reference_frame",
    "There is no static transform between the outside yaw's frame {!r} and the IMU's frame {!r}, "
    "so it is assumed to be the yaw of the base. Publish the transform on /tf_static.",
    outlasts_restart=True,
)
REJECTED = AidFault(
    "yaw_reference_rejected",
    "The outside yaw is too far from the estimate, so it is ignored for now. If it stays at its "
    "new value, the estimate will follow it. If this happens often, increase its variance or "
    "yaw_reference_sigma.",
)
JUMP = AidFault(
    "yaw_reference_jump",
    "The outside yaw jumped and stayed at its new value, so the estimate now follows it. This is "
    "normal after a relocalisation. Otherwise, check its source.",
)
REVERSED = AidFault(
    "yaw_reference_reversed",
    "The outside yaw turns in the opposite direction to the gyro, so it is not used. Set "
    "yaw_reference_world to {}.",
)
FAULTS = (INVALID, OUT_OF_STEP, CLOCK, FRAME, REJECTED, JUMP, REVERSED)
_WAITING = "Heading is not known yet: there has been no usable reading on yaw_reference."

_X = (1.0, 0.0, 0.0)
_UNKNOWN_VARIANCE = pi**2 / 3  # rad², of an angle that is uniform over a full turn
_LEAST_VARIANCE = 1e-8  # rad²
_LEAST_LEVEL = 0.1  # the x axis needs this much horizontal length to have a usable bearing
_LONGEST_DELAY = 10.0  # s; localisation in a map can be slow and still have correct stamps
_UNSEEN_RATE = radians(10.0)  # rad/s at which the body may have turned before the IMU's start
_MOST_EARLY = 256  # readings that are kept until the IMU starts


class YawScreen(Screen):
    def __init__(self, settings: Settings, health: Health) -> None:
        super().__init__(settings, health)
        self._queue: Queue[OutsideYaw] = self.new_queue(OUT_OF_STEP)
        self._clock = OtherClock(_LONGEST_DELAY)
        self._axis = _X  # of the source's frame, in the IMU's
        self._early: deque[tuple[int, OutsideYaw]] = deque(maxlen=_MOST_EARLY)
        self._heard = False
        self._relocalisations = 0

    def frame_of(self, sample: YawSample) -> str | None:
        """An empty frame name means the robot's base."""
        if sample.frame is None or frame_name(sample.frame):
            return sample.frame
        return self._base_frame()

    def mount(self, tree: StaticTree, sensor_frame: str, frame: str) -> bool:
        turn, base = tree.rotation(sensor_frame, frame), self._base_frame()
        self.health.hold(FRAME, turn is None and frame != base, frame, sensor_frame)
        axis = scalar.rotate(turn or tree.rotation(sensor_frame, base) or IDENTITY, _X)
        changed, self._axis = axis != self._axis, axis
        return changed

    def add(self, sample: YawSample, now: int | None) -> None:
        if flaw := _flaw(sample):
            self.health.report(INVALID, flaw)
            return
        reading, is_first = self._in_enu(sample), not self._heard
        self._heard = True
        if now is None:
            self._early.append((sample.stamp, reading))
        elif is_first and 0 < sample.stamp < now - LATEST:  # as from a latched topic
            self._queue.add(now, _aged(reading, now - sample.stamp), now)
        else:
            self._queue.add(self._clock.moved(sample.stamp, now) or now, reading, now)

    def restart(self, stamp: int) -> None:
        """Use the last reading from before the start, with a variance that grows with its age."""
        super().restart(stamp)
        if before := [(made, reading) for made, reading in self._early if made <= stamp]:
            made, reading = before[-1]
            self._queue.add(stamp, _aged(reading, stamp - (made or stamp)), stamp)
        for made, reading in self._early:
            if made > stamp:
                self._queue.add(made, reading, stamp)
        self._early.clear()
        self._relocalisations = 0

    def skip(self, start: int, end: int) -> list[Reading]:
        """Keep the last reading from the gap, because some sources send readings only rarely."""
        for made, reading in self._queue.skip(start, end)[-1:]:
            self._queue.put_first(end, _aged(reading, end - made))
        return []

    def take(self, now: int, window: Window, strapdown: Quat) -> list[Reading]:
        due = self._queue.take(now, window.seconds)
        return [(stamp, reading._replace(axis=self._axis)) for stamp, reading in due]

    def review(self, status: AidStatus) -> None:
        details: OutsideYawDetails = status.details
        other_world = "ned" if self.settings["yaw_reference_world"] == "enu" else "enu"
        self.health.hold(CLOCK, bool(self._clock.shift), self._clock.shift / SECOND)
        self.health.hold(REVERSED, details.reversed, other_world)
        self.health.hold(REJECTED, details.rejecting and not details.reversed)
        if details.relocalisations > self._relocalisations and not details.reversed:
            self.health.report(JUMP)
        self._relocalisations = details.relocalisations

    def report(self, status: AidStatus | None, has_north: bool) -> Report:
        if not status:
            return Report()
        use = f"{status.accepted_share:.0%} of it was accepted" if self._heard else "none is usable"
        return Report(warnings=[] if has_north or self._heard else [_WAITING], use=use)

    def _base_frame(self) -> str:
        return self.settings.base_frame or "base_link"

    def _in_enu(self, sample: YawSample) -> OutsideYaw:
        x, y, _ = scalar.rotate(scalar.normalize(sample.orientation), _X)
        yaw = atan2(y, x)
        if self.settings["yaw_reference_world"] == "ned":
            yaw = remainder(pi / 2 - yaw, tau)
        variance = sample.variance or self.settings["yaw_reference_sigma"] ** 2
        return OutsideYaw(yaw, max(variance, _LEAST_VARIANCE))


def _flaw(sample: YawSample) -> str:
    """The reason why the sample cannot be used, or an empty string."""
    if not 0 <= sample.variance < _UNKNOWN_VARIANCE:
        return "its source marks as unknown"
    if not 0.5 < hypot(*sample.orientation) < 2:
        return "is not finite, or is not a unit quaternion"
    x, y, _ = scalar.rotate(scalar.normalize(sample.orientation), _X)
    return "has its x axis vertical" if hypot(x, y) < _LEAST_LEVEL else ""


def _aged(reading: OutsideYaw, nanoseconds: int) -> OutsideYaw:
    """The reading with more variance, since the body may have turned during this time."""
    variance = reading.variance + (_UNSEEN_RATE * nanoseconds / SECOND) ** 2
    return reading._replace(variance=min(variance, _UNKNOWN_VARIANCE))
