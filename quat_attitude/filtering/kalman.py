"""A Kalman filter's algebra, whatever its states mean."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..rotation.checks import Array


class Layout:
    """Gives each group of states its place in the state vector.

    A group has a standard deviation at the start (`sigma`), and a random walk per √s (`walk`).
    """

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
        start = self.size
        self.size += len(sigmas)
        self.sigmas = np.append(self.sigmas, sigmas)
        self.walks = np.append(self.walks, [walk] * len(sigmas))
        return slice(start, self.size)


class Gaussian(NamedTuple):
    x: Array
    P: Array


class Prediction(NamedTuple):
    """x ← F x + u, and P ← F P Fᵀ + diag(noise)."""

    F: Array
    u: Array
    noise: Array


class Tempering(NamedTuple):
    """Lets a measurement teach one combination of states, `axis · x[states]`, only in part."""

    states: slice
    axis: Array
    share: float  # of the information that the combination takes: from 0 for none to 1 for all


class Measurement(NamedTuple):
    """One to three observations of `H x`."""

    name: str
    H: Array  # its columns start at `first_state`, and may end before the last state
    observed: Array
    variance: float | Array  # of each observation, or their covariance matrix
    gate: float = inf  # the largest normalised innovation squared that is fused
    usable: bool = True  # False if the aid's own checks reject it; then it is only recorded
    first_state: int = 0
    tempering: Tempering | None = None


class Innovation(NamedTuple):
    """What the filter made of one measurement."""

    name: str
    value: Array  # observed - H x
    information: Array  # the inverse of its covariance, H P Hᵀ + R
    accepted: bool

    @property
    def covariance(self) -> Array:
        return _inverse(self.information, 0.0)

    @property
    def normalized_square(self) -> float:
        """Chi-square distributed, if the model is right."""
        return float(self.value.dot(self.information).dot(self.value))


class Transition(NamedTuple):
    """One step, as a Rauch-Tung-Striebel smoother needs it."""

    gain: Array  # from this step's state back to the one before: P Fᵀ (F P Fᵀ + Q)⁻¹
    state_change: Array  # made by this step's measurements
    covariance_change: Array

    def back(self, change: Gaussian) -> Gaussian:
        """From what smoothing adds to this step's estimate, to what it adds to the one before."""
        size = len(self.state_change)  # more states may have joined later
        x = self.gain.dot(change.x[:size] + self.state_change)
        P = self.gain.dot(change.P[:size, :size] + self.covariance_change).dot(self.gain.T)
        return Gaussian(x, P)


class Inflation(NamedTuple):
    states: slice
    variance: float | Array  # for each of them, or their covariance matrix
    name: str = ""  # of the measurement that it makes room for, if any


