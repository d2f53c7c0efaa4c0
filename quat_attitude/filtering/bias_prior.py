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
    # Plain floats: this runs in every window, and numpy takes three times as long over 3x3.
    (a, b, c), (_, d, e), (_, _, f) = covariance.tolist()
    x, y, z = bias.tolist()
    rows, scores = [], []
    for size, weight in CLASSES:
        extra = size * size + wander
        p, q, r = a + extra, d + extra, f + extra
        xx, xy, xz = q * r - e * e, c * e - b * r, b * e - c * q
        k = 1 / (p * xx + b * xy + c * xz)
        xx, xy, xz = k * xx, k * xy, k * xz
        yy, yz, zz = k * (p * r - c * c), k * (b * c - p * e), k * (p * q - b * b)
        u, v, w = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
        rows.append(
            (u, v, w, xx - u * u, xy - u * v, xz - u * w, yy - v * v, yz - v * w, zz - w * w)
        )
        # The Savage-Dickey ratio: posterior over prior density at zero.
        density = log(k * (prior_variance + extra) ** 3) - u * x - v * y - w * z
        scores.append(log(weight) + 0.5 * density)
    best = max(scores)
    i, j, k = [exp(score - best) for score in scores]
    total = i + j + k
    u, v, w, xx, xy, xz, yy, yz, zz = [
        (i * p + j * q + k * r) / total for p, q, r in zip(*rows, strict=True)
    ]
    xx, xy, xz, yy, yz, zz = xx + u * u, xy + u * v, xz + u * w, yy + v * v, yz + v * w, zz + w * w
    both = np.array((-u, -v, -w, xx, xy, xz, xy, yy, yz, xz, yz, zz))
    return Shrinkage(both[:3], both[3:].reshape(3, 3))
