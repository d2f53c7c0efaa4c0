"""Decides when the tilt is too far off for a linear filter, and must be taken from gravity anew."""

from math import atan2, hypot, radians

from ..rotation.scalar import Vec
from ..settings import GRAVITY
from .mean_force import GRAVITY_TOLERANCE, MeanForce, is_gravity

LEVELLED_SIGMA = radians(20.0)  # of a tilt taken from the acceleration as it is
# The mean force this far off the vertical means that the tilt is lost.
LOST_AT_REST, LOST_IN_MOTION = radians(2.0), radians(45.0)
LEAST_MEAN_SECONDS = 0.9  # before the mean force may say so


class Levelling:
    def __init__(self) -> None:
        self.lost = False  # whether to take the tilt from the next acceleration
        self.residual = 0.0  # rad between the vertical and gravity, at the latest rest
        self._gravity = 0.0  # as this sensor last read it at rest; zero if that is not known

    def forget_gravity(self) -> None:
        self._gravity = 0.0

    def speeds_up(self, force: Vec) -> bool:
        """Whether a steady force leans because the body speeds up, and not from a wrong tilt.

        Speeding up adds to the force's length. A wrong tilt takes from its vertical part instead.
        """
        if _off_vertical(force) < LOST_AT_REST or not self._gravity:
            return False
        return abs(force[2] - self._gravity) < hypot(*force) - self._gravity

    def observe_gravity(self, force: Vec) -> None:
        """The body is still, so this force is gravity. If it leans, the tilt is lost."""
        self.residual = _off_vertical(force)
        if self.residual < LOST_AT_REST:
            self._gravity = hypot(*force)
        else:
            self.lost = True

    def new_up(self, force: Vec, means: MeanForce) -> Vec | None:
        """The force to level by, if the tilt is lost."""
        if self.lost:
            return force
        mean = means.mean
        # A bend makes the force lean too, but leaves all of gravity in its vertical part.
        short = mean[2] < (1 - GRAVITY_TOLERANCE) * GRAVITY
        far_off = short and _off_vertical(mean) > LOST_IN_MOTION
        if far_off and means.seconds > LEAST_MEAN_SECONDS and is_gravity(hypot(*mean)):
            return mean
        return None


def _off_vertical(force: Vec) -> float:
    return atan2(hypot(force[0], force[1]), force[2])
