"""The one home of yaw: what holds it when, and with which variance.

    What holds yaw       When                           Its variance
    a source of north    while one has an answer;       that source's own
                         of several, see ranking.py
    the gyro             otherwise                      `YawVariance`, which grows from the last
                                                        known value

Either way, yaw is a turn about the vertical from the level frame to ENU. When a source falls away,
the gyro carries on from its last answer. A yaw that the user has set is kept as an offset, so that
it does not swing when north is found.

To a source's variance come a gap since its last answer, and the doubt whether a rest was a turn.
attitude.py then adds what belongs to the moment of publishing: timing, and a pending correction.
"""

from collections.abc import Mapping

import numpy as np

from ..rotation.scalar import ZERO, Vec
from ..samples import GYRO, Twist, Window
from .aid import Readings
from .inertial import InertialFilter
from .model import YAW, YAW_STEP
from .north import North, NorthSource, Situation, Tilt
from .ranking import Ranking
from .scales import UNKNOWN_VARIANCE
from .uncertainty import YawVariance


class Heading:
    def __init__(self, inertial: InertialFilter) -> None:
        self.sources: dict[str, NorthSource] = {}
        self.source = GYRO  # the name of what holds yaw now
        self.unaided = YawVariance(0.0)
        self._inertial = inertial
        self._answers: Mapping[str, North] = {}  # of the sources that have one
        self.ranking = Ranking()
        self._had_north = False
        self._north: North | None = None  # the answer that holds yaw
        self._gyro_offset = 0.0  # from the inertial filter's yaw to where north last left it
        self._user_offset = 0.0
        self._was_set = False
        self._gap_variance = 0.0  # of a turn that went unseen since the sources last answered

    @property
    def yaw(self) -> float:
        turn = self._north.turn if self._north else self._inertial.yaw + self._gyro_offset
        return turn + self._user_offset

    @property
    def variance(self) -> float:
        if self._north:
            return self._north.variance + self._gap_variance + self._inertial.rest.doubt.north
        return UNKNOWN_VARIANCE if self._awaits_north() else self.unaided.value

    @property
    def gyro_offset(self) -> float:
        """From the inertial filter's yaw to where north last left it."""
        return self._gyro_offset

    @property
    def tilt(self) -> Tilt | None:
        return next((answer.tilt for answer in self._answers.values() if answer.tilt), None)

    @property
    def tilt_gain(self) -> float:
        return self._north.tilt_gain if self._north else 0.0

    @property
    def has_north(self) -> bool:
        return self._north is not None

    @property
    def gyro_bias(self) -> Vec | None:
        """A source's own estimate. Its corrections make yaw follow that bias."""
        for answer in self._answers.values():
            if answer.gyro_bias:
                return answer.gyro_bias
        return None

    @property
    def magnetic_disturbance(self) -> bool:
        return any(answer.magnetic_disturbance for answer in self._answers.values())

    def set_yaw(self, yaw: float) -> None:
        if self._north and self._north.provisional:
            self._fall_back_to_gyro()
        self._user_offset += yaw - self.yaw
        self._was_set = True
        self._restart_unaided(0.0)

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance. The Kalman filter must know, for
        its aids. Its variance is only published in part, so `unaided` is told as well."""
        self._inertial.kalman.inflate(YAW_STEP, variance)
        self.unaided.add(variance)
        self._gap_variance += variance
        for source in self.sources.values():
            source.skip(variance)

    def check(self, window: Window) -> None:
        """After the inertial filter's `update`: allow for what has gone wrong in this window."""
        inertial = self._inertial
        if window.gyro_lost is not ZERO:
            self.unaided.add(float(np.square(inertial.up).dot(window.gyro_lost)))
        self.drop_lost_source()
        self._gap_variance = 0.0
        discredited = [name for name, source in self.sources.items() if source.discredited]
        for name in discredited:
            self.ranking.forget(name)
        misled = bool(discredited) and not self._was_set
        if inertial.gyro_wrong or inertial.support.yaw_unknown or misled:
            self._restart_unaided(UNKNOWN_VARIANCE)

    def conclude(
        self, dt: float, readings: Mapping[str, Readings], forward: Vec, unmodelled_tilt: float
    ) -> None:
        """After the inertial filter's `conclude`. `forward` is the base's x in the IMU's frame."""
        self.unaided.update(self._inertial, dt)
        if not self.sources:
            return
        situation = self._situation(readings, forward, unmodelled_tilt)
        for source in self.sources.values():
            source.conclude(situation)
        self.drop_lost_source()
        self.choose_source(dt)

    def choose_source(self, dt: float = 0.0) -> None:
        """`dt` is the time since the sources were last compared."""
        self._ask_sources()
        # A yaw that was set must not swing, so it waits for an answer that is final.
        waits = self._was_set and not self._north
        eligible = {
            name: answer
            for name, answer in self._answers.items()
            if not (waits and answer.provisional)
        }
        if not eligible:
            return
        self.source, north = self.ranking.combine(eligible, dt)
        if len(eligible) > 1:
            for name in eligible:
                wrong = self.ranking.clear_offsets(name)
                self.sources[name].others_differ({self.sources[k].rank: wrong[k] for k in wrong})
        if not self._north:
            self._user_offset = self.yaw - north.turn if self._was_set else 0.0
        self._north = north
        self._had_north = True

    def drop_lost_source(self) -> None:
        """If the source that holds yaw no longer has an answer, let the gyro carry on."""
        if self._north and self.sources[self.source].north() is None:
            self._restart_unaided(self.variance)
            self._fall_back_to_gyro()
            self._ask_sources()

    def _ask_sources(self) -> None:
        """The highest rank comes first."""
        names = sorted(self.sources, key=lambda name: -self.sources[name].rank)
        answers = {name: self.sources[name].north() for name in names}
        self._answers = {name: answer for name, answer in answers.items() if answer}

    def _awaits_north(self) -> bool:
        if self._was_set or self._had_north:
            return False
        return any(source.awaited for source in self.sources.values())

    def _situation(
        self, readings: Mapping[str, Readings], forward: Vec, unmodelled_tilt: float
    ) -> Situation:
        inertial = self._inertial
        # A gentle start cannot prove the wheels right, so it is enough that they are not suspect.
        uses_wheels = inertial.support.measures_velocity or inertial.support.straight
        odometry = (due for due in readings.values() if due and isinstance(due[0][1], Twist))
        return Situation(
            inertial.level_q_strapdown,
            inertial.posterior,
            inertial.yaw,
            self.unaided.value,
            inertial.rest.at_rest,
            inertial.rest.holds_yaw,
            inertial.support.measures_vertical_bias,
            next(odometry, ()) if uses_wheels else (),
            forward,
            unmodelled_tilt,
        )

    def _fall_back_to_gyro(self) -> None:
        self._gyro_offset = self.yaw - self._user_offset - self._inertial.yaw
        self._north = None
        self.source = GYRO

    def _restart_unaided(self, variance: float) -> None:
        """From here on, a better bias must not correct the drift that came before."""
        self._inertial.kalman.reset(YAW)
        self._inertial.rest.forget_yaw()
        self.unaided = YawVariance(variance, self._inertial.yaw)
