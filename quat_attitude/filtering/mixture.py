"""A Gaussian-mixture prior on a sensor's offset, from a single Kalman filter.

The filter must allow for a raw sensor, and with so wide a prior it explains other things as offset.
A narrower prior equals one more measurement, "the offset is zero". So the answer for each grade of
sensor, and how likely that grade is, follow from the one filter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from .kalman import Gaussian

_UNBOUNDED = 1e3  # a sigma that adds nothing to the filter's own prior


class Grade(NamedTuple):
    """One grade of sensor. The default is a raw one."""

    sigma: float = _UNBOUNDED  # of its offset, on each axis
    weight: float = 1.0  # how common it is
    mean: Vec = ZERO  # of its offset, in the unit of the states


class Mixture(NamedTuple):
    """How the posterior over all grades differs from the filter's. With C = P[part]:

    x' = x + Cᵀ pull, and P' = P - Cᵀ narrowing C.
    """

    part: slice
    pull: Array
    narrowing: Array

    def apply(self, estimate: Gaussian) -> Gaussian:
        x, P = estimate
        rows = P[self.part]
        return Gaussian(x + self.pull.dot(rows), P - rows.T.dot(self.narrowing.dot(rows)))


def mixture(
    estimate: Gaussian, part: slice, grades: Sequence[Grade], unit: float, walk: float, prior: float
) -> Mixture:
    """The offset is the states `part`, and the grades' sigmas are in this `unit`.

    The filter started the offset with the variance `prior`. Since then, the offset of a sensor of
    any grade has gained the variance `walk`.
    """
    # On the principal axes of the offset's covariance, each axis is a problem of its own. Below,
    # an array has a row for each grade and a column for each axis.
    axis_variances, axes = np.linalg.eigh(estimate.P[part, part])
    means = np.array([grade.mean for grade in grades])
    offsets = (estimate.x[part] - means).dot(axes)
    grade_variances = np.array([(grade.sigma * unit) ** 2 + walk for grade in grades])[:, None]
    # S⁻¹ and S⁻¹ x of the measurement "the offset is the grade's mean".
    informations = 1 / (grade_variances + np.abs(axis_variances))
    pulls = informations * offsets

    # A grade's likelihood is the Savage-Dickey ratio: the density of that measurement after the
    # data, over its density before them. These are twice its logarithm.
    before = prior + grade_variances
    scores = (np.log(informations * before) - pulls * offsets + means * means / before).sum(axis=1)
    shares = np.exp((scores - scores.max()) / 2) * [grade.weight for grade in grades]
    shares /= shares.sum()

    # The mean and the covariance over the grades. Their disagreement widens the covariance.
    mean_pull = shares.dot(pulls)
    deviations = pulls - mean_pull
    disagreement = (deviations.T * shares).dot(deviations)
    narrowing = np.diag(shares.dot(informations)) - disagreement
    return Mixture(part, -axes.dot(mean_pull), axes.dot(narrowing).dot(axes.T))
