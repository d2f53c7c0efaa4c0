"""Keeps a good gyro from being given a false bias.

The Kalman filter must allow for a raw gyro, and with so wide a prior it explains some motion as
bias. A narrower prior equals one more measurement, "the bias is zero", so the answer for each
class of gyro, and how likely that class is, follow from the one filter.
"""

from math import exp, log, radians
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array

# Bias per axis (rad/s) and prior weight of: a calibrated gyro, a fair one, a raw one.
CLASSES = ((radians(0.05), 1.0), (radians(0.3), 1.0), (1.0, 0.3))


class Shrinkage(NamedTuple):
    """With C the covariance of any state with the bias, the state changes by `C @ pull` and
    its covariance by `-C @ narrowing @ C.T`."""

    pull: Array
    narrowing: Array


def shrinkage(bias: Array, covariance: Array, prior_variance: float, wander: float) -> Shrinkage:
    """`wander` is the variance that any gyro's bias has gained since the start."""
    values, axes = np.linalg.eigh(covariance)
    (a, b, c), (x, y, z) = values.tolist(), (bias @ axes).tolist()
    rows, scores = [], []
    for size, weight in CLASSES:
        extra = size * size + wander
        ia, ib, ic = 1 / (a + extra), 1 / (b + extra), 1 / (c + extra)
        rows.append((x * ia, y * ib, z * ic, ia, ib, ic))
        # The Savage-Dickey ratio: posterior over prior density at zero.
        density = log(ia * ib * ic * (prior_variance + extra) ** 3)
        scores.append(log(weight) + 0.5 * (density - x * x * ia - y * y * ib - z * z * ic))
    best = max(scores)
    odds = [exp(score - best) for score in scores]
    weights = np.array(odds) / sum(odds)
    table = np.array(rows)
    mean = weights @ table
    disagreement = (table[:, :3] - mean[:3]) @ axes.T
    narrowing = (axes * mean[3:]) @ axes.T - (disagreement.T * weights) @ disagreement
    return Shrinkage(-axes @ mean[:3], narrowing)
