"""How the body has lately moved, which adapts the filter between a hand, a drone and a car."""

from math import dist, hypot, radians

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec, blend
from ..samples import Window
from ..settings import GRAVITY
from .scales import DRIFT_SECONDS, MANOEUVRE_SECONDS, SITUATION_SECONDS, VIBRATION_SECONDS

STILL_NOISE = 0.01  # m/s·√s, of the velocity of a body that stands
# For how long, in s, a manoeuvre's recent mean square and its present square stay correlated.
RECENT_CORRELATION, PRESENT_CORRELATION = 1.5, 1.1
VIBRATION_SHARE = 0.45  # by which a manoeuvre's quick part counts
LARGEST_MANOEUVRE = 30.0  # m/s; more comes from a wrong tilt, and must not shut gravity out
TUMBLE_RATE = 0.32  # rad/s of roll and pitch, beyond which velocity does not turn with the body
VEHICLE_RATE = 0.08  # rad/s of roll and pitch, which a car stays below
UPRIGHT_RANGE = radians(15.0)  # of tilt, which slopes and a vehicle's manoeuvres stay within
# At a start the velocity may be this much, in m/s, and what this time and this arm make of the
# acceleration and the rate.
START_SPEED, START_SECONDS, START_RADIUS = 0.2, 0.12, 0.11


class Motion:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.still = False  # whether the acceleration is gravity alone
        self.manoeuvre = (0.0, 0.0)  # the recent change of velocity, without vibration, m/s
        self.manoeuvre_squared = 0.0  # its recent mean square
        self.driving = 0.0  # the same while the body does not tumble, over longer
        self.vehicle = 1.0  # falls to 0 as soon as the body rolls and pitches more than a car
        self.level = 1.0  # likewise, but only once it tumbles
        self.up: Vec = (0.0, 0.0, 1.0)  # the vertical, in the body
        self.usual_up: Array = np.array(self.up)  # its mean direction
        self.tilts = 0.0  # rises to 1 while the vertical is far from that, as on no vehicle
        self.yaw_rate = 0.0  # about the vertical, rad/s
        self.course_rate = 0.0  # at which a velocity turns with the body
        self.load_squared = 0.0  # recent mean square of the force's size less gravity
        self.tumble_squared = 0.0  # recent mean square of the rate of roll and pitch
        self._mean_up = self._mean_force_direction = ZERO
        self._swing_squared = 0.0

    def restart(self, window: Window) -> float:
        """The manoeuvre so far came from a wrong tilt. Returns the variance of a new velocity."""
        load = self.load_squared if self.seconds else (hypot(*window.force) - GRAVITY) ** 2
        variance = START_SPEED**2 + START_SECONDS**2 * load + START_RADIUS**2 * window.rate_squared
        self.manoeuvre, self.driving = (0.0, 0.0), min(self.driving, 1.0)
        self.manoeuvre_squared = max(min(self.manoeuvre_squared, 1.0), variance)
        return variance

    def update(self, window: Window, gyro_bias: list[float], up: Vec) -> None:
        dt, (ux, uy, uz), (gx, gy, gz), (bx, by, bz) = window.seconds, up, window.gyro, gyro_bias
        self.seconds = seconds = self.seconds + dt
        self.yaw_rate = rate = ux * (gx - bx) + uy * (gy - by) + uz * (gz - bz)
        tumble = max(window.rate_squared - rate * rate, 0.0)
        self.tumble_squared += dt / (MANOEUVRE_SECONDS + dt) * (tumble - self.tumble_squared)
        self.level = level = 1 / (1 + self.tumble_squared / TUMBLE_RATE**2)
        self.course_rate = rate * level
        self.vehicle = 1 / (1 + (self.tumble_squared / VEHICLE_RATE**2) ** 2)
        driving = level * level * self.manoeuvre_squared
        self.driving += (driving - self.driving) * dt / min(seconds, SITUATION_SECONDS)
        self._follow_vertical(up, window.accel, dt)
        if window.accel:
            load = (hypot(*window.force) - GRAVITY) ** 2
            weight = min(dt / min(seconds, MANOEUVRE_SECONDS), 1.0)
            self.load_squared += (load - self.load_squared) * weight

    def _follow_vertical(self, up: Vec, accel: Vec | None, dt: float) -> None:
        """A true tilt moves both the estimated vertical and the force's direction in the body. A
        vehicle's manoeuvre moves only the force, and a multirotor's only the vertical."""
        self.up = up
        weight = dt / min(self.seconds, DRIFT_SECONDS)
        self._mean_up = blend(self._mean_up, up, weight)
        self.usual_up = np.array(_direction(self._mean_up))
        if accel:
            direction = _direction(accel)
            self._mean_force_direction = blend(self._mean_force_direction, direction, weight)
            swing = min(dist(up, self._mean_up), dist(direction, self._mean_force_direction))
            self._swing_squared += (swing**2 - self._swing_squared) * dt / (MANOEUVRE_SECONDS + dt)
            odds = (self._swing_squared / UPRIGHT_RANGE**2) ** 2
            self.tilts = odds / (1 + odds)

    def velocity_variance(self, mx: float, my: float, dt: float) -> float:
        """Of "the velocity is zero", which is the larger the more the velocity has changed."""
        (x, y), weight = self.manoeuvre, dt / (VIBRATION_SECONDS + dt)
        self.manoeuvre = x, y = x + weight * (mx - x), y + weight * (my - y)
        squared = x * x + y * y + VIBRATION_SHARE * ((mx - x) ** 2 + (my - y) ** 2)
        squared = 0.0 if self.still else min(squared, LARGEST_MANOEUVRE**2)
        self.manoeuvre_squared += (squared - self.manoeuvre_squared) * dt / (MANOEUVRE_SECONDS + dt)
        moving = RECENT_CORRELATION * self.manoeuvre_squared + PRESENT_CORRELATION * squared
        return (STILL_NOISE**2 + (0.0 if self.still else moving)) / dt


def _direction(vector: Vec) -> Vec:
    x, y, z = vector
    size = hypot(x, y, z)
    return (x / size, y / size, z / size) if size else (0.0, 0.0, 1.0)