class Kalman:
    """It keeps the latest step's `prediction`, `inflations` and `fused` measurements, so that a
    larger filter can repeat that step."""

    def __init__(self, sigmas: Array) -> None:
        self.sigmas = sigmas  # with which the states started
        self.x: Array = np.zeros(len(sigmas))
        self.P: Array = np.diag(sigmas**2)
        self.prediction = Prediction(np.eye(len(sigmas)), self.x, self.x)
        self.inflations: list[Inflation] = []
        self.fused: list[Measurement] = []
        self.noise = self.x  # the latest step's process noise, with its diagonal inflations
        self._next_inflations: list[Inflation] = []
        self._next_resets: list[tuple[slice, ArrayLike]] = []
        self._FP = self.P
        self._predicted = Gaussian(self.x, self.P)

    def extend(self, sigmas: Array) -> None:
        """Append states that are independent of the rest."""
        size = len(self.x)
        P = np.diag(np.append(np.zeros(size), sigmas**2))
        P[:size, :size] = self.P
        self.P = P
        self.x = np.append(self.x, np.zeros(len(sigmas)))
        self.sigmas = np.append(self.sigmas, sigmas)

    def inflate(self, states: slice, variance: float | Array, name: str = "") -> None:
        """Add a variance or a covariance to the next step's noise, where a smoother sees it."""
        # One entry for each kind, since many gaps may come before the next step.
        for place, earlier in enumerate(self._next_inflations):
            same_kind = type(earlier.variance) is type(variance) and earlier.name == name
            if same_kind and earlier.states == states:
                self._next_inflations[place] = Inflation(states, earlier.variance + variance, name)
                return
        self._next_inflations.append(Inflation(states, variance, name))

    def reset(self, states: slice, variance: float = 0.0, value: ArrayLike = 0.0) -> None:
        """These states forget their past in the next step."""
        self._next_resets.append((states, value))
        self.inflate(states, variance)

    def predict(self, prediction: Prediction) -> None:
        F, u, noise = prediction
        if self._next_resets:
            F = F.copy()
            while self._next_resets:
                states, value = self._next_resets.pop()
                F[states] = 0.0
                u[states] = value
            prediction = Prediction(F, u, noise)
        self.prediction = prediction
        self.inflations = self._next_inflations
        self._next_inflations = []
        self.fused = []

        self._FP = F.dot(self.P)  # on matrices this small, dot is quicker than @
        P = self._FP.dot(F.T)
        P = (P + P.T) * 0.5  # or else rounding errors add up
        for states, variance, _ in self.inflations:
            if isinstance(variance, float):
                noise = noise.copy()
                noise[states] += variance
            else:
                P[states, states] += variance
        P.ravel()[:: len(u) + 1] += noise
        self.noise = noise
        self.x = F.dot(self.x) + u
        self.P = P
        self._predicted = Gaussian(self.x, P)

    def fuse(self, measurement: Measurement) -> Innovation:
        """K = P Hᵀ S⁻¹, x ← x + K (z - H x), P ← P - K H P, if the measurement passes its gate."""
        HP, value, information = self._compare(measurement)
        gate = measurement.gate
        accepted = measurement.usable and (
            gate == inf or bool(value.dot(information).dot(value) <= gate)
        )
        if accepted:
            before = Gaussian(self.x, self.P)
            gain_transposed = information.dot(HP)
            self.x = self.x + value.dot(gain_transposed)
            self.P = self.P - HP.T.dot(gain_transposed)
            if measurement.tempering:
                self._temper(before, measurement.tempering)
            self.fused.append(measurement)
        return Innovation(measurement.name, value, information, accepted)

    def innovation(self, measurement: Measurement) -> Innovation:
        """Without fusing the measurement."""
        _, value, information = self._compare(measurement)
        return Innovation(measurement.name, value, information, False)

    def shift(self, states: slice, change: Array) -> None:
        """The quantities whose errors these states are have been corrected by this much."""
        predicted = self._predicted.x.copy()
        predicted[states] -= change
        self._predicted = Gaussian(predicted, self._predicted.P)
        self.x = self.x.copy()
        self.x[states] -= change

    def transition(self) -> Transition:
        """Call after the step's measurements."""
        x, P = self._predicted
        gain = np.asarray(np.linalg.solve(P, self._FP).T, np.float64)
        return Transition(gain, self.x - x, self.P - P)

    def _temper(self, before: Gaussian, tempering: Tempering) -> None:
        """Take back a share of the information that the latest update gave one combination of
        states. What the other states are, given that combination, stays as the update left it."""
        states, axis, share = tempering
        column = axis.dot(self.P[states])
        mean, variance = float(axis.dot(self.x[states])), float(axis.dot(column[states]))
        old_mean = float(axis.dot(before.x[states]))
        old_variance = float(axis.dot(before.P[states, states]).dot(axis))
        new_variance = 1 / ((1 - share) / old_variance + share / variance)
        new_mean = new_variance * ((1 - share) * old_mean / old_variance + share * mean / variance)
        self.x += column * ((new_mean - mean) / variance)
        self.P += (column * ((new_variance - variance) / variance**2))[:, None] * column

    def _compare(self, measurement: Measurement) -> tuple[Array, Array, Array]:
        """`H P`, the innovation, and the inverse of its covariance."""
        _, H, observed, variance, _, _, first, _ = measurement
        states = slice(first, first + H.shape[1])
        HP = H.dot(self.P[states])
        predicted_covariance = HP[:, states].dot(H.T)
        if isinstance(variance, float):
            information = _inverse(predicted_covariance, variance)
        else:
            information = _inverse(predicted_covariance + variance, 0.0)
        return HP, observed - H.dot(self.x[states]), information


def _inverse(matrix: Array, extra: float) -> Array:
    """Of a symmetric matrix with `extra` added to its diagonal; numpy's is far slower."""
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
