"""A Kalman filter's algebra, whatever its states mean."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..rotation.checks import Array


class Layout:
    """Gives each group of states its place in the vector."""

    def __init__(self) -> None:
        self.size = 0
        self.sigmas: Array = np.empty(0)
        self.walks: Array = np.empty(0)

    def scalar(self, sigma: float, walk: float = 0.0) -> slice:
        return self._add([sigma], walk)

    def plane(self, sigma: float, walk: float = 0.0) -> slice:
        return self._add([sigma] * 2, walk)

    def vector(self, sigma: float = 0.0, walk: float = 0.0) -> slice:
        return self._add([sigma] * 3, walk)

    def matrix(self, diagonal: float, others: float, walk: float) -> slice:
        return self._add(np.where(np.eye(3), diagonal, others).ravel().tolist(), walk)

    def _add(self, sigmas: list[float], walk: float) -> slice:
        self.size += len(sigmas)
        self.sigmas = np.append(self.sigmas, sigmas)
        self.walks = np.append(self.walks, [walk] * len(sigmas))
        return slice(self.size - len(sigmas), self.size)


class Gaussian(NamedTuple):
    x: Array
    P: Array


class Prediction(NamedTuple):
    """The state becomes `F x + u`, and each part of it gains a variance."""

    F: Array
    u: Array
    noise: Array


class Measurement(NamedTuple):
    """What every aid gives: one to three observations of `H x`. `H` may leave out later states."""

    H: Array
    observed: Array
    variance: float | Array  # of each, or their covariance
    gate: float = inf  # the largest squared innovation that is fused, in its own variances


class Transition(NamedTuple):
    """One step, as a smoother needs it."""

    gain: Array  # from this step's state back to the one before
    state_change: Array  # made by this step's measurements
    covariance_change: Array


class Kalman:
    """It keeps the latest step's `prediction`, `inflated` and `fused`, for another to follow."""

    def __init__(self, sigmas: Array) -> None:
        self.x: Array = np.zeros(len(sigmas))
        self.P: Array = np.diag(sigmas**2)
        self.prediction, self.noise = Prediction(self.P, self.x, self.x), self.x
        self.inflated: list[tuple[slice, float | Array]] = []
        self.fused: list[Measurement] = []
        self._inflations: list[tuple[slice, float | Array]] = []
        self._resets: list[tuple[slice, ArrayLike]] = []
        self._predicted = (self.P, self.x, self.P)

    def extend(self, sigmas: Array) -> None:
        """Append states that are independent of the rest."""
        size, known = len(self.x), self.P
        self.x = np.append(self.x, np.zeros(len(sigmas)))
        self.P = np.diag(np.append(np.zeros(size), sigmas**2))
        self.P[:size, :size] = known

    def inflate(self, part: slice, variance: float | Array) -> None:
        """Add a variance or a covariance to the next step's noise, where a smoother sees it."""
        self._inflations.append((part, variance))

    def reset(self, part: slice, variance: float = 0.0, value: ArrayLike = 0.0) -> None:
        """These states start anew in the next step."""
        self._resets.append((part, value))
        self._inflations.append((part, variance))

    def predict(self, prediction: Prediction) -> None:
        F, u, self.noise = prediction
        if self._resets:
            F = F.copy()
            while self._resets:
                part, value = self._resets.pop()
                F[part], u[part] = 0.0, value
        carried = F.dot(self.P)  # on matrices this small, dot is quicker than @
        P = carried.dot(F.T)
        P = (P + P.T) * 0.5  # or else rounding adds up
        self.inflated, self._inflations, self.fused = self._inflations, [], []
        for part, variance in self.inflated:
            if isinstance(variance, float):
                self.noise = self.noise.copy()
                self.noise[part] += variance
            else:
                P[part, part] += variance
        P.ravel()[:: len(u) + 1] += self.noise
        self.x, self.P = F.dot(self.x) + u, P
        self._predicted, self.prediction = (carried, self.x, P), Prediction(F, u, prediction.noise)

    def fuse(self, measurement: Measurement, gated: bool = True) -> bool:
        """Whether it passed its gate."""
        rows, innovation, weight = self.innovation(measurement)
        gate = measurement.gate
        if gated and gate < inf and innovation.dot(weight).dot(innovation) > gate:
            return False
        gain = weight.dot(rows)
        self.x, self.P = self.x + innovation.dot(gain), self.P - rows.T.dot(gain)
        self.fused.append(measurement)
        return True

    def innovation(self, measurement: Measurement) -> tuple[Array, Array, Array]:
        """`H P`, the innovation, and the inverse of its covariance."""
        H, observed, variance, _ = measurement
        size = H.shape[1]
        rows = H.dot(self.P[:size])
        spread = rows[:, :size].dot(H.T)
        if not isinstance(variance, float):
            spread, variance = spread + variance, 0.0
        weight = _inverse(spread, variance)
        return rows, observed - H.dot(self.x[:size]), weight

    def shift(self, part: slice, change: Array) -> None:
        """What these error states are errors of has been corrected by this much."""
        carried, x, P = self._predicted
        self.x, self._predicted = self.x.copy(), (carried, x.copy(), P)
        self.x[part] -= change
        self._predicted[1][part] -= change

    def transition(self) -> Transition:
        """Call after the step's measurements."""
        carried, x, P = self._predicted
        gain = np.asarray(np.linalg.solve(P, carried).T, np.float64)
        return Transition(gain, self.x - x, self.P - P)


def _inverse(matrix: Array, extra: float) -> Array:
    """Of a symmetric matrix with `extra` on its diagonal; numpy's is far slower."""
    if len(matrix) == 1:
        return 1 / (matrix + extra)
    if len(matrix) == 2:
        (a, b), (_, d) = matrix.tolist()
        a, d = a + extra, d + extra
        k = 1 / (a * d - b * b)
        return np.array((k * d, -k * b, -k * b, k * a)).reshape(2, 2)
    (a, b, c), (_, d, e), (_, _, f) = matrix.tolist()
    a, d, f = a + extra, d + extra, f + extra
    xx, xy, xz, yz = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
    adjugate = np.array((xx, xy, xz, xy, a * f - c * c, yz, xz, yz, a * d - b * b))
    return np.asarray(adjugate.reshape(3, 3) / (a * xx + b * xy + c * xz))
