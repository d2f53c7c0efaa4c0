"""Judges whether the gyro and gravity agree as well as the filter claims.

The filter takes any horizontal force for a manoeuvre, and so trusts gravity less the more it is
wrong. Here the *residual*, the mean horizontal force that it leaves unexplained, as an angle, is
held against what a manoeuvre of this body can explain. The *excess* is the gyro's doing.
"""

from math import hypot, radians, sqrt

from ..rotation.scalar import Vec, blend
from ..settings import GRAVITY
from .aid import Residual
from .motion import Motion
from .scales import GRAVITY_TOLERANCE, MANOEUVRE_SECONDS, SITUATION_SECONDS, VERDICT_SECONDS

SMOOTHING_SECONDS = 1.8  # of each of the two means that take a hand's swings out of the force
# A manoeuvre explains the least residual in any case, and the largest in a vehicle. Between them,
# it explains as much as the residual has lately swung to and fro.
LEAST_RESIDUAL, LARGEST_RESIDUAL = radians(0.4), radians(10.0)
# It also explains what lengthens the force, as a tilt error cannot: beyond so many usual sigmas,
# and times this margin.
LENGTH_SIGMAS, LENGTH_MARGIN = 5.0, 2.0
CALM_RESIDUAL = radians(5.0)  # below which the force shows gravity's size, and how that varies
# The gyro is at fault once the mean excess is so large, or once it tumbles the force so that the
# mean falls short of gravity by such a share: the least, and more for each g that the load varies.
FAULT_EXCESS = radians(3.5)
LEAST_SHORTFALL, SHORTFALL_GROWTH, LARGEST_SHORTFALL = 0.032, 0.27, 0.07
CLEARED = 0.4  # share of either, below which the fault has gone
GRACE_SECONDS = VERDICT_SECONDS + MANOEUVRE_SECONDS


class Consistency:
    def __init__(self) -> None:
        self.excess = 0.0  # rad² of tilt error that the filter does not know of
        self.share = 0.0  # of the residual that this is
        self.mean_excess = 0.0  # rad
        self.level = 0.0  # of the evidence for a fault, where 1 is one
        self.faulty = False
        self.seconds = 0.0  # since the means were started
        self._gravity, self._calm_seconds = GRAVITY, SMOOTHING_SECONDS  # as this sensor reads it
        self._swing = self._shortfall = self._longer = self._length_variance = 0.0
        self._lasting_excess = 0.0
        self.restart(GRAVITY)

    def restart(self, size: float) -> None:
        """The tilt was set from a force of this size."""
        self.force = self._slow_force = (0.0, 0.0, size)  # means, in the level frame
        self._size, self._residual = size, 0j

    def excuse(self, dt: float) -> None:
        """A window passes in which gravity cannot be the judge."""
        self.excess = self.share = 0.0
        self._remember(0.0, dt)

    def judge(self, force: Vec, motion: Motion, measured: Residual | None, dt: float) -> None:
        """`measured` is the squared residual and what explains it, where wheels tell them."""
        self.seconds += dt
        size, weight = hypot(*force), dt / min(self.seconds, SMOOTHING_SECONDS + dt)
        self.force = blend(self.force, force, weight)
        self._size += (size - self._size) * weight
        weight = dt / min((self.seconds + dt) / 2, SMOOTHING_SECONDS + dt)
        self._slow_force = x, y, z = blend(self._slow_force, self.force, weight)
        if hypot(*force[:2]) < CALM_RESIDUAL * force[2] and is_gravity(size):
            calm = dt / (1 + motion.load_squared / (LEAST_SHORTFALL * GRAVITY) ** 2)
            self._calm_seconds = min(self._calm_seconds + calm, SITUATION_SECONDS)
            self._gravity += (size - self._gravity) * calm / self._calm_seconds
        # The manoeuvre knows of a bend and of corrections, and the force of no stale velocity.
        weight = dt / min(motion.seconds, SITUATION_SECONDS)
        residual = min(self._follow_manoeuvre(motion, weight, dt), (x * x + y * y) / GRAVITY**2)
        self._follow_length(weight * (residual < CALM_RESIDUAL**2), dt)
        allowed = LEAST_RESIDUAL**2 + self._swing + LARGEST_RESIDUAL**2 * motion.vehicle
        residual, allowed = measured or (residual, allowed + LENGTH_MARGIN * self._longer)
        self.excess = min(max(residual - allowed, 0.0), 1.0)
        self.share = self.excess / (self.excess + allowed)
        # In a fall the force is short, but it is not the gyro that shortens it.
        falls = self._size < (1 - GRAVITY_TOLERANCE) * self._gravity
        shortfall = 0.0 if falls else 1 - z / min(self._gravity, self._size)
        shortfall = min(max(shortfall, -GRAVITY_TOLERANCE), GRAVITY_TOLERANCE)
        limit = LEAST_SHORTFALL + SHORTFALL_GROWTH * sqrt(motion.load_squared) / GRAVITY
        self._remember(shortfall / min(limit, LARGEST_SHORTFALL), dt)

    def _follow_manoeuvre(self, motion: Motion, weight: float, dt: float) -> float:
        """Returns the squared residual that would keep up the manoeuvre."""
        now = complex(*motion.manoeuvre) / (MANOEUVRE_SECONDS * GRAVITY)
        self._residual += (now - self._residual) * dt / (SMOOTHING_SECONDS + dt)
        swing = min(abs(now - self._residual), LARGEST_RESIDUAL) ** 2
        self._swing += (swing - self._swing) * weight
        return abs(self._residual) ** 2

    def _follow_length(self, weight: float, dt: float) -> None:
        x, y, z = self.force
        level, z = (x * x + y * y) / self._gravity**2, z / self._gravity
        change = min(abs(z * z - 1), LARGEST_SHORTFALL) ** 2 - self._length_variance
        self._length_variance += change * weight
        longer = min(level + z * z - 1 - LENGTH_SIGMAS * sqrt(self._length_variance), level)
        self._longer = max(self._longer * (1 - dt / (MANOEUVRE_SECONDS + dt)), longer)

    def _remember(self, shortfall: float, dt: float) -> None:
        # After a start or a gap the filter claims little, so it cannot be shown wrong.
        claim, weight = min(self.seconds / GRACE_SECONDS, 1.0) ** 2, dt / VERDICT_SECONDS
        self.mean_excess += (claim * sqrt(self.excess) - self.mean_excess) * weight
        self._shortfall += (claim * shortfall - self._shortfall) * weight
        self.level = hypot(self.mean_excess / FAULT_EXCESS, max(self._shortfall, 0.0))
        self._lasting_excess += (claim * sqrt(self.excess) - self._lasting_excess) * dt / 40.0
        proof = hypot(self._lasting_excess / radians(4.0), max(self._shortfall, 0.0))
        self.faulty = self.level > CLEARED if self.faulty else min(self.level, proof) > 1.0


def is_gravity(size: float) -> bool:
    return abs(size / GRAVITY - 1) < GRAVITY_TOLERANCE
