"""A Gaussian-mixture prior on a sensor's offset, from a single Kalman filter.

The filter must allow for a raw sensor, and with so wide a prior it explains other things as offset.
A narrower prior equals one more measurement, "the offset is zero", so the answer for each grade of
sensor, and how likely that grade is, follow from the one filter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from .kalman import Gaussian

_UNBOUNDED = 1e3  # a sigma that adds nothing to the filter's own prior


class Grade(NamedTuple):
    sigma: float = _UNBOUNDED
    weight: float = 1.0


class Mixture(NamedTuple):
    """How the posterior over all grades differs from the filter's."""

    part: slice
    pull: Array
    narrowing: Array

    def apply(self, estimate: Gaussian) -> Gaussian:
        (x, P), rows = estimate, estimate.P[self.part]
        return Gaussian(x + self.pull.dot(rows), P - rows.T.dot(self.narrowing.dot(rows)))


def mixture(
    estimate: Gaussian, part: slice, grades: Sequence[Grade], unit: float, walk: float, prior: float
) -> Mixture:
    """The grades' sigmas are in this `unit`. Any offset has gained the variance `walk` since the
    start, when the filter gave it the variance `prior`."""
    spreads, axes = np.linalg.eigh(estimate.P[part, part])
    offset = estimate.x[part].dot(axes)
    variances = np.array([(grade.sigma * unit) ** 2 + walk for grade in grades])[:, None]
    precisions = 1 / (variances + np.abs(spreads))
    pulls = precisions * offset
    # The Savage-Dickey ratio: the posterior's density at zero over the prior's.
    scores = np.log(precisions * (prior + variances)).sum(axis=1) - pulls.dot(offset)
    shares = np.exp((scores - scores.max()) / 2) * [grade.weight for grade in grades]
    shares /= shares.sum()
    pull = shares.dot(pulls)
    pulls -= pull
    narrowing = np.diag(shares.dot(precisions)) - (pulls.T * shares).dot(pulls)
    return Mixture(part, -axes.dot(pull), axes.dot(narrowing).dot(axes.T))
