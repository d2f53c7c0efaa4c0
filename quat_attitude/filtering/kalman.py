"""A Kalman filter's algebra, whatever its states mean."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..rotation.checks import Array

_SYMMETRISE_EVERY = 4  # corrections; rounding would otherwise add up


class Layout:
    """Gives each group of states its place in the vector."""

    def __init__(self) -> None:
        self.size = 0
        self.sigmas: Array = np.empty(0)
        self.wanders: Array = np.empty(0)

    def add(self, size: int, sigma: ArrayLike, wander: float = 0.0) -> slice:
        self.size += size
        self.sigmas = np.append(self.sigmas, np.resize(sigma, size))
        self.wanders = np.append(self.wanders, [wander] * size)
        return slice(self.size - size, self.size)


class Transition(NamedTuple):
    """One step, as a smoother needs it."""

    gain: Array  # from this step's state back to the one before
    state_change: Array  # made by this step's measurements
    covariance_change: Array


class Kalman:
    def __init__(self, sigmas: Array) -> None:
        self.x: Array = np.zeros(len(sigmas))
        self.P: Array = np.diag(sigmas**2)
        self._added: list[tuple[slice, float | Array]] = []
        self._forgotten: list[tuple[slice, ArrayLike]] = []
        self._predicted = (self.P, self.x, self.P)
        self._corrections = 0

    def extend(self, sigmas: Array) -> None:
        """Append states that are independent of the rest."""
        size, known = len(self.x), self.P
        self.x = np.append(self.x, np.zeros(len(sigmas)))
        self.P = np.diag(np.append(np.zeros(size), sigmas**2))
        self.P[:size, :size] = known

    def widen(self, part: slice, variance: float | Array) -> None:
        """Add a variance or a covariance to the next step's noise, where a smoother sees it."""
        self._added.append((part, variance))

    def forget(self, part: slice, variance: float = 0.0, value: ArrayLike = 0.0) -> None:
        """These states start anew in the next step."""
        self._forgotten.append((part, value))
        self._added.append((part, variance))

    def predict(self, F: Array, x: Array, noise: Array) -> None:
        """`x` is the state after the transition `F`, and `noise` a variance for each state."""
        if self._forgotten:
            F = F.copy()
            while self._forgotten:
                part, value = self._forgotten.pop()
                F[part], x[part] = 0.0, value
        carried = F.dot(self.P)
        P = carried.dot(F.T)
        diagonal = P.ravel()[:: len(x) + 1]
        diagonal += noise
        while self._added:
            part, variance = self._added.pop()
            if isinstance(variance, float):
                diagonal[part] += variance
            else:
                P[part, part] += variance
        self._predicted = (carried, x, P)
        self.x, self.P = x, P

    def observe(self, part: slice, value: Array | float, variance: float) -> None:
        """A measurement of two or three states themselves."""
        rows = self.P[part]
        self._correct(rows, inverse(rows[:, part], variance), value - self.x[part])

    def measure(self, H: Array, innovation: Array, noise: Array | float) -> None:
        """Two or three measurements, with one variance or with their covariance."""
        rows = H.dot(self.P)
        spread = rows.dot(H.T)
        weight = inverse(spread, noise) if isinstance(noise, float) else inverse(spread + noise)
        self._correct(rows, weight, innovation)

    def misfit(self, part: slice, value: Array, variance: float) -> float:
        """Squared standard deviations between an observation and the estimate."""
        off = value - self.x[part]
        return float(off.dot(inverse(self.P[part, part], variance)).dot(off))

    def transition(self) -> Transition:
        """Call after the step's measurements."""
        carried, x, P = self._predicted
        gain = np.asarray(np.linalg.solve(P, carried).T, np.float64)
        return Transition(gain, self.x - x, self.P - P)

    def _correct(self, rows: Array, weight: Array, innovation: Array) -> None:
        gain = weight.dot(rows)
        self.x = self.x + innovation.dot(gain)
        self.P = self.P - rows.T.dot(gain)
        self._corrections += 1
        if not self._corrections % _SYMMETRISE_EVERY:
            self.P = (self.P + self.P.T) / 2


def inverse(matrix: Array, extra: float = 0.0) -> Array:
    """Of a symmetric 2x2 or 3x3 matrix with `extra` on its diagonal; numpy's is far slower."""
    if len(matrix) == 2:
        (a, b), (_, d) = matrix.tolist()
        a, d = a + extra, d + extra
        k = 1 / (a * d - b * b)
        return np.array((k * d, -k * b, -k * b, k * a)).reshape(2, 2)
    (a, b, c), (_, d, e), (_, _, f) = matrix.tolist()
    xx, xy, xz, yy, yz, zz, _ = inverse_entries(a + extra, b, c, d + extra, e, f + extra)
    return np.array((xx, xy, xz, xy, yy, yz, xz, yz, zz)).reshape(3, 3)


def inverse_entries(
    a: float, b: float, c: float, d: float, e: float, f: float
) -> tuple[float, float, float, float, float, float, float]:
    """From a symmetric 3x3 matrix's upper triangle: its inverse's, and that one's determinant."""
    xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
    k = 1 / max(a * xx + b * xy + c * xz, 1e-300)
    yy, yz, zz = a * f - c * c, b * c - a * e, a * d - b * b
    return k * xx, k * xy, k * xz, k * yy, k * yz, k * zz, k
