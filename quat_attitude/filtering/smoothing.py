"""The smoother: a Rauch-Tung-Striebel pass back over the windows that the filter has closed."""

import pickle
import tempfile
import weakref
from array import array
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotation import algebra, forms
from ..rotation.checks import Array
from ..rotation.scalar import Quat, wrap
from ..settings import Settings
from . import uncertainty
from .aids.field import SETTLED, Hypothesis, north
from .heading import Heading
from .inertial import InertialFilter
from .kalman import Transition
from .model import GYRO_BIAS, TILT, YAW, YAW_STEP
from .scales import UNKNOWN_VARIANCE
from .world import World

IN_MEMORY = 33_554_432  # bytes; more go to a temporary file
UNMODELLED_SHARE = 0.25  # of the tilt's variance beyond the model's, left after smoothing


class Step(NamedTuple):
    """One window of the inertial filter."""

    stamp: int
    level_q_strapdown: Quat
    yaw: float
    yaw_variance: float
    added: tuple[float, float]  # to the variances of tilt and yaw
    x: Array  # up to the gyro's bias
    tilt_covariance: Array
    transition: Transition


class CompassStep(NamedTuple):
    """The same window of the hypothesis that the compass held."""

    number: int  # of the hypothesis
    x: Array
    pull: Array  # from there to the posterior over the grades of sensor
    gain: Array
    state_change: Array
    variance: float
    disturbed: bool


class Path(NamedTuple):
    """The smoothed estimate, a row for each window."""

    stamps: NDArray[np.int64]
    corrections: Array  # world_q_strapdown
    covariance: Array
    gyro_bias: Array
    disturbed: NDArray[np.bool_]

    def at(
        self, stamps: NDArray[np.int64], strapdown: Array
    ) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        """The attitude, covariance, bias and disturbance of these samples."""
        # Each sample belongs to the first window that ends at or after it.
        rows = np.minimum(np.searchsorted(self.stamps, stamps), len(self.stamps) - 1)
        near = slice(max(rows[0] - 1, 0), rows[-1] + 1)
        times, knots = ((s - stamps[0]).astype(np.float64) for s in (stamps, self.stamps[near]))
        between = np.stack([np.interp(times, knots, c) for c in self.corrections[near].T], axis=1)
        wxyz = algebra.multiply(algebra.normalize(between), strapdown)
        return wxyz, self.covariance[rows], self.gyro_bias[rows], self.disturbed[rows]


