"""A bank with one Kalman filter for every angle, at the cost of one filter.

A filter can only be linearised about an angle that is roughly known. But a turn by the angle α is
linear in w = (cos α, sin α). If w enters the model only as two constant states, then the filters
for all angles share one covariance and one gain, and their estimates and innovations are

    x(α) = x + D (w(α) - w̄)        ν(α) = ν - H D (w(α) - w̄)

The sensitivity D moves like any state: D ← F D, and D ← D - K H D. Each measurement adds
ν(α)ᵀ S⁻¹ ν(α) to the cost of the angle α, and p(α) ∝ exp(-cost / 2). The filter's own x is the
mean over all angles, and w̄ is the mean of w.
"""

from math import atan2, inf, pi

import numpy as np

from ....rotation.checks import Array
from ...kalman import Innovation, Kalman, Measurement, Prediction

ANGLES: Array = np.radians(np.arange(-180.0, 180.0, 2.0))  # at which the posterior is evaluated
_POINTS: Array = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])  # w for each of them
_GRID_VARIANCE = float(ANGLES[1] - ANGLES[0]) ** 2 / 12  # of the rounding to one of those angles
# Of the states w, which are given and not estimated. Zero would keep a smoother from inverting P.
GIVEN_SIGMA = 1e-7


class Bank(Kalman):
    """While it is `searching` for the angle. After `settle`, it is a plain Kalman filter."""

    def __init__(self, sigmas: Array, w: slice) -> None:
        super().__init__(sigmas)
        self._w = w
        self.search()

    def search(self, angle: float = 0.0, variance: float = inf) -> None:
        """Begin with this belief. The caller resets the states that depend on the angle."""
        self.searching = True
        self.weight = 1.0  # by which the next measurements count as evidence of the angle
        self.sensitivity: Array = np.zeros((len(self.x), 2))  # D
        self.sensitivity[self._w] = np.eye(2)
        self.sensitivity_change: Array = np.zeros_like(self.sensitivity)  # in the latest step
        self.shift(self._w, self.x[self._w])
        self._costs: Array = 2 * (1 - np.cos(ANGLES - angle)) / variance
        self._weigh()

    def forget(self, share: float) -> None:
        """This share of the evidence of the angle."""
        self._costs *= 1 - share

    def angle(self) -> tuple[float, float]:
        """The mean angle, and its variance."""
        cosine, sine = self.x[self._w].tolist()
        mean = atan2(sine, cosine)
        errors = (ANGLES - mean + pi) % (2 * pi) - pi
        return mean, float(self._probabilities.dot(errors**2)) + _GRID_VARIANCE

    def settle(self, angle: float) -> Array:
        """Keep the filter for this angle alone. Returns how its states depend on the angle."""
        cosine, sine = np.cos(angle), np.sin(angle)
        self._move_to(np.array((cosine, sine)))
        self.searching = False
        return np.asarray(self.sensitivity.dot((-sine, cosine)))

    def covariance(self, states: slice) -> Array:
        """Over all angles."""
        if not self.searching:
            return self.P[states, states]
        D = self.sensitivity[states]
        return np.asarray(self.P[states, states] + D.dot(self._spread).dot(D.T))

    def predict(self, prediction: Prediction) -> None:
        super().predict(prediction)
        if self.searching:
            self.sensitivity = self.prediction.F.dot(self.sensitivity)
            self.sensitivity_change = np.zeros_like(self.sensitivity)

    def fuse(self, measurement: Measurement) -> Innovation:
        """While searching, the gate and the returned innovation allow for every likely angle."""
        if not self.searching:
            return super().fuse(measurement)
        H = measurement.H
        HP, value, information = self._compare(measurement)
        HD = H.dot(self.sensitivity)
        overall = np.linalg.inv(np.linalg.inv(information) + HD.dot(self._spread).dot(HD.T))
        accepted = measurement.usable and bool(value.dot(overall).dot(value) <= measurement.gate)
        if accepted:
            values = value - self._offsets.dot(HD.T)
            self._costs += self.weight * (values.dot(information) * values).sum(axis=1)
            gain = information.dot(HP).T
            self.x = self.x + gain.dot(value)
            self.P = self.P - gain.dot(HP)
            change = gain.dot(HD)
            self.sensitivity = self.sensitivity - change
            self.sensitivity_change = self.sensitivity_change - change
            self._weigh()
        return Innovation(measurement.name, value, np.asarray(overall, np.float64), accepted)

    def _weigh(self) -> None:
        self._costs -= self._costs.min()
        weights = np.exp(self._costs / -2)
        self._probabilities = weights / weights.sum()
        mean = self._probabilities.dot(_POINTS)
        self._offsets = _POINTS - mean
        spread = (self._offsets.T * self._probabilities).dot(self._offsets)
        self._spread = spread + _GRID_VARIANCE * np.eye(2)
        self._move_to(mean)

    def _move_to(self, w: Array) -> None:
        """Let x, and the prediction that led to it, be those for this w."""
        step = w - self.x[self._w]
        self.shift(slice(None), (self.sensitivity_change - self.sensitivity).dot(step))
        self.x = self.x + self.sensitivity_change.dot(step)
