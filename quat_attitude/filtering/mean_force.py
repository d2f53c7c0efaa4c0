"""Running means of the specific force in the level frame. With a right tilt, they are gravity."""

from math import hypot, radians, sqrt

from ..rotation.scalar import Vec, blend
from ..settings import GRAVITY
from .motion import Motion

SMOOTHING_SECONDS = 1.8  # of each of the two means that take a hand's swings out of the force
GRAVITY_TOLERANCE = 0.2  # share by which a mean force may differ from gravity and still be that

# The size of gravity, as this sensor reads it, is learned while the body is calm.
CALM_ANGLE = radians(5.0)  # between the force and the vertical
CALM_LOAD = 0.032 * GRAVITY  # m/s² by which the force's size varies; there a second counts half
GRAVITY_SECONDS = 20.0

# A horizontal acceleration lengthens the force, which a tilt error cannot do.
LENGTH_SIGMAS = 5.0  # of the usual changes of its squared length, beyond which it counts as longer
LARGEST_LENGTH_CHANGE = 0.07  # that counts as usual
LONGER_SECONDS = 2.5  # in which a lengthening is forgotten


class MeanForce:
    def __init__(self) -> None:
        self.seconds = 0.0  # since the means were started
        self.mean: Vec = (0.0, 0.0, GRAVITY)
        self.slow_mean: Vec = self.mean  # the mean of that mean
        self.mean_size = GRAVITY
        self.gravity = GRAVITY  # as this sensor reads it
        self.longer = 0.0  # the squared horizontal acceleration, in g, that the length shows
        self._calm_seconds = SMOOTHING_SECONDS
        self._length_variance = 0.0

    def restart(self, size: float) -> None:
        """The tilt was set from a force of this size."""
        self.mean = self.slow_mean = (0.0, 0.0, size)
        self.mean_size = size

    def update(self, force: Vec, motion: Motion, dt: float) -> None:
        self.seconds += dt
        size = hypot(*force)
        weight = dt / min(self.seconds, SMOOTHING_SECONDS + dt)
        self.mean = blend(self.mean, force, weight)
        self.mean_size += (size - self.mean_size) * weight
        slow_weight = dt / min((self.seconds + dt) / 2, SMOOTHING_SECONDS + dt)
        self.slow_mean = blend(self.slow_mean, self.mean, slow_weight)

        x, y, z = force
        if hypot(x, y) < CALM_ANGLE * z and is_gravity(size):
            calm = dt / (1 + motion.load_squared / CALM_LOAD**2)
            self._calm_seconds = min(self._calm_seconds + calm, GRAVITY_SECONDS)
            self.gravity += (size - self.gravity) * calm / self._calm_seconds

    def follow_length(self, calm_weight: float, dt: float) -> None:
        """Renew `longer`. This window has the `calm_weight` among the usual changes of length."""
        x, y, z = self.mean
        horizontal = (x * x + y * y) / self.gravity**2
        vertical = (z / self.gravity) ** 2
        change = min(abs(vertical - 1), LARGEST_LENGTH_CHANGE)
        self._length_variance += (change**2 - self._length_variance) * calm_weight
        longer = horizontal + vertical - 1 - LENGTH_SIGMAS * sqrt(self._length_variance)
        remembered = self.longer * (1 - dt / (LONGER_SECONDS + dt))
        self.longer = max(remembered, min(longer, horizontal))

    def shortfall(self) -> float:
        """The share by which the vertical mean falls short of gravity. A wrong gyro tumbles the
        force in the level frame, and so shortens its mean."""
        falls = self.mean_size < (1 - GRAVITY_TOLERANCE) * self.gravity
        if falls:  # then the force is short, and it is not the gyro's doing
            return 0.0
        shortfall = 1 - self.slow_mean[2] / min(self.gravity, self.mean_size)
        return min(max(shortfall, -GRAVITY_TOLERANCE), GRAVITY_TOLERANCE)


def is_gravity(size: float) -> bool:
    return abs(size / GRAVITY - 1) < GRAVITY_TOLERANCE
