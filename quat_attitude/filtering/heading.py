"""The turn about the vertical: by the gyro, by the compass once it has north, or as it was set."""

from math import atan2, hypot, radians

import numpy as np

from ..rotation import scalar
from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from ..settings import Settings
from .compass import Compass
from .field import Conditions, Sighting
from .field_axes import FieldAxes
from .tilt import Tilt
from .uncertainty import UNKNOWN_VARIANCE, DriftVariance, doubted_north, timing_variance

YAW_NOISE = radians(0.03)  # rad/√s
TURN_NOISE = 0.0025  # rad/√s for each rad/s of rate
LEAST_DRIFT = radians(0.005)  # rad/s


class Heading:
    def __init__(self, settings: Settings) -> None:
        self.change(settings)
        self.conditions = Conditions(0.0, 0.0, 0.0, 1.0, 0.0)
        self._learns_offset = settings.learn_mag_bias
        self._compass, self._axes = Compass(self._learns_offset), FieldAxes()
        self._unaided, self._drift_variance = 0.0, DriftVariance()
        self._north: float | None = None  # the turn to magnetic north, once there is one
        self._offset = 0.0  # the turn that set_euler asked for
        self._was_set = False
        self._unseen = 0.0  # variance that the compass has yet to hear of
        self._unmodelled = 0.0  # variance of north, beyond the compass'
        self._gyro_bias: tuple[float, ...] = ZERO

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
        if self._north is None:
            return self._drift_variance.value
        return self._compass.variance + self._unseen + self._unmodelled

    @property
    def unaided(self) -> tuple[float, float]:
        """The turn without a magnetometer, and its variance."""
        return self._unaided, self._drift_variance.value

    @property
    def disturbed(self) -> bool:
        return self._compass.disturbed

    @property
    def axes_wrong(self) -> bool:
        return self._axes.wrong

    @property
    def wants_turn(self) -> bool:
        """Whether north must wait for the magnetometer's offset."""
        return bool(self._compass.account and not self._compass.account.settled)

    @property
    def mag_offset(self) -> tuple[Vec | None, float]:
        """Once it is learned, with its size over the field's."""
        account = self._compass.account
        if not (account and account.settled and self._learns_offset):
            return None, 0.0
        x, y, z = account.offset.tolist()
        return (x, y, z), hypot(x, y, z) / account.strength

    @property
    def mag_lag(self) -> float:
        return self._compass.account.lag if self._compass.account else 0.0

    @property
    def drift(self) -> float:
        """Bias about the vertical that only the compass has seen, rad/s."""
        return self._compass.account.drift if self._compass.account else 0.0

    def change(self, settings: Settings) -> None:
        self.declination, self._wants_north = settings.declination, settings.use_mag

    def set_yaw(self, yaw: float) -> None:
        """Give the turn, and keep it even when north is found."""
        if self.wants_turn:
            self._drop_north()
        self._offset += yaw - self.yaw
        self._was_set, self._drift_variance = True, DriftVariance()

    def seek_north_again(self) -> None:
        """What the magnetometer told so far no longer holds."""
        self._drift_variance.add(self.variance if self.has_north else 0.0)
        self._drop_north()
        self._compass = Compass(self._learns_offset)

    def glimpse(self, field: Vec) -> None:
        """Go by one reading, in the level frame, until the compass has had its first window."""
        self._set_north(atan2(field[0], field[1]))

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        self._unseen += variance
        self._drift_variance.add(variance)

    def update(
        self, window: Window, tilt: Tilt, sighting: Sighting | None, gyro_wrong: bool
    ) -> Sighting | None:
        """`sighting` is in the strapdown frame. Returns it if it may be used."""
        self._unaided += tilt.turn
        timing = timing_variance(window) * tilt.spin_squared
        self._unmodelled = timing + doubted_north(tilt.lasting_doubt)
        self._drift_variance.update(
            window, tilt.yaw_variance + timing, tilt.turn, tilt.lasting_doubt
        )
        if sighting and not gyro_wrong:
            self._axes.observe(sighting)
        if gyro_wrong or self._axes.wrong:
            sighting = None
            if self.has_north or self._compass.account:
                self.seek_north_again()
            if gyro_wrong or not self._was_set:
                self._drift_variance.add(UNKNOWN_VARIANCE)
        old_bias, self._gyro_bias = self._gyro_bias, tilt.gyro_errors[:3]
        unseen, self._unseen = self._unseen, 0.0
        if self._wants_north:
            noise = (YAW_NOISE**2 + TURN_NOISE**2 * window.rate_squared) * window.seconds
            unseen += sum(lost * u * u for lost, u in zip(window.gyro_lost, tilt.up, strict=True))
            self.conditions = Conditions(
                window.seconds,
                window.rate_squared,
                tilt.modelled_variance,
                tilt.drift_variance + LEAST_DRIFT**2,
                noise + unseen,
            )
            self._steer(tilt, sighting, old_bias)
        return sighting

    def _steer(self, tilt: Tilt, sighting: Sighting | None, old_bias: tuple[float, ...]) -> None:
        compass, level = self._compass, np.array(scalar.matrix(tilt.level_q_strapdown))
        changes = zip(self._gyro_bias, old_bias, tilt.up, strict=True)
        change = sum((new - old) * up for new, old, up in changes)
        compass.update(self.conditions, sighting and sighting.turned(level), change)
        # A yaw that was set must not swing when the offset is found.
        if compass.account and (compass.account.settled or not self._was_set):
            self._set_north(compass.account.bearing)

    def _drop_north(self) -> None:
        if self._north is not None:
            self._unaided, self._north = self._north - self.declination, None

    def _set_north(self, north: float) -> None:
        if self._north is None:
            self._offset = self.yaw - north + self.declination if self._was_set else 0.0
        self._north = north
