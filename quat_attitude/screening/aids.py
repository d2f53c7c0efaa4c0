"""Screens the magnetometer and odometry, and brings their readings into the IMU's frame."""

from math import hypot, isfinite, radians
from typing import Any

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import MagSample, OdomSample, Stamped, Twist
from ..settings import NO_MATRIX, Settings
from .calibration import Calibration
from .health import Fault, Health
from .mounting import StaticTree
from .queue import PATIENCE, Queue
from .stream import FROZEN_RATIO

_FIELD_RANGE = 1e30  # either way from 1; the unit is free, so this only keeps squares finite
# A reading that repeats is stale once the body has turned this far, and frozen after this turn.
_STALE_ANGLE, _FROZEN_ANGLE = radians(1.0), radians(15.0)
SPEED_LIMIT = 150.0  # m/s
_TURN_LIMIT = 10.0  # rad/s; a twist spikes where yaw wraps, and that is no fault


class Aids:
    """Those that the settings turn on, with the frames that join them to the IMU."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self.tree, self._health = StaticTree(), health
        self.sensor_frame: str | None = None
        self.magnetometer: Magnetometer | None = None
        self.odometer: Odometer | None = None
        self.change(settings)

    def change(self, settings: Settings) -> None:
        if settings.use_mag and settings.mode == "fused":
            self.magnetometer = self.magnetometer or Magnetometer(self._health)
            self.magnetometer.calibration = Calibration(settings.mag_matrix, settings.mag_bias)
        if settings.use_odom and settings.mode == "fused":
            self.odometer = self.odometer or Odometer(self._health)

    def add(self, sample: MagSample | OdomSample, now: int | None) -> bool:
        """Whether its frame is new, so that `mount` is due."""
        aid: Any = self.magnetometer if isinstance(sample, MagSample) else self.odometer
        if not aid:
            return False
        aid.add(sample, now)
        known, aid.frame = aid.frame, sample.frame
        return bool(known != sample.frame)

    def mount(self, sensor_frame: str) -> bool:
        """Whether the magnetometer's mounting has changed."""
        if self.odometer:
            self.odometer.mount(self.tree, sensor_frame)
        return bool(self.magnetometer and self.magnetometer.mount(self.tree, sensor_frame))

    def take(
        self, now: int, seconds: float, strapdown: Quat
    ) -> tuple[list[Stamped], list[tuple[int, Twist]]]:
        fields = self.magnetometer.take(now, seconds, strapdown) if self.magnetometer else []
        return fields, self.odometer.take(now, seconds) if self.odometer else []

    def restart(self, stamp: int) -> None:
        for aid in (self.magnetometer, self.odometer):
            if aid:
                aid.queue.restart(stamp)


class Magnetometer:
    def __init__(self, health: Health) -> None:
        self.frame: str | None = None
        self.queue: Queue[Vec] = Queue(health, Fault.MAG_OUT_OF_STEP, Fault.MAG_ABSENT)
        self._health = health
        self._sensor_q_mag: Quat = IDENTITY
        self._field, self._seen_at = ZERO, IDENTITY  # the latest new reading, and the attitude then
        self._held = self._longest = 0.0  # s for which it has repeated, and the most that one did
        self._frozen = False
        self.calibration = Calibration(NO_MATRIX, ZERO)

    def mount(self, tree: StaticTree, sensor_frame: str) -> bool:
        """Whether the mounting has changed."""
        turn = tree.rotation(sensor_frame, self.frame) if self.frame else self._sensor_q_mag
        if turn is None:
            self._health.report(Fault.MAG_FRAME, self.frame, sensor_frame)
            return False
        changed, self._sensor_q_mag = turn != self._sensor_q_mag, turn
        return changed

    def add(self, sample: MagSample, now: int | None) -> None:
        if 1 / _FIELD_RANGE < hypot(*sample.field) < _FIELD_RANGE:
            self.queue.add(sample.stamp, sample.field, now)
        else:
            self._health.report(Fault.MAG_INVALID)

    def peek(self, now: int) -> Stamped | None:
        first = self.queue.peek(now)
        return self._cleaned([first])[0] if first else None

    def take(self, now: int, seconds: float, strapdown: Quat) -> list[Stamped]:
        """Without the repeats of a reading that the body has turned away from."""
        readings, fresh = self.queue.take(now, seconds), []
        turned = hypot(*scalar.log(scalar.multiply(strapdown, scalar.conjugate(self._seen_at))))
        for stamp, field in readings:
            if field != self._field:
                if not self._frozen:
                    self._longest = max(self._longest, self._held)
                self._field, self._seen_at, self._held, turned = field, strapdown, 0.0, 0.0
                self._frozen = False
            elif turned > _STALE_ANGLE:
                continue
            fresh.append((stamp, field))
        self._held += seconds * bool(readings)
        patience = max(PATIENCE, FROZEN_RATIO * self._longest)
        self._frozen |= turned > _FROZEN_ANGLE and self._held > patience
        self._health.hold(Fault.MAG_FROZEN, self._frozen)
        return self._cleaned(fresh)

    def whole_bias(self, offset: Vec) -> Vec:
        """The mag_bias that would also take off this offset of the cleaned readings."""
        return self.calibration.undo(scalar.rotate(scalar.conjugate(self._sensor_q_mag), offset))

    def _cleaned(self, readings: list[Stamped]) -> list[Stamped]:
        if self.calibration.changes:
            readings = [(stamp, self.calibration.apply(field)) for stamp, field in readings]
        if self._sensor_q_mag != IDENTITY:
            readings = [(stamp, scalar.rotate(self._sensor_q_mag, v)) for stamp, v in readings]
        return readings


class Odometer:
    """A message's covariance is too often zero or absurd to be used; the filter finds its own."""

    def __init__(self, health: Health) -> None:
        self.frame: str | None = None
        self.queue: Queue[OdomSample] = Queue(health, Fault.ODOM_OUT_OF_STEP, Fault.ODOM_ABSENT)
        self._health = health
        self._sensor_q_odom, self._lever = IDENTITY, ZERO

    def mount(self, tree: StaticTree, sensor_frame: str) -> None:
        if self.frame is None:
            return
        mounting = tree.transform(sensor_frame, self.frame)
        self._health.hold(Fault.ODOM_FRAME, mounting is None, self.frame, sensor_frame)
        self._sensor_q_odom, (x, y, z) = mounting or (IDENTITY, ZERO)
        self._lever = (-x, -y, -z)

    def add(self, sample: OdomSample, now: int | None) -> None:
        if hypot(*sample.linear or ZERO) < SPEED_LIMIT and isfinite(sum(sample.angular or ZERO)):
            self.queue.add(sample.stamp, sample, now)
        else:
            self._health.report(Fault.ODOM_INVALID)

    def take(self, now: int, seconds: float) -> list[tuple[int, Twist]]:
        return [(stamp, self._twist(sample)) for stamp, sample in self.queue.take(now, seconds)]

    def _twist(self, sample: OdomSample) -> Twist:
        linear, angular = sample.linear, sample.angular
        velocity = linear and scalar.rotate(self._sensor_q_odom, linear)
        turn_rate = min(max(angular[2], -_TURN_LIMIT), _TURN_LIMIT) if angular else None
        return Twist(velocity, self._lever, linear[0] if linear else 0.0, turn_rate)
