"""The turn about the vertical: by the gyro, by the compass once it has north, or as it was set."""

from math import atan2, hypot, sqrt

from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from . import uncertainty
from .compass import Compass, Field, Reading
from .model import LEVELLED_SIGMA
from .tilt import Tilt


class Heading:
    def __init__(self, declination: float) -> None:
        self.declination = declination
        self.drift = 0.0  # rad/s of bias about the vertical that only the compass has seen
        self._compass = Compass()
        self._unaided = 0.0  # the tilt filter's corrections about the vertical
        self._north: float | None = None  # the turn to magnetic north, once there is one
        self._offset = 0.0  # the turn that set_euler asked for
        self._was_set = False
        self._sigma = uncertainty.START_YAW_SIGMA
        self._skipped_variance = 0.0
        self._gyro_bias = ZERO

    @property
    def has_north(self) -> bool:
        return self._north is not None

    @property
    def yaw(self) -> float:
        """The turn from the level frame to ENU."""
        turn = self._unaided if self._north is None else self._north - self.declination
        return self._offset + turn

    @property
    def variance(self) -> float:
        if self._compass.aligned:
            return self._compass.variance + self._skipped_variance + uncertainty.NORTH_SIGMA**2
        return LEVELLED_SIGMA**2 if self.has_north else self._sigma**2

    @property
    def unaided(self) -> tuple[float, float]:
        """The turn without a magnetometer, and its variance."""
        return self._unaided, self._sigma**2

    @property
    def disturbed(self) -> bool:
        return self._compass.disturbed

    @property
    def reference(self) -> Field | None:
        return self._compass.reference if self._compass.aligned else None

    def set_yaw(self, yaw: float) -> None:
        """Give the turn, and keep it even when north is found."""
        self._offset += yaw - self.yaw
        self._was_set = True
        self._sigma = uncertainty.START_YAW_SIGMA

    def seek_north_again(self) -> None:
        if self._north is not None:
            self._unaided = self._north - self.declination
        self._compass, self._north, self.drift = Compass(), None, 0.0

    def glimpse(self, field: Vec) -> None:
        """Go by one reading until the compass has had its first window."""
        self._set_north(atan2(field[0], field[1]))

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        self._skipped_variance += variance
        self._sigma = hypot(self._sigma, sqrt(variance))

    def update(self, window: Window, tilt: Tilt, field: Vec | None) -> Reading:
        """`field` is in the level frame."""
        self._unaided += tilt.turn
        creep = uncertainty.YAW_CREEP * window.seconds
        self._sigma = max(self._sigma + creep, sqrt(max(tilt.yaw_variance, 0.0)))
        reading = Reading(
            window.seconds,
            field,
            window.rate_squared,
            tilt.modelled_variance,
            tilt.drift_variance,
            self._skipped_variance,
        )
        (x, y, z), (px, py, pz), (ux, uy, uz) = tilt.gyro_bias, self._gyro_bias, tilt.up
        self._skipped_variance, self._gyro_bias = 0.0, tilt.gyro_bias
        compass = self._compass
        if field is not None or compass.aligned:
            compass.update(reading)
            compass.shift_drift(ux * (x - px) + uy * (y - py) + uz * (z - pz), tilt.drift_variance)
            if compass.aligned:
                self._set_north(compass.angle)
                self.drift = compass.drift
        return reading

    def _set_north(self, north: float) -> None:
        if self._north is None:
            self._offset = self.yaw - north + self.declination if self._was_set else 0.0
        self._north = north
