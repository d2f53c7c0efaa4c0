"""Decides when the tilt is too far off for a linear filter, and must be taken from gravity anew."""

from math import atan2, hypot, radians

from ..rotation.scalar import Vec
from ..settings import GRAVITY
from .consistency import SMOOTHING_SECONDS, Consistency, is_gravity
from .scales import GRAVITY_TOLERANCE

LEVELLED_SIGMA = radians(20.0)  # of a tilt taken from the acceleration as it is
# The mean force this far off the vertical means that the tilt is lost.
LOST_AT_REST, LOST_IN_MOTION = radians(2.0), radians(45.0)


class Levelling:
    def __init__(self) -> None:
        self.lost = False  # whether to take the tilt from the next acceleration
        self.residual = 0.0  # rad between the vertical and gravity, at the latest rest
        self.gravity = 0.0  # as this sensor last read it at rest

    def rests_on_gravity(self, force: Vec) -> bool:
        """Whether the steady force of a body that does not turn is gravity alone."""
        size, self.residual = hypot(*force), _off_vertical(force)
        if self.residual < LOST_AT_REST:
            self.gravity = size
        # Speeding up adds to the reading's length; a wrong tilt takes from its vertical part.
        elif self.gravity and abs(force[2] - self.gravity) < size - self.gravity:
            return False
        else:
            self.lost = True
        return True

    def new_up(self, force: Vec, consistency: Consistency) -> Vec | None:
        """The force to level by, if the tilt is lost. A bend leaves gravity in the vertical."""
        if self.lost:
            return force
        mean = consistency.force
        far = mean[2] < (1 - GRAVITY_TOLERANCE) * GRAVITY and _off_vertical(mean) > LOST_IN_MOTION
        settled = consistency.seconds > SMOOTHING_SECONDS / 2
        return mean if far and settled and is_gravity(hypot(*mean)) else None


def _off_vertical(force: Vec) -> float:
    return atan2(hypot(force[0], force[1]), force[2])
