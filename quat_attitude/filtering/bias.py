"""Keeps a good gyro from being given a false bias.

The Kalman filter must allow for a raw gyro, and with so wide a prior it explains some motion as
bias. A narrower prior equals one more measurement, "the bias is zero", so the answer for each
class of gyro, and how likely that class is, follow from the one filter.
"""

from math import exp, log, radians
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from .kalman import Kalman
from .model import GYRO_BIAS, STATES

# Bias per axis (rad/s) and prior weight of: a calibrated gyro, a fair one, a raw one.
CLASSES = ((radians(0.05), 1.0), (radians(0.3), 1.0), (1.0, 0.3))


BIAS_SIGMAS = 1.8  # gyro_bias_limit, in standard deviations of a raw gyro's bias
# Bias about the vertical is believed once the vertical has moved this far in the body.
TILT_SPREAD = radians(12.0)
_SPREAD_SECONDS = 120.0
_RENEW_STEPS = 5
_KNOWN_BIAS = radians(0.15)
# Until then two good axes do not prove the third: this share of a raw gyro's variance stays.
_UNPROVEN_SHARE = 0.03


class Shrinkage(NamedTuple):
    """With C the covariance of any state with the bias, the state changes by `C @ pull` and
    its covariance by `-C @ narrowing @ C.T`."""

    pull: Array
    narrowing: Array


class BiasPolicy:
    """How much of the Kalman filter's bias to believe."""

    def __init__(self, gyro_bias_limit: float) -> None:
        self.raw_variance = (gyro_bias_limit / BIAS_SIGMAS) ** 2
        self.vertical_variance = self.raw_variance
        self.vertical_known = False
        self._shrinkage = Shrinkage(np.zeros(3), np.zeros((3, 3)))
        self._mean_up = np.zeros(3)
        self._seconds = 0.0
        self._settled = False
        self._unrenewed = 0

    def reopen(self) -> None:
        self._settled = False

    def weigh(self, kalman: Kalman, up: Array, dt: float) -> Shrinkage:
        self._seconds += dt
        if not self.vertical_known:
            self._mean_up += (up - self._mean_up) * (dt / min(self._seconds, _SPREAD_SECONDS))
        # A bias that is known changes slowly, and so does the pull on it.
        self._unrenewed += 1
        if self._unrenewed >= _RENEW_STEPS or not self._settled:
            self._unrenewed = 0
            self._shrinkage = self._renewed(kalman.x[GYRO_BIAS], kalman.P[GYRO_BIAS, GYRO_BIAS], up)
        return self._shrinkage

    def _renewed(self, bias: Array, covariance: Array, up: Array) -> Shrinkage:
        wander = float(STATES.wanders[GYRO_BIAS][0]) ** 2 * self._seconds
        pull, narrowing = shrinkage(bias, covariance, self.raw_variance, wander)
        self._settled = self.vertical_known and covariance.trace() < _KNOWN_BIAS**2
        along = covariance.dot(up)
        variance = float(along.dot(up))
        self.vertical_variance = variance - float(narrowing.dot(along).dot(along))
        if not self.vertical_known:
            spread = (1 - float(self._mean_up @ self._mean_up)) / TILT_SPREAD**2
            self.vertical_known = spread > 1 and variance < _KNOWN_BIAS**2
            vertical = float(up @ bias + along @ pull)
            doubt = max(1 - spread**2, 0.0)
            pull = pull - up * (doubt * vertical / variance)
            self.vertical_variance += _UNPROVEN_SHARE * variance
        return Shrinkage(pull, narrowing)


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
