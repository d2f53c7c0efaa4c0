"""Keeps a calibrated sensor from being given a false offset.

A Kalman filter must allow for a raw sensor, and with so wide a prior it explains other things as
offset. A narrower prior equals one more measurement, "the offset is zero", so the answer for each
class of sensor, and how likely that class is, follow from the one filter.
"""

from collections.abc import Sequence
from math import exp, log
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from .kalman import inverse_entries


class Shrinkage(NamedTuple):
    """With C the covariance of any state with the offset, the state changes by `C @ pull` and
    its covariance by `-C @ narrowing @ C.T`."""

    pull: Array
    narrowing: Array
    raw: float  # the probability of the last class


NO_SHRINKAGE = Shrinkage(np.zeros(3), np.zeros((3, 3)), 1.0)


def shrinkage(
    offset: Array,
    covariance: Array,
    classes: Sequence[tuple[float, float]],
    prior_variance: float,
    wander: float,
) -> Shrinkage:
    """Each of the three classes is a sigma and a prior weight. `wander` is the variance that any
    sensor's offset has gained since the start."""
    # Plain floats: this runs in every window, and numpy takes three times as long over 3x3.
    (a, b, c), (_, d, e), (_, _, f) = covariance.tolist()
    x, y, z = offset.tolist()
    rows, scores = [], []
    for size, weight in classes:
        extra = size * size + wander
        xx, xy, xz, yy, yz, zz, k = inverse_entries(a + extra, b, c, d + extra, e, f + extra)
        u, v, w = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
        rows.append(
            (u, v, w, xx - u * u, xy - u * v, xz - u * w, yy - v * v, yz - v * w, zz - w * w)
        )
        # The Savage-Dickey ratio: posterior over prior density at zero.
        density = log(k) + 3 * log(prior_variance + extra) - u * x - v * y - w * z
        scores.append(log(weight) + 0.5 * density)
    best = max(scores)
    i, j, k = [exp(score - best) for score in scores]
    total = i + j + k
    u, v, w, xx, xy, xz, yy, yz, zz = [
        (i * p + j * q + k * r) / total for p, q, r in zip(*rows, strict=True)
    ]
    xx, xy, xz, yy, yz, zz = xx + u * u, xy + u * v, xz + u * w, yy + v * v, yz + v * w, zz + w * w
    both = np.array((-u, -v, -w, xx, xy, xz, xy, yy, yz, xz, yz, zz))
    return Shrinkage(both[:3], both[3:].reshape(3, 3), k / total)
