"""Rest, as the measurement that yaw did not change, and the decision between bias and a turn."""

from collections import deque
from collections.abc import Iterable
from math import hypot, radians, sqrt

import numpy as np

from ...rotation.checks import Array
from ...rotation.scalar import Vec, cross
from ...samples import Window
from ...settings import Settings
from ..aid import Aid, Step
from ..kalman import Gaussian, Kalman, Measurement
from ..model import GYRO_BIAS, GYRO_MATRIX, STILL_ANGLE_NOISE, YAW, YAW_STEP
from ..scales import DRIFT_SECONDS, GATE, MANOEUVRE_SECONDS, SITUATION_SECONDS, VIBRATION_SECONDS
from ..steadiness import MEMORY_SECONDS, RATE_RESOLUTION, WAIT, Stillness

DELAY = 6  # windows by which readings are used late, so that none holds the start of a turn
BIAS_NOISE = radians(0.05)  # rad/√s; a gyro's flicker keeps a short rest from telling more
LULL_RATE = radians(0.3)  # rad/s that a slow motion may keep up through a short steady spell
LARGEST_BIAS = 0.5  # rad/s; no gyro is sold with more
# A bias changes on all axes: about the vertical by up to this many times as much as across it.
AXES_RATIO = 2.0
MISALIGNMENT = 0.15  # share of a true turn that a raw gyro shows across the vertical

NO_TURN, NO_TILTING = "rest_no_turn", "rest_no_tilting"  # the names of its measurements

_ROWS = np.eye(GYRO_BIAS.stop)


