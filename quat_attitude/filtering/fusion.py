"""Joins tilt and heading into the correction that takes the strapdown frame to the world."""

from math import atan2, hypot, pi, radians, sqrt
from typing import NamedTuple

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.conventions import WORLD_Q_ENU
from ..rotation.scalar import ZERO, Quat, Vec
from ..samples import Belief, Window
from ..settings import Settings
from . import uncertainty
from .heading import HeadingFilter, Reading
from .kalman import ANGLE, LEVELLED_SIGMA, Transition
from .tilt import TiltFilter

# How fast the body may have turned during a gap, at least, in rad/s.
UNSEEN_RATE = radians(10.0)

_WORLD_YAW_OF_EAST = {"enu": 0.0, "nwu": -pi / 2, "ned": pi / 2}


class Record(NamedTuple):
    """One window, as the smoother needs it."""

    stamp: int
    transition: Transition
    level_q_strapdown: Quat
    yaw: float
    state: Array  # attitude error and gyro bias
    angle_covariance: Array
    unmodelled_variance: float
    yaw_variance: float
    up: Vec
    reading: Reading  # with its field still in the strapdown frame


class Fusion:
    def __init__(self, settings: Settings, keep_records: bool) -> None:
        self.tilt = TiltFilter(settings.gyro_bias_limit, keep_records)
        self.heading = HeadingFilter()
        self.declination = settings.declination
        self.records: list[Record] = []
        self.z_down = settings.world_frame == "ned"
        self._world = settings.world_frame
        self._north: float | None = None  # the turn to magnetic north, once there is one
        self._offset = 0.0  # the turn that set_euler asked for
        self._yaw_was_set = False
        self._yaw_sigma = uncertainty.START_YAW_SIGMA
        self._tilt_covariance = (0.0, 0.0, 0.0)
        self._skipped_variance = 0.0
        self._rate_squared = 0.0
        self._drift = 0.0

    @property
    def has_north(self) -> bool:
        return self._north is not None

    @property
    def yaw(self) -> float:
        """The turn about the vertical from the level frame to ENU."""
        return self._offset + (
            self.tilt.yaw if self._north is None else self._north - self.declination
        )

    def world_q_level(self, yaw: float) -> Quat:
        return scalar.multiply(WORLD_Q_ENU[self._world], scalar.exp(0.0, 0.0, yaw))

    def world_yaw(self, yaw: float) -> float:
        return _WORLD_YAW_OF_EAST[self._world] + (-yaw if self.z_down else yaw)

    def correction(self) -> tuple[Quat, float]:
        """`world_q_strapdown`, as a tilt correction and then a turn about the world's z."""
        tilt = scalar.multiply(WORLD_Q_ENU[self._world], self.tilt.level_q_strapdown)
        return tilt, -self.yaw if self.z_down else self.yaw

    def place(self, world_q_strapdown: Quat, from_gravity: bool) -> None:
        level_q_world = scalar.conjugate(self.world_q_level(self.yaw))
        self.tilt.place(scalar.multiply(level_q_world, world_q_strapdown))
        variance = LEVELLED_SIGMA**2 if from_gravity else 1e-12
        self._tilt_covariance = (variance, 0.0, variance)

    def set_turn(self, turn: float) -> None:
        """Give the turn about the world's z, and keep it even when north is found."""
        self._offset += (-turn if self.z_down else turn) - self.yaw
        self._yaw_was_set = True
        self._yaw_sigma = uncertainty.START_YAW_SIGMA
        self.tilt.kalman.forget_yaw()

    def seek_north_again(self) -> None:
        """What the magnetometer told so far no longer holds."""
        if self._north is not None:
            self.tilt.yaw = self._north - self.declination
        self.heading, self._north, self._drift = HeadingFilter(), None, 0.0

    def glimpse_north(self, field: Vec) -> None:
        """Go by one reading until the heading filter has had its first window."""
        x, y, _ = scalar.rotate(self.tilt.level_q_strapdown, field)
        self._set_north(atan2(x, y))

    def skip(self, seconds: float) -> None:
        """Allow for whatever the body did during a gap."""
        variance = min(
            (self._rate_squared + UNSEEN_RATE**2) * seconds**2, uncertainty.UNKNOWN_VARIANCE
        )
        self.tilt.skip(variance)
        self._skipped_variance += variance
        self._yaw_sigma = hypot(self._yaw_sigma, sqrt(variance))
        xx, xy, yy = self._tilt_covariance
        self._tilt_covariance = (xx + variance, xy, yy + variance)

    def update(self, window: Window, strapdown: Quat, field: Vec | None, stamp: int) -> None:
        tilt, kalman = self.tilt, self.tilt.kalman
        bias = kalman.gyro_bias
        tilt.update(window, strapdown)
        (xx, xy, _), (_, yy, _), (_, _, zz) = kalman.angle_covariance.tolist()
        unmodelled = 0.0 if tilt.at_rest else uncertainty.DRIVING_TILT**2 * kalman.driving
        self._tilt_covariance = (xx + unmodelled, xy, yy + unmodelled)
        self._rate_squared = window.rate_squared
        creep = uncertainty.YAW_CREEP * window.seconds
        self._yaw_sigma = max(self._yaw_sigma + creep, sqrt(max(zz, 0.0)))
        reading = Reading(
            window.seconds,
            field,
            window.rate_squared,
            (xx + yy) / 2,
            kalman.vertical_bias_variance,
            self._skipped_variance,
        )
        self._skipped_variance = 0.0
        if field is not None or self.heading.aligned:
            self._update_heading(reading, bias)
        if tilt.transition:
            self.records.append(
                Record(
                    stamp,
                    tilt.transition,
                    tilt.level_q_strapdown,
                    tilt.yaw,
                    kalman.x[:6].copy(),
                    kalman.P[ANGLE, ANGLE].copy(),
                    unmodelled,
                    self._yaw_sigma**2,
                    tilt.up,
                    reading,
                )
            )

    def belief(self, pending: Vec = ZERO) -> Belief:
        yaw_variance = self._yaw_sigma**2
        if self.heading.aligned:
            yaw_variance = (
                self.heading.variance + self._skipped_variance + uncertainty.NORTH_SIGMA**2
            )
        elif self.has_north:
            yaw_variance = LEVELLED_SIGMA**2
        covariance = uncertainty.published_covariance(
            self._tilt_covariance,
            yaw_variance,
            self._rate_squared,
            self.world_yaw(self.yaw),
            self.z_down,
            pending,
        )
        (x, y, z), (ux, uy, uz), drift = self.tilt.kalman.gyro_bias, self.tilt.up, self._drift
        bias = (x - drift * ux, y - drift * uy, z - drift * uz)
        return Belief(covariance, bias, self.tilt.at_rest, self.heading.disturbed)

    def _update_heading(self, reading: Reading, old_bias: Vec) -> None:
        tilt, heading = self.tilt, self.heading
        if reading.field is not None:
            reading = reading._replace(field=scalar.rotate(tilt.level_q_strapdown, reading.field))
        heading.update(reading)
        (x, y, z), (ux, uy, uz) = tilt.kalman.gyro_bias, tilt.up
        change = ux * (x - old_bias[0]) + uy * (y - old_bias[1]) + uz * (z - old_bias[2])
        heading.shift_drift(change, reading.drift_variance)
        if heading.aligned:
            self._set_north(heading.angle)
            self._drift = heading.drift

    def _set_north(self, north: float) -> None:
        if self._north is None:
            self._offset = self.yaw - north + self.declination if self._yaw_was_set else 0.0
        self._north = north