class Smoother:
    """The filter's steps are large, so they go to a file, which smoothers may share."""

    def __init__(self, settings: Settings, file: IO[bytes]) -> None:
        self._settings, self._world, self._file = settings, World(settings.world_frame), file
        self._places = array("q")
        self._hypotheses: list[Hypothesis] = []

    def add(
        self,
        stamp: int,
        inertial: InertialFilter,
        heading: Heading,
        unmodelled: float,
        *momentary: float,
    ) -> None:
        """The variances are those of uncertainty.py."""
        kalman, held, compass = inertial.kalman, heading.compass.held, None
        self._last = inertial.posterior.x - kalman.x, inertial.posterior.P - kalman.P
        yaw = inertial.yaw, heading.unaided.value
        added = UNMODELLED_SHARE * unmodelled + momentary[0], momentary[1]
        state = kalman.x[: GYRO_BIAS.stop], kalman.P[TILT, TILT]
        step = Step(stamp, inertial.level, *yaw, added, *state, kalman.transition())
        if held:
            self._hypotheses += [] if held in self._hypotheses[-1:] else [held]
            gain, change, _ = held.kalman.transition()
            number, verdict = len(self._hypotheses) - 1, (held.variance, heading.compass.disturbed)
            compass = CompassStep(number, held.kalman.x, held.pull, gain, change, *verdict)
        self._places.append(self._file.tell())
        pickle.dump((step, compass), self._file)

    def clear(self) -> None:
        del self._places[:], self._hypotheses[:]

    def finish(self, with_north: bool) -> Path | None:
        if not (count := len(self._places)):
            return None
        stamps, disturbed = np.empty(count, np.int64), np.zeros(count, np.bool_)
        levels, angles = np.empty((count, 4)), np.empty((count, 3))
        bias, published = np.empty((count, 3)), np.empty((count, 9))
        (change, spread), compass = self._last, _North(self._hypotheses)
        for row, step, compass_step in self._steps_backwards():
            x = step.x + change[: len(step.x)]
            yaw, variance = step.yaw + x.item(YAW.start) + x.item(YAW_STEP.start), step.yaw_variance
            bias[row] = x[GYRO_BIAS]
            if with_north and self._hypotheses:
                yaw, variance = compass.step(compass_step, yaw, variance, bias[row])
                yaw -= self._settings.declination
                disturbed[row] = bool(compass_step and compass_step.disturbed)
            stamps[row], levels[row] = step.stamp, step.level_q_strapdown
            angles[row] = (*x[TILT], yaw)
            (xx, xy), (_, yy) = (step.tilt_covariance + spread[TILT, TILT]).tolist()
            tilt = (abs(xx) + step.added[0], xy, abs(yy) + step.added[0])
            published[row] = uncertainty.published_covariance(
                tilt, variance + step.added[1], self._world, yaw
            )
            gain, state_change, covariance_change = step.transition
            known = len(state_change)  # the states for wheels may have joined later
            change = gain.dot(change[:known] + state_change)
            spread = gain.dot(spread[:known, :known] + covariance_change).dot(gain.T)
        for axes in (1.0, 1.0, 0.0), (0.0, 0.0, 1.0):
            levels = algebra.multiply(forms.wxyz_from_rotvec(angles * axes), levels)
        corrections = algebra.multiply(self._world.q_enu, levels)
        algebra.make_continuous(corrections, corrections[0])
        self.clear()
        return Path(stamps, corrections, published, bias, disturbed)

    def _steps_backwards(self) -> Iterator[tuple[int, Step, CompassStep | None]]:
        for row in reversed(range(len(self._places))):
            self._file.seek(self._places[row])
            step, compass_step = pickle.load(self._file)
            yield row, step, compass_step


class Runs:
    """A smoother for each unbroken run of a recording, with the number of samples before it."""

    def __init__(self) -> None:
        self.smoothers: list[tuple[int, Smoother]] = []
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def start(self, samples: int, settings: Settings) -> Smoother:
        self.smoothers.append((samples, Smoother(settings, self._file)))
        return self.smoothers[-1][1]


class _North:
    """The same pass over each hypothesis that the compass held. Where that did not know north, or
    was later overruled by one with more evidence, the gyro carries north back from later."""

    def __init__(self, hypotheses: list[Hypothesis]) -> None:
        self._hypotheses, self._number, self._change = hypotheses, -1, np.zeros(0)
        self._turn = self._yaw_variance = 0.0  # from the gyro's yaw to north; that yaw's variance
        self._variance = 2 * UNKNOWN_VARIANCE

    def step(
        self, step: CompassStep | None, yaw: float, variance: float, bias: Array
    ) -> tuple[float, float]:
        """From the gyro's yaw and variance to north's. Improves `bias` in place."""
        carried = self._variance + abs(self._yaw_variance - variance)
        if step:
            x = step.x + (change := self._change if step.number == self._number else step.pull)
            self._number, self._change = step.number, step.gain.dot(change + step.state_change)
            held, *later = self._hypotheses[step.number : step.number + 2]
            overruled = any(not each.continues and each.evidence > held.evidence for each in later)
            own = UNKNOWN_VARIANCE if overruled else step.variance
            if own < max(carried, SETTLED**2):
                self._turn, self._yaw_variance = wrap(north(x) - yaw), variance
                bias[:] = x[GYRO_BIAS]
                self._variance = carried = min(own, carried)
        return yaw + self._turn, carried
