"""A Kalman filter's algebra, whatever its states mean."""

from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array


class Layout:
    """Gives each group of states its place in the vector."""

    def __init__(self) -> None:
        self.size = 0
        self.sigmas: Array = np.empty(0)
        self.wanders: Array = np.empty(0)

    def add(self, size: int, sigma: float, wander: float = 0.0) -> slice:
        self.size += size
        self.sigmas = np.append(self.sigmas, [sigma] * size)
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
        self._forgotten: list[slice] = []
        self._predicted = (self.P, self.x, self.P)

    def widen(self, part: slice, variance: float | Array) -> None:
        """Add to the next step's noise, where a smoother sees it."""
        self._added.append((part, variance))

    def forget(self, *parts: slice) -> None:
        """These start from zero in the next step."""
        self._forgotten += parts

    def predict(self, F: Array, x: Array, noise: Array) -> None:
        """`x` is the state after the transition `F`."""
        if self._forgotten:
            F = F.copy()
            while self._forgotten:
                part = self._forgotten.pop()
                F[part] = x[part] = 0.0
        carried = F.dot(self.P)
        P = carried.dot(F.T)
        diagonal = P.ravel()[:: len(x) + 1]
        diagonal += noise
        while self._added:
            part, variance = self._added.pop()
            diagonal[part] += variance
        self._predicted = (carried, x, P)
        self.x, self.P = x, P

    def observe(self, part: slice, value: Array | float, variance: float) -> None:
        """A measurement of two or more states themselves."""
        block = self.P[part, part]
        if len(block) == 2:  # by hand, in a third of the time
            (a, b), (_, d) = block.tolist()
            a, d = a + variance, d + variance
            inverse = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
        else:
            inverse = np.linalg.inv(block + variance * np.eye(len(block)))
        gain = self.P[:, part].dot(inverse)
        self.x = self.x + gain.dot(value - self.x[part])
        P = self.P - gain.dot(self.P[part])
        self.P = (P + P.T) * 0.5

    def misfit(self, part: slice, value: Array, variance: float) -> float:
        """Squared standard deviations between such a measurement and the estimate."""
        off = value - self.x[part]
        return float(off @ np.linalg.solve(self.P[part, part] + variance * np.eye(len(off)), off))

    def transition(self) -> Transition:
        """Call after the step's measurements."""
        carried, x, P = self._predicted
        return Transition(
            np.asarray(np.linalg.solve(P, carried).T, np.float64), self.x - x, self.P - P
        )
