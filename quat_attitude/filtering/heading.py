"""The published turn about the vertical: from the start, from where it was set, or from north."""

from math import atan2

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from ..settings import Settings
from .aids.compass import Compass
from .aids.field_axes import FieldAxes
from .history import FieldReading
from .inertial import InertialFilter
from .model import TILT, YAW, YAW_STEP
from .scales import UNKNOWN_VARIANCE
from .uncertainty import YawVariance


class Heading:
    """It estimates nothing itself. Yaw is the inertial filter's, or, once there is a north, that
    of the compass' copy of that filter."""

    def __init__(self, settings: Settings, inertial: InertialFilter) -> None:
        self.settings, self._inertial = settings, inertial
        self.compass, self.axes, self.unaided = Compass(settings), FieldAxes(), YawVariance(0.0)
        self.north: float | None = None  # the turn to magnetic north, once there is one
        self._offset = 0.0  # the turn that set_euler asked for
        self._was_set, self._unseen = False, 0.0

    @property
    def yaw(self) -> float:
        """The turn from the level frame to ENU."""
        turn = self._inertial.yaw if self.north is None else self.north - self.settings.declination
        return self._offset + turn

    @property
    def variance(self) -> float:
        if self.north is None:
            return self.unaided.value
        return self.compass.held.variance + self._unseen if self.compass.held else UNKNOWN_VARIANCE

    @property
    def wants_turn(self) -> bool:
        """Whether north must wait for the magnetometer's offset."""
        return bool(self.compass.held and not self.compass.held.settled)

    def set_yaw(self, yaw: float) -> None:
        """Give the turn, and keep it even when north is found."""
        if self.wants_turn:
            self._drop_north()
        self._offset += yaw - self.yaw
        self._was_set = True
        self._restart(0.0)

    def seek_north_again(self) -> None:
        """What the magnetometer told so far no longer holds."""
        if self.north is not None:
            self._restart(self.variance)
            self._drop_north()
        self.compass = Compass(self.settings)

    def glimpse(self, field: Vec) -> None:
        """Go by one reading, in the level frame, until the compass has had its first window."""
        self._set_north(atan2(field[0], field[1]))

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        self._inertial.kalman.inflate(YAW_STEP, variance)
        self.unaided.add(variance)
        self._unseen += variance

    def update(self, window: Window, reading: FieldReading | None, gyro_wrong: bool) -> None:
        """Between the inertial filter's `update` and its `conclude`."""
        inertial, self._unseen = self._inertial, 0.0
        if window.gyro_lost is not ZERO:
            self.unaided.add(float(np.square(inertial.up).dot(window.gyro_lost)))
        if reading and not gyro_wrong:
            self.axes.observe(reading)
        if gyro_wrong or self.axes.wrong:
            self.seek_north_again()
        elif reading or self.compass.held:
            level = np.array(scalar.matrix(inertial.level))
            self.compass.update(inertial, window, reading and reading.turned(level))
        turns_wrong = inertial.wheels and inertial.wheels.turn.wrong_ratio is not None
        if gyro_wrong or turns_wrong or (self.axes.wrong and not self._was_set):
            self._restart(UNKNOWN_VARIANCE)

    def conclude(self, correction: Array, dt: float) -> None:
        """With what the inertial filter's `conclude` returned."""
        self.unaided.update(self._inertial, dt)
        if held := self.compass.held:
            for hypothesis in self.compass.hypotheses():
                hypothesis.kalman.shift(TILT, correction[TILT])
            # A yaw that was set must not swing when the offset is found.
            if held.settled or self.north is not None or not self._was_set:
                self._set_north(held.north)

    def _restart(self, variance: float) -> None:
        """From here on, earlier drift must not be corrected."""
        self._inertial.kalman.reset(YAW)
        self.unaided = YawVariance(variance)

    def _drop_north(self) -> None:
        self._inertial.yaw, self.north = self.yaw - self._offset, None

    def _set_north(self, north: float) -> None:
        if self.north is None:
            self._offset = self.yaw - north + self.settings.declination if self._was_set else 0.0
        self.north = north
