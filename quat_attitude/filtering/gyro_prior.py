"""What is believed of the gyro's bias beforehand, which keeps motion from passing for bias."""

from math import hypot, radians

import numpy as np

from ..rotation.scalar import Vec
from .kalman import Gaussian, Kalman
from .mixture import Grade, Mixture, mixture
from .model import GYRO_BIAS
from .motion import Motion
from .scales import GATE, VERDICT_SECONDS

# Calibrated, fair and raw: the bias on an axis in rad/s, and how common that is.
GRADES = (Grade(radians(0.05)), Grade(radians(0.3)), Grade(weight=1.5))
BIAS_SIGMAS = 1.8  # gyro_bias_limit, in standard deviations of a raw gyro's bias
# Once the bias is known this well, the grades' shares change slowly, and are renewed only so often.
KNOWN_BIAS, RENEW_WINDOWS = radians(0.15), 15


class GyroPrior:
    def __init__(self, gyro_bias_limit: float) -> None:
        self.variance = (gyro_bias_limit / BIAS_SIGMAS) ** 2  # of a raw gyro, as the filter has it
        self._mixture: Mixture | None = None
        self._windows, self._walked, self._size = 0, 0.0, 0.0
        self._vertical_unseen = self.withholds = True

    def raw(self, kalman: Kalman, motion: Motion, up: Vec) -> Gaussian:
        """The filter's estimate, less what gravity tells an upright body about the vertical:
        pitch and roll that follow the acceleration fake that bias well. A plainly raw gyro in
        something that is no vehicle has more to lose without it."""
        self._vertical_unseen &= motion.upright or motion.seconds < VERDICT_SECONDS
        exempt = motion.tumbles and self._size > GATE * GRADES[1].sigma
        self.withholds = self._vertical_unseen and motion.upright and not exempt
        if not self.withholds:
            return Gaussian(kalman.x, kalman.P)
        column = np.dot(up, kalman.P[GYRO_BIAS])
        variance = column[GYRO_BIAS].dot(up)
        column /= variance
        regained = column * max(self.variance - variance, 0.0)
        x = kalman.x - column * kalman.x[GYRO_BIAS].dot(up)
        return Gaussian(x, kalman.P + regained[:, None] * column)

    def hand_over(self, kalman: Kalman, motion: Motion, up: Vec) -> None:
        """An aid is about to measure the bias about the vertical, so the filter may keep it."""
        kalman.x, kalman.P = self.raw(kalman, motion, up)
        self._vertical_unseen = False

    def posterior(self, raw: Gaussian, walk: float) -> Gaussian:
        """Over the grades. In this window any gyro's bias has walked by this variance."""
        self._windows, self._walked = self._windows + 1, self._walked + walk
        known = sum(raw.P.diagonal()[GYRO_BIAS].tolist()) < KNOWN_BIAS**2
        if not (known and self._mixture and self._windows % RENEW_WINDOWS):
            self._mixture = mixture(raw, GYRO_BIAS, GRADES, 1.0, self._walked, self.variance)
        best = self._mixture.apply(raw)
        self._size = hypot(*best.x[GYRO_BIAS].tolist())
        return best
