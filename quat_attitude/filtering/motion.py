"""How the body has lately moved, which adapts the filter between a hand, a drone and a car."""

from math import hypot

from ..rotation.scalar import Vec
from ..samples import Window
from ..settings import GRAVITY

STILL_NOISE = 0.01  # m/s·√s
SURGE_SECONDS = 2.5
SURGE_CORRELATION = 1.5  # s, of the surge's recent mean square
ONSET_CORRELATION = 1.1  # s, of its present square
SURGE_LIMIT = 30.0  # m/s
# What changes faster than this is shaking, which averages out, and counts by this share.
SHAKING_SECONDS = 0.25
SHAKING_SHARE = 0.45
TUMBLE_RATE = 0.32  # rad/s of roll and pitch, beyond which the body is no vehicle
DRIVING_SECONDS = 20.0
UPRIGHT_SECONDS = 7.0
# At a start, the velocity may be this much, and what these times make of the motion so far.
START_SPEED = 0.2  # m/s
START_SECONDS = 0.12
START_RADIUS = 0.11  # m


class Motion:
    def __init__(self) -> None:
        self.still = False  # whether the acceleration is gravity alone
        self.surge = (0.0, 0.0)  # without shaking, m/s
        self.surge_squared = 0.0  # recent mean, (m/s)²
        self.driving = 0.0  # the same while upright, over longer
        self.vehicle = 1.0  # falls to 0 as soon as the body rolls and pitches more than a car
        self.yaw_rate = 0.0  # at which a velocity turns with the body, rad/s
        self.spin_squared = 0.0  # of the rate about the vertical
        self._tumble_squared = self._upright = 0.0
        self.push_squared = 0.0  # of the force beyond gravity's size
        self._seconds = 0.0

    def restart(self, window: Window) -> float:
        """The surge so far came from a wrong tilt. Returns the variance of a new velocity."""
        push = max(self.push_squared, (hypot(*window.force) - GRAVITY) ** 2 * (not self._seconds))
        variance = START_SPEED**2 + START_SECONDS**2 * push + START_RADIUS**2 * window.rate_squared
        self.surge, self.driving = (0.0, 0.0), min(self.driving, 1.0)
        self.surge_squared = max(min(self.surge_squared, 1.0), variance)
        return variance

    def turn(self, window: Window, gyro_bias: Vec, up: Vec) -> None:
        dt, (ux, uy, uz), (gx, gy, gz), (bx, by, bz) = window.seconds, up, window.gyro, gyro_bias
        self._seconds = seconds = self._seconds + dt
        spin = ux * (gx - bx) + uy * (gy - by) + uz * (gz - bz)
        self.spin_squared = spin * spin
        tumble = max(window.rate_squared - self.spin_squared, 0.0)
        self._tumble_squared += dt / (SURGE_SECONDS + dt) * (tumble - self._tumble_squared)
        upright = 1 / (1 + self._tumble_squared / TUMBLE_RATE**2)
        self._upright += (upright - self._upright) * dt / min(seconds, UPRIGHT_SECONDS)
        self.yaw_rate, self.vehicle = spin * upright, max(upright, self._upright) ** 16
        driving = upright * upright * self.surge_squared
        self.driving += (driving - self.driving) * dt / min(seconds, DRIVING_SECONDS)
        if window.accel:
            push = (hypot(*window.force) - GRAVITY) ** 2
            self.push_squared += (push - self.push_squared) * dt / min(seconds, SURGE_SECONDS)

    def velocity_variance(self, sx: float, sy: float, dt: float) -> float:
        """Of "the velocity is zero", which is the larger the more the velocity has changed."""
        (x, y), weight = self.surge, dt / (SHAKING_SECONDS + dt)
        self.surge = x, y = x + weight * (sx - x), y + weight * (sy - y)
        surge = x * x + y * y + SHAKING_SHARE * ((sx - x) ** 2 + (sy - y) ** 2)
        surge = 0.0 if self.still else min(surge, SURGE_LIMIT**2)
        self.surge_squared += (surge - self.surge_squared) * dt / (SURGE_SECONDS + dt)
        motion = SURGE_CORRELATION * self.surge_squared + ONSET_CORRELATION * surge
        return (STILL_NOISE**2 + (0.0 if self.still else motion)) / dt