class Rest(Aid):
    """Call `detect` before the Kalman filter's step, and fuse the measurements after it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.found = self.ever = False
        self.holds = False  # whether it has lasted, so that its corrections of yaw are of noise
        self.unexplained = 0.0  # variance of a turn in this window that may have passed for bias
        self.stillness = Stillness()
        self.vertical: Measurement | None = None
        self.level: Measurement | None = None
        self._limit = settings.gyro_bias_limit
        self._recent: deque[Vec] = deque(maxlen=DELAY)
        self._seconds = self._sway = self._swayed = 0.0
        self._last_bias: Array | None = None  # at the latest rest
        self._first: tuple[float, Array] | None = None  # this rest's first rate, and the bias then

    def detect(self, window: Window, kalman: Kalman, raw: Gaussian, graded: Gaussian) -> None:
        """After `stillness` has seen the window. The estimates: for any gyro; over the grades."""
        still, dt, was_found = self.stillness, window.seconds, self.found
        self._seconds += dt
        self._recent.append(window.gyro)
        self.found, self.vertical, self.level, self.unexplained = False, None, None, 0.0
        self._first = self._first if still.creeping.seconds > 2 * dt else None
        if still.waits > 1 or self._first or self._sway:
            up, bias = np.array(still.up), graded.x[GYRO_BIAS]
            # Rest is likely at the start, and after long: then the gyro may be of any grade.
            likely = still.seconds > min(SITUATION_SECONDS, self._seconds / 2)
            if still.waits > 1 and self._is_bias(kalman, raw if likely else graded, up, dt):
                self.found, self.ever, self._last_bias = True, True, bias
                self._measure(kalman, up, graded.x, was_found, dt)
            self._allow_for_sway(bias, dt)
        self.holds = self.found and still.seconds > MEMORY_SECONDS

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        return filter(None, (self.vertical, self.level))

    def _measure(self, kalman: Kalman, up: Array, x: Array, goes_on: bool, dt: float) -> None:
        still, bias, rate = self.stillness, x[GYRO_BIAS], np.array(self._recent[0])
        rate -= x[GYRO_MATRIX].reshape(3, 3).dot(rate)
        # A short spell may be a lull in a slow motion. Its variance falls with the fourth power.
        lull = 0.0 if still.parked else (LULL_RATE / still.waits**2) ** 2
        density = BIAS_NOISE**2 + still.turning.scatter * dt
        if not goes_on:  # the readings of the wait
            variance = density / min(still.seconds, MEMORY_SECONDS) + lull
            observed = np.array(still.turning.mean[:1])
            self.vertical = Measurement(NO_TURN, up.dot(_ROWS[GYRO_BIAS])[None], observed, variance)
            return
        lull *= still.seconds / 4  # the noise density that adds up to that
        variance = (density + lull) * dt
        # Under vibration the body may be driving straight, which is no reason to hold yaw.
        if still.parked or still.quiet or still.seconds > SITUATION_SECONDS:
            kalman.inflate(YAW_STEP, density * dt)
            variance = (STILL_ANGLE_NOISE**2 + lull) * dt
        self.vertical = Measurement(
            NO_TURN, _ROWS[YAW_STEP], up.dot(bias - rate)[None] * dt, variance
        )
        if still.quiet:  # or else vibration could hide a slow tilt
            H = _ROWS[GYRO_BIAS] - up[:, None] * up.dot(_ROWS[GYRO_BIAS])
            variance = (BIAS_NOISE**2 + lull) / dt + still.rates.scatter
            self.level = Measurement(NO_TILTING, H, rate - up * up.dot(rate), variance)

    def _is_bias(self, kalman: Kalman, belief: Gaussian, up: Array, dt: float) -> bool:
        """Whether the steady rate is bias. If it is, and news to the filter, make room for it."""
        still, bias, spread = self.stillness, belief.x[GYRO_BIAS], belief.P[GYRO_BIAS, GYRO_BIAS]
        along, seconds = still.turning.mean[0], still.seconds
        # A gyro with much bias across the vertical may have more about it.
        across = _across(still.rates.mean if still.quiet else bias, still.up)
        limit = self._limit * sum(map(abs, still.up)) + RATE_RESOLUTION
        limit += GATE * max(across - MISALIGNMENT * abs(along), 0.0)
        if abs(along) > limit or hypot(along, across) > LARGEST_BIAS:
            return False
        off, variance = along - float(up.dot(bias)), float(up.dot(spread).dot(up))
        share = dt / min(seconds, MEMORY_SECONDS)
        jump = _across(still.rates.mean - bias, still.up) if still.quiet else 0.0
        level_sigma = sqrt(
            abs(sum(spread.diagonal().tolist()) - variance) + share * still.rates.scatter
        )
        jumped = jump > GATE * level_sigma + LULL_RATE + MISALIGNMENT * abs(off)
        variance += share * still.turning.scatter
        if not jumped and off**2 < GATE**2 * variance + RATE_RESOLUTION**2:
            # The more it surprises, the longer it must last.
            return still.waits > off**2 / (variance + RATE_RESOLUTION**2) / GATE
        crept = 0.0 if self._last_bias is None else _across(bias - self._last_bias, still.up)
        crept = abs(off) < AXES_RATIO * crept - RATE_RESOLUTION
        # A rate that falls to nothing shows that what was taken for bias was a turn.
        ended = abs(along) + RATE_RESOLUTION < abs(off) / GATE
        first = not self.ever and seconds > self._seconds / 2
        news = first or jumped or crept or ended or (still.parked and seconds > SITUATION_SECONDS)
        if not news or (still.rates.seconds if jumped else seconds) < MANOEUVRE_SECONDS:
            return False
        # The new bias has been turning yaw for as long as it has been steady.
        change = GATE * off * np.append(-seconds, up)
        kalman.inflate(slice(YAW.start, GYRO_BIAS.stop), np.outer(change, change))
        kalman.inflate(GYRO_BIAS, (GATE * jump) ** 2)
        self.unexplained += (ended * off * (self._seconds - seconds)) ** 2
        return True

    def _allow_for_sway(self, bias: Array, dt: float) -> None:
        """A rate that creeps about the vertical alone may be a moored boat's, and no bias."""
        still, turning = self.stillness, self.stillness.creeping
        self._sway *= 1 - dt / DRIFT_SECONDS
        if self._first:
            noise = GATE * sqrt(turning.noise * dt / VIBRATION_SECONDS)
            usual = hypot(noise, RATE_RESOLUTION * self.found)  # a body that rocks gets no leeway
            usual += AXES_RATIO * _across(bias - self._first[1], still.up)
            self._sway = max(self._sway, GATE * (abs(turning.mean[0] - self._first[0]) - usual))
        elif self.found and turning.seconds > WAIT:
            self._first = (turning.recent[0], bias)
        before = self._swayed
        self._swayed = max(before + self._sway * dt, self._sway * turning.seconds)
        self.unexplained += self._swayed**2 - before**2


def _across(rate: Array | Vec, up: Vec) -> float:
    x, y, z = rate.tolist() if isinstance(rate, np.ndarray) else rate
    return hypot(*cross((x, y, z), up))
