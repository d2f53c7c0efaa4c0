"""What is believed of the gyro's bias beforehand, which keeps motion from passing for bias.

The Kalman filter starts with the wide prior of a raw gyro. Two things are added here.

Grades: most gyros are better than raw. `posterior` gives the estimate over all grades.

Tempering: in an upright body, gravity observes the bias about the vertical only weakly, and pitch
and roll that follow the acceleration imitate that bias well. So gravity may teach that bias only as
far as the body really tilts.
"""

from collections.abc import Callable
from math import exp, radians, sqrt

import numpy as np

from ..rotation.checks import Array
from .kalman import Gaussian, Kalman, Tempering
from .mixture import Grade, Mixture, mixture
from .model import GYRO_BIAS
from .motion import Motion

# The sigma of the bias on an axis, in rad/s, and how common such a gyro is. The last one is raw.
GRADES = (Grade(radians(0.05)), Grade(radians(0.3)), Grade(radians(1.0)), Grade(weight=0.7))
BIAS_SIGMAS = 1.8  # gyro_bias_limit, in standard deviations of a raw gyro's bias
ODD_AXIS_CHANCE = 0.02  # that one axis is raw although the other two are good
# Once the bias is known this well, the mixture changes slowly. It is then renewed only after so
# many windows, or when the bias's variance has grown by this factor.
KNOWN_BIAS, RENEW_WINDOWS, RENEW_GROWTH = radians(0.15), 15, 1.2
# With a larger sigma of the vertical bias, even a weak observation of it is better than none.
POORLY_KNOWN_BIAS = radians(0.7)
UNTEMPERED_SHARE = 0.99  # above which tempering is not worth its time


class GyroPrior:
    def __init__(self, gyro_bias_limit: float) -> None:
        self.variance = (gyro_bias_limit / BIAS_SIGMAS) ** 2  # of a raw gyro's bias on an axis
        self.vertical_variance = self.variance  # of the vertical bias now, over all grades
        self.remembered: list[Grade] = []  # see memory.py; the decision on rest does without it
        self._mixture: Mixture | None = None
        self._mixed_variance = 0.0  # of the bias, when that was worked out
        self._windows = 0
        self._walked = 0.0  # the variance that any gyro's bias has gained since the start

    def posterior(self, kalman: Kalman, motion: Motion) -> Gaussian:
        """The estimate over all grades. Call once in each window, after the measurements."""
        raw = Gaussian(kalman.x, kalman.P)
        self._windows += 1
        self._walked += kalman.noise.item(GYRO_BIAS.start)
        variance = sum(raw.P.diagonal()[GYRO_BIAS].tolist())
        settled = variance < min(KNOWN_BIAS**2, RENEW_GROWTH * self._mixed_variance)
        if not (settled and self._mixture and self._windows % RENEW_WINDOWS):
            self._mixed_variance = variance
            grades = (*GRADES, *self.remembered)
            self._mixture = mixture(raw, GYRO_BIAS, grades, 1.0, self._walked, self.variance)
        best = self._mixture.apply(raw)
        up = motion.usual_up
        self.vertical_variance = abs(float(up.dot(best.P[GYRO_BIAS, GYRO_BIAS]).dot(up)))
        return best

    def tempering(self, motion: Motion) -> Tempering | None:
        """How much gravity may teach of the vertical bias in this window. None if all of it.

        A body that only sways, such as a boat, shows that bias weakly. That is used while the
        bias is poorly known. A car's roll and pitch mostly follow its acceleration, and are not.
        """
        poorly_known = 1 / (1 + (POORLY_KNOWN_BIAS**2 / (self.vertical_variance + 1e-30)) ** 2)
        swaying = (1 - motion.vehicle) ** 2
        share = motion.tilts + (1 - motion.tilts) * swaying * poorly_known
        return Tempering(GYRO_BIAS, motion.usual_up, share) if share < UNTEMPERED_SHARE else None

    def about_axis(self, kalman: Kalman, up: Array) -> Callable[[float, float], float]:
        """A function of a bias about `up` and its variance: how much more likely that is over all
        grades than for a raw gyro. The bias on the other two axes tells which grade is likely."""
        bias, covariance = kalman.x[GYRO_BIAS], kalman.P[GYRO_BIAS, GYRO_BIAS]
        horizontal_squared = float(bias.dot(bias) - up.dot(bias) ** 2)
        horizontal_variance = abs(float(covariance.trace() - up.dot(covariance).dot(up))) / 2
        spreads = [grade.sigma**2 + self._walked for grade in GRADES]
        weights = [
            grade.weight * self._ratio(horizontal_squared / 2, horizontal_variance, spread) ** 2
            for grade, spread in zip(GRADES, spreads, strict=True)
        ]
        total = sum(weights)

        def likelihood_ratio(bias: float, variance: float) -> float:
            ratios = (self._ratio(bias * bias, variance, spread) for spread in spreads)
            graded = sum(weight * ratio for weight, ratio in zip(weights, ratios, strict=True))
            return ODD_AXIS_CHANCE + graded / total

        return likelihood_ratio

    def _ratio(self, bias_squared: float, variance: float, spread: float) -> float:
        """The Savage-Dickey ratio on one axis, for a grade whose bias has the variance `spread`."""
        total = variance + spread
        return sqrt((self.variance + spread) / total) * exp(-bias_squared / (2 * total))


def inflate_visible_bias(kalman: Kalman, variance: float, tempering: Tempering | None) -> None:
    """Gravity disagrees with the gyro. That casts doubt only on the axes which gravity sees.

    The grades stay as narrow as they were: after hard flying, a good gyro is still good.
    """
    covariance = variance * np.eye(3)
    if tempering:
        _, axis, share = tempering
        covariance -= variance * (1 - share**2) * np.outer(axis, axis)
    kalman.inflate(GYRO_BIAS, covariance)
