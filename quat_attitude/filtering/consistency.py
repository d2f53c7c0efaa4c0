"""Judges whether the gyro and gravity agree as well as the filter claims.

The filter takes any horizontal force for a manoeuvre, and so trusts gravity the less the more it is
wrong. This check breaks that circle. It uses three terms:

residual    the mean horizontal force that the filter leaves unexplained, over g, so an angle
explained   how much of a residual a manoeuvre of this kind of body can cause
excess      the residual beyond that

An excess widens the bound at once. The gyro is only blamed if the excess lasts, or if the mean
force falls short of gravity.
"""

from math import hypot, radians, sqrt

from ..rotation.scalar import Vec
from ..settings import GRAVITY
from .aid import Residual
from .mean_force import CALM_ANGLE, MeanForce
from .motion import Motion
from .scales import MANOEUVRE_SECONDS

# What a manoeuvre explains.
LEAST_EXPLAINED = radians(0.4)  # in any body
VEHICLE_EXPLAINED = radians(10.0)  # in a vehicle, whose accelerations last
LARGEST_SWING = radians(10.0)  # and as much as the residual has lately swung to and fro, up to this
SWING_SECONDS = 20.0
LENGTH_MARGIN = 2.0  # and so many times the squared acceleration that the force's length shows
RESIDUAL_SECONDS = 1.8  # of the mean that the residual swings about

# The evidence for a fault. Each of these counts as 1.
SUSPECT_EXCESS, SUSPECT_SECONDS = radians(3.5), 10.0  # a mean excess over a short time
PROVEN_EXCESS, PROVEN_SECONDS = radians(4.0), 40.0  # and over longer than hard manoeuvres last
# A shortfall, as a share of gravity: the least, more for each g that the load varies, and the most.
LEAST_SHORTFALL, SHORTFALL_PER_LOAD, LARGEST_SHORTFALL = 0.032, 0.27, 0.07
CLEARED_SCORE = 0.4  # below which a fault has gone
GRACE_SECONDS = 12.5  # after a start or a gap, in which the filter claims too little to be wrong


class Consistency:
    def __init__(self) -> None:
        self.force = MeanForce()
        self.excess = 0.0  # rad² of tilt error that the filter does not know of
        self.excess_share = 0.0  # of the squared residual
        self.mean_excess = 0.0  # rad, over SUSPECT_SECONDS
        self.fault_score = 0.0  # from 1 on, the gyro is suspect
        self.faulty = False
        self._lasting_excess = 0.0  # rad, over PROVEN_SECONDS
        self._shortfall_score = 0.0
        self._residual = 0j  # a horizontal vector
        self._swing_squared = 0.0

    def restart(self, size: float) -> None:
        """The tilt was set from a force of this size."""
        self.force.restart(size)
        self._residual = 0j

    def begin_grace(self) -> None:
        """The tilt is known to be uncertain, so a large residual is no surprise for a while."""
        self.force.seconds = 0.0

    def skip_window(self, dt: float) -> None:
        """A window passes in which gravity cannot be the judge."""
        self.excess = self.excess_share = 0.0
        self._weigh_evidence(0.0, dt)

    def judge(self, force: Vec, motion: Motion, measured: Residual | None, dt: float) -> None:
        """If an aid measures the acceleration, its residual is used instead of our own."""
        self.force.update(force, motion, dt)
        own = self._own_residual(motion, dt)
        squared, explained = measured or own
        self.excess = min(max(squared - explained, 0.0), 1.0)
        self.excess_share = self.excess / (self.excess + explained)
        limit = LEAST_SHORTFALL + SHORTFALL_PER_LOAD * sqrt(motion.load_squared) / GRAVITY
        self._weigh_evidence(self.force.shortfall() / min(limit, LARGEST_SHORTFALL), dt)

    def _own_residual(self, motion: Motion, dt: float) -> Residual:
        # The residual that would keep up the filter's manoeuvre. This allows for a bend's pull.
        now = complex(*motion.manoeuvre) / (MANOEUVRE_SECONDS * GRAVITY)
        self._residual += (now - self._residual) * dt / (RESIDUAL_SECONDS + dt)
        swing = min(abs(now - self._residual), LARGEST_SWING)
        weight = dt / min(motion.seconds, SWING_SECONDS)
        self._swing_squared += (swing**2 - self._swing_squared) * weight
        # The manoeuvre may hold a stale velocity, which the plain mean of the force does not.
        x, y, _ = self.force.slow_mean
        squared = min(abs(self._residual) ** 2, (x * x + y * y) / GRAVITY**2)

        self.force.follow_length(weight if squared < CALM_ANGLE**2 else 0.0, dt)
        explained = LEAST_EXPLAINED**2 + self._swing_squared + VEHICLE_EXPLAINED**2 * motion.vehicle
        return Residual(squared, explained + LENGTH_MARGIN * self.force.longer)

    def _weigh_evidence(self, shortfall_score: float, dt: float) -> None:
        claim = min(self.force.seconds / GRACE_SECONDS, 1.0) ** 2
        excess = claim * sqrt(self.excess)
        weight = dt / SUSPECT_SECONDS
        self.mean_excess += (excess - self.mean_excess) * weight
        self._shortfall_score += (claim * shortfall_score - self._shortfall_score) * weight
        self._lasting_excess += (excess - self._lasting_excess) * dt / PROVEN_SECONDS

        shortfall = max(self._shortfall_score, 0.0)
        self.fault_score = hypot(self.mean_excess / SUSPECT_EXCESS, shortfall)
        proof = hypot(self._lasting_excess / PROVEN_EXCESS, shortfall)
        if self.faulty:
            self.faulty = self.fault_score > CLEARED_SCORE
        else:
            self.faulty = self.fault_score > 1.0 and proof > 1.0
