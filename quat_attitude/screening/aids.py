"""Screens the magnetometer and odometry, and brings their readings into the IMU's frame."""

from math import hypot

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import MagSample, OdomSample, Stamped, Twist
from ..settings import Settings
from .calibration import Calibration
from .health import Fault, Health
from .mounting import StaticTree
from .queue import Queue

_LARGEST_FIELD = 1e12  # the unit is free, so this only keeps squares finite
SPEED_LIMIT = 150.0  # m/s
_TURN_LIMIT = 100.0  # rad/s


class Magnetometer:
    def __init__(self, settings: Settings, health: Health) -> None:
        self.frame: str | None = None
        self.queue: Queue[Vec] = Queue(health, Fault.MAG_OUT_OF_STEP, Fault.MAG_ABSENT)
        self._health = health
        self._sensor_q_mag: Quat = IDENTITY
        self.change(settings)

    def change(self, settings: Settings) -> None:
        self._calibration = Calibration(settings.mag_matrix, settings.mag_bias)

    def mount(self, tree: StaticTree, sensor_frame: str) -> bool:
        """Whether the mounting has changed."""
        turn = tree.rotation(sensor_frame, self.frame) if self.frame else self._sensor_q_mag
        if turn is None:
            self._health.report(Fault.MAG_FRAME, self.frame, sensor_frame)
            return False
        changed, self._sensor_q_mag = turn != self._sensor_q_mag, turn
        return changed

    def add(self, sample: MagSample, now: int | None) -> None:
        if 1e-30 < hypot(*sample.field) < _LARGEST_FIELD:
            self.queue.add(sample.stamp, sample.field, now)
        else:
            self._health.report(Fault.MAG_INVALID)

    def peek(self, now: int) -> Stamped | None:
        first = self.queue.peek(now)
        return self._cleaned([first])[0] if first else None

    def take(self, now: int, seconds: float) -> list[Stamped]:
        return self._cleaned(self.queue.take(now, seconds))

    def whole_bias(self, offset: Vec) -> Vec:
        """The mag_bias that would also take off this offset of the cleaned readings."""
        return self._calibration.undo(scalar.rotate(scalar.conjugate(self._sensor_q_mag), offset))

    def _cleaned(self, readings: list[Stamped]) -> list[Stamped]:
        if self._calibration.changes:
            readings = [(stamp, self._calibration.apply(field)) for stamp, field in readings]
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
        if hypot(*sample.linear) < SPEED_LIMIT and hypot(*sample.angular or ZERO) < _TURN_LIMIT:
            self.queue.add(sample.stamp, sample, now)
        else:
            self._health.report(Fault.ODOM_INVALID)

    def take(self, now: int, seconds: float) -> list[tuple[int, Twist]]:
        return [(stamp, self._twist(sample)) for stamp, sample in self.queue.take(now, seconds)]

    def _twist(self, sample: OdomSample) -> Twist:
        velocity = scalar.rotate(self._sensor_q_odom, sample.linear)
        return Twist(velocity, self._lever, sample.angular[2] if sample.angular else None)
