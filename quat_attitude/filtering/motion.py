"""How the body has lately moved, which adapts the filter between a hand, a drone and a car."""

from ..rotation.scalar import Vec
from ..samples import Window

START_SPEED = 0.3  # m/s
STILL_NOISE = 0.01  # m/s·√s
SURGE_SECONDS = 2.5
SURGE_CORRELATION = 1.5  # s, of the surge's recent mean square
ONSET_CORRELATION = 1.0  # s, of its present square
SURGE_LIMIT = 30.0  # m/s
TUMBLE_RATE = 0.3  # rad/s of roll and pitch, beyond which the body is no vehicle
DRIVING_SECONDS = 20.0


class Motion:
    def __init__(self) -> None:
        self.surge_squared = START_SPEED**2 / 2  # recent mean, (m/s)²
        self.driving = 0.0  # the same while upright, over longer
        self.yaw_rate = 0.0  # at which a velocity turns with the body, rad/s
        self._tumble_squared = 0.0
        self._seconds = 0.0

    def calm(self) -> None:
        """The surge so far came from a wrong tilt."""
        self.surge_squared = min(self.surge_squared, 1.0)
        self.driving = min(self.driving, 1.0)

    def turn(self, window: Window, gyro_bias: Vec, up: Vec) -> None:
        dt, (ux, uy, uz), (gx, gy, gz), (bx, by, bz) = window.seconds, up, window.gyro, gyro_bias
        yaw_rate = ux * (gx - bx) + uy * (gy - by) + uz * (gz - bz)
        tumble = max(window.rate_squared - yaw_rate**2, 0.0)
        self._tumble_squared += dt / (SURGE_SECONDS + dt) * (tumble - self._tumble_squared)
        upright = 1 / (1 + self._tumble_squared / TUMBLE_RATE**2)
        self.yaw_rate = yaw_rate * upright
        driving = upright**2 * self.surge_squared
        self._seconds += dt
        self.driving += (driving - self.driving) * dt / min(self._seconds, DRIVING_SECONDS)

    def velocity_variance(self, sx: float, sy: float, dt: float, still: bool) -> float:
        """Of "the velocity is zero", which is the larger the more the velocity has changed."""
        surge = 0.0 if still else min(sx * sx + sy * sy, SURGE_LIMIT**2)
        self.surge_squared += (surge - self.surge_squared) * dt / (SURGE_SECONDS + dt)
        motion = SURGE_CORRELATION * self.surge_squared + ONSET_CORRELATION * surge
        return (STILL_NOISE**2 + (0.0 if still else motion)) / dt
