"""The smoother: a Rauch-Tung-Striebel pass back over the windows that the filter has closed."""

import pickle
import tempfile
import weakref
from array import array
from collections.abc import Iterator, Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotation import algebra, forms
from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from ..samples import Covariance
from ..settings import Settings
from . import uncertainty
from .heading import Heading
from .inertial import InertialFilter
from .kalman import Gaussian, Transition
from .model import GYRO_BIAS, TILT, YAW, YAW_STEP
from .north import BackwardPass, North, NorthSource, SmoothedYaw, Tilt
from .ranking import Ranking, better_tilt
from .scales import UNKNOWN_VARIANCE
from .world import World

IN_MEMORY = 33_554_432  # bytes; more go to a temporary file
UNMODELLED_SHARE = 0.25  # of the tilt's variance beyond the model's, left after smoothing


class Record(NamedTuple):
    """One window of the inertial filter."""

    stamp: int
    level_q_strapdown: Quat
    yaw: float
    yaw_variance: float
    # The offset and the variance of yaw if no source answers in the backward pass. If one did
    # going forward, it has taken that back.
    carried: tuple[float, float]
    added_tilt_variance: float
    added_yaw_variance: float
    x: Array  # up to the gyro's bias
    tilt_covariance: Array
    transition: Transition
    sources: dict[str, Any]  # the record of each source of north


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
    """The filter's records are large, so they go to a file, which smoothers may share."""

    def __init__(self, settings: Settings, file: IO[bytes]) -> None:
        self._world = World(settings.world_frame)
        self._file = file
        self._places = array("q")  # of the records in the file
        self._sources: Mapping[str, NorthSource] = {}
        self._ranking = Ranking()
        # From the Kalman filter's last estimate to the posterior over the grades of gyro.
        self._last_change = Gaussian(np.empty(0), np.empty(0))

    def add(
        self, stamp: int, inertial: InertialFilter, heading: Heading, added: uncertainty.Added
    ) -> None:
        kalman, posterior = inertial.kalman, inertial.posterior
        self._last_change = Gaussian(posterior.x - kalman.x, posterior.P - kalman.P)
        self._sources, self._ranking = heading.sources, heading.ranking
        record = Record(
            stamp,
            inertial.level_q_strapdown,
            inertial.yaw,
            heading.unaided.value,
            (heading.gyro_offset, UNKNOWN_VARIANCE if heading.has_north else heading.variance),
            UNMODELLED_SHARE * added.lasting_tilt + added.momentary_tilt,
            added.momentary_yaw,
            kalman.x[: GYRO_BIAS.stop],
            kalman.P[TILT, TILT],
            kalman.transition(),
            {name: source.record() for name, source in self._sources.items()},
        )
        self._places.append(self._file.tell())
        pickle.dump(record, self._file)

    def clear(self) -> None:
        del self._places[:]
        self._sources = {}

    def finish(self) -> Path | None:
        count = len(self._places)
        if not count:
            return None
        stamps = np.empty(count, np.int64)
        levels = np.empty((count, 4))
        angles = np.empty((count, 3))  # the correction of the tilt, then the turn to ENU
        covariances = np.empty((count, 9))
        biases = np.empty((count, 3))
        disturbed = np.zeros(count, np.bool_)
        ranked = sorted(self._sources.items(), key=lambda item: -item[1].rank)
        passes = {name: source.backward_pass() for name, source in ranked}
        change = self._last_change
        for row, record in self._records_backwards():
            x = record.x + change.x[: len(record.x)]
            yaw = _smoothed_yaw(record, x, change.x, passes, self._ranking)
            tilt, tilt_covariance = _smoothed_tilt(record, x, change.P, yaw.tilt)
            stamps[row] = record.stamp
            levels[row] = record.level_q_strapdown
            angles[row] = (*tilt, yaw.turn)
            covariances[row] = self._covariance(record, tilt_covariance, yaw)
            biases[row] = yaw.gyro_bias
            disturbed[row] = yaw.magnetic_disturbance
            change = record.transition.back(change)
        self.clear()
        return Path(stamps, self._corrections(levels, angles), covariances, biases, disturbed)

    def _covariance(self, record: Record, tilt: Vec, yaw: SmoothedYaw) -> Covariance:
        yaw_variance = yaw.variance + record.added_yaw_variance
        return uncertainty.published_covariance(tilt, yaw_variance, self._world, yaw.turn)

    def _corrections(self, levels: Array, angles: Array) -> Array:
        """`world_q_strapdown` for each window."""
        for axes in (1.0, 1.0, 0.0), (0.0, 0.0, 1.0):
            levels = algebra.multiply(forms.wxyz_from_rotvec(angles * axes), levels)
        corrections = algebra.multiply(self._world.q_enu, levels)
        algebra.make_continuous(corrections, corrections[0])
        return corrections

    def _records_backwards(self) -> Iterator[tuple[int, Record]]:
        for row in reversed(range(len(self._places))):
            self._file.seek(self._places[row])
            yield row, pickle.load(self._file)


def _smoothed_yaw(
    record: Record,
    x: Array,
    change: Array,
    passes: Mapping[str, BackwardPass | None],
    ranking: Ranking,
) -> SmoothedYaw:
    """That of the sources of north, or else the gyro's. `passes` has the highest rank first."""
    turn = record.yaw + x.item(YAW.start) + x.item(YAW_STEP.start)
    unaided = SmoothedYaw(turn, record.yaw_variance, x[GYRO_BIAS])
    answers = {
        name: answer
        for name, backward in passes.items()
        if backward and (answer := backward.step(record.sources.get(name), change, unaided))
    }
    if not answers:
        offset, variance = record.carried
        return SmoothedYaw(turn + offset, variance, unaided.gyro_bias)
    if len(answers) == 1:
        return next(iter(answers.values()))
    norths = {name: North(answer.turn, answer.variance) for name, answer in answers.items()}
    holder, north = ranking.combine(norths)
    return SmoothedYaw(
        north.turn,
        north.variance,
        answers[holder].gyro_bias,
        any(answer.magnetic_disturbance for answer in answers.values()),
        next((answer.tilt for answer in answers.values() if answer.tilt), None),
    )


def _smoothed_tilt(
    record: Record, x: Array, change: Array, other: Tilt | None
) -> tuple[tuple[float, float], Vec]:
    """The error of the level frame about its x and y, and the covariance: xx, xy and yy."""
    (xx, xy), (_, yy) = (record.tilt_covariance + change[TILT, TILT]).tolist()
    covariance = (abs(xx) + record.added_tilt_variance, xy, abs(yy) + record.added_tilt_variance)
    own_x, own_y = x[TILT].tolist()
    if other is None:
        return (own_x, own_y), covariance
    other = Tilt(other.x - own_x, other.y - own_y, other.variance)
    (dx, dy), covariance = better_tilt(covariance, other)
    return (own_x + dx, own_y + dy), covariance


class Runs:
    """A smoother for each unbroken run of a recording, with the number of samples before it."""

    def __init__(self) -> None:
        self.smoothers: list[tuple[int, Smoother]] = []
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def start(self, samples: int, settings: Settings) -> Smoother:
        self.smoothers.append((samples, Smoother(settings, self._file)))
        return self.smoothers[-1][1]
