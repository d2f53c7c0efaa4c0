"""How the body has lately moved. These statistics adapt the filter to a hand, a drone or a car."""

from math import dist, hypot, radians

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec, blend
from ..samples import Window
from ..settings import GRAVITY
from .scales import MANOEUVRE_SECONDS

# The variance of "the velocity is zero".
STILL_NOISE = 0.01  # m/s·√s, of the velocity of a body that stands
# For how long, in s, a manoeuvre's recent mean square and its present square stay correlated.
RECENT_CORRELATION, PRESENT_CORRELATION = 1.5, 1.1
VIBRATION_SECONDS = 0.25  # a quicker change of velocity is vibration
VIBRATION_SHARE = 0.45  # by which that counts
LARGEST_MANOEUVRE = 30.0  # m/s; more comes from a wrong tilt, and must not shut gravity out

# The kind of body.
TUMBLE_RATE = 0.32  # rad/s of roll and pitch, beyond which velocity does not turn with the body
VEHICLE_RATE = 0.08  # rad/s of roll and pitch, which a car stays below
UPRIGHT_RANGE = radians(15.0)  # of tilt, which slopes and a vehicle's manoeuvres stay within
RECENT_SECONDS = 2.5  # of the mean squares of tumble, load and swing
DRIVING_SECONDS = 20.0  # of the mean square of a vehicle's manoeuvres
USUAL_UP_SECONDS = 300.0  # of the mean vertical

# At a start the velocity may be this much, in m/s, and what this time and this arm make of the
# acceleration and the rate.
START_SPEED, START_SECONDS, START_RADIUS = 0.2, 0.12, 0.11
KEPT_MANOEUVRE = 1.0  # m/s; the most that is kept of the manoeuvres seen under a wrong tilt


class Motion:
    def __init__(self) -> None:
        self.seconds = 0.0  # since the start
        self.still = False  # whether the acceleration is gravity alone

        # Changes of velocity.
        self.manoeuvre = (0.0, 0.0)  # the recent change of velocity, without vibration, m/s
        self.manoeuvre_squared = 0.0  # its recent mean square
        self.driving = 0.0  # the same over longer, and only while it does not tumble, (m/s)²
        self.load_squared = 0.0  # recent mean square of the force's size less gravity

        # Rotation.
        self.yaw_rate = 0.0  # about the vertical, rad/s
        self.course_rate = 0.0  # at which a velocity turns with the body
        self.tumble_squared = 0.0  # recent mean square of the rate of roll and pitch
        self.vehicle = 1.0  # falls to 0 as soon as the body rolls and pitches more than a car
        self.levelness = 1.0  # likewise, but only once it tumbles

        # The vertical, in the body.
        self.up: Vec = (0.0, 0.0, 1.0)
        self.mean_up: Vec = ZERO
        self.usual_up: Array = np.array(self.up)  # the direction of that mean
        self.tilts = 0.0  # rises to 1 while it is far from that, as on no vehicle
        self._mean_force_direction: Vec = ZERO
        self._swing_squared = 0.0

    def restart(self, window: Window) -> float:
        """The manoeuvre so far came from a wrong tilt. Returns the variance of a new velocity."""
        load = self.load_squared if self.seconds else _load_squared(window)
        variance = START_SPEED**2 + START_SECONDS**2 * load + START_RADIUS**2 * window.rate_squared
        self.manoeuvre = (0.0, 0.0)
        self.driving = min(self.driving, KEPT_MANOEUVRE**2)
        self.manoeuvre_squared = max(min(self.manoeuvre_squared, KEPT_MANOEUVRE**2), variance)
        return variance

    def update(self, window: Window, gyro_bias: list[float], up: Vec) -> None:
        dt = window.seconds
        self.seconds += dt
        self._follow_rotation(window, gyro_bias, up)
        self._follow_vertical(up, window.accel, dt)
        driving = self.levelness**2 * self.manoeuvre_squared
        self.driving += (driving - self.driving) * dt / min(self.seconds, DRIVING_SECONDS)
        if window.accel:
            weight = min(dt / min(self.seconds, RECENT_SECONDS), 1.0)
            self.load_squared += (_load_squared(window) - self.load_squared) * weight

    def follow_manoeuvre(self, new_x: float, new_y: float, dt: float) -> float:
        """Take the state MANOEUVRE. Returns the variance of "the velocity is zero", which is the
        larger the more the velocity has lately changed."""
        weight = dt / (VIBRATION_SECONDS + dt)
        x, y = self.manoeuvre
        x += weight * (new_x - x)
        y += weight * (new_y - y)
        self.manoeuvre = (x, y)
        vibration = (new_x - x) ** 2 + (new_y - y) ** 2
        squared = min(x * x + y * y + VIBRATION_SHARE * vibration, LARGEST_MANOEUVRE**2)
        if self.still:
            squared = 0.0
        self.manoeuvre_squared += (squared - self.manoeuvre_squared) * dt / (MANOEUVRE_SECONDS + dt)
        if self.still:
            return STILL_NOISE**2 / dt
        moving = RECENT_CORRELATION * self.manoeuvre_squared + PRESENT_CORRELATION * squared
        return (STILL_NOISE**2 + moving) / dt

    def _follow_rotation(self, window: Window, gyro_bias: list[float], up: Vec) -> None:
        ux, uy, uz = up
        gx, gy, gz = window.gyro
        bx, by, bz = gyro_bias
        self.yaw_rate = ux * (gx - bx) + uy * (gy - by) + uz * (gz - bz)
        tumble = max(window.rate_squared - self.yaw_rate**2, 0.0)
        weight = window.seconds / (RECENT_SECONDS + window.seconds)
        self.tumble_squared += weight * (tumble - self.tumble_squared)
        self.levelness = 1 / (1 + self.tumble_squared / TUMBLE_RATE**2)
        self.vehicle = 1 / (1 + (self.tumble_squared / VEHICLE_RATE**2) ** 2)
        self.course_rate = self.yaw_rate * self.levelness

    def _follow_vertical(self, up: Vec, accel: Vec | None, dt: float) -> None:
        """A true tilt moves both the estimated vertical and the force's direction in the body. A
        vehicle's manoeuvre moves only the force, and a multirotor's only the vertical."""
        self.up = up
        weight = dt / min(self.seconds, USUAL_UP_SECONDS)
        self.mean_up = blend(self.mean_up, up, weight)
        self.usual_up = np.array(_direction(self.mean_up))
        if accel:
            direction = _direction(accel)
            self._mean_force_direction = blend(self._mean_force_direction, direction, weight)
            swing = min(dist(up, self.mean_up), dist(direction, self._mean_force_direction))
            self._swing_squared += (swing**2 - self._swing_squared) * dt / (RECENT_SECONDS + dt)
            odds = (self._swing_squared / UPRIGHT_RANGE**2) ** 2
            self.tilts = odds / (1 + odds)


def _load_squared(window: Window) -> float:
    return (hypot(*window.force) - GRAVITY) ** 2


def _direction(vector: Vec) -> Vec:
    x, y, z = vector
    size = hypot(x, y, z)
    return (x / size, y / size, z / size) if size else (0.0, 0.0, 1.0)
