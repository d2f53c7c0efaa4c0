"""The one estimate of tilt, the gyro's yaw and the sensors' errors: one window's step."""

from collections.abc import Mapping
from copy import copy
from math import atan2, cos, hypot, sin

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import Learned, Window
from ..settings import GRAVITY, Settings
from . import model
from .aid import NO_SUPPORT, Aid, Readings, Step, combined
from .aids.gravity import Gravity
from .aids.rest import Rest
from .consistency import Consistency
from .fusion import Innovations, Usage, fuse_all
from .gyro_prior import GyroPrior, inflate_visible_bias
from .history import History
from .kalman import Gaussian, Kalman
from .levelling import LEVELLED_SIGMA, Levelling
from .memory import learned_bias, remembered_bias
from .model import ATTITUDE, GYRO_BIAS, LARGEST_BIAS, TILT, VELOCITIES, Model
from .motion import Motion

LARGEST_MATRIX = 0.1  # share of the rate; more is a wrong range, which must be told, not learned
# Each second, an excess residual of 1 rad² adds these variances, in rad² and (rad/s)².
TILT_INFLATION, BIAS_INFLATION = 0.29, 0.003
EXCESS_AGE = 3.5  # s for which a tilt error has lasted by the time it shows as an excess
# With over this share of its readings clipped, the accelerometer judges neither gyro nor rest.
UNFIT_CLIPPED_SHARE = 0.03
AIDED_SECONDS = 2.5  # of the mean that says how much the velocity has lately been measured
FALLING = GRAVITY / 2  # a shorter force gives no direction to level by

_LARGEST_GYRO_ERRORS = np.array([LARGEST_BIAS] * 3 + [LARGEST_MATRIX] * 9)


class InertialFilter:
    """Each error of tilt that it finds turns the level frame. Errors of yaw do not: they are summed
    in `yaw`, which is thus the turn that corrects the level frame's drift about the vertical."""

    def __init__(self, settings: Settings, history: History) -> None:
        self.level_q_strapdown: Quat = IDENTITY
        self.yaw = 0.0
        self.up: Vec = (0.0, 0.0, 1.0)  # in the body
        self.gyro_errors: Array = np.zeros(len(_LARGEST_GYRO_ERRORS))  # as they come off the rates
        self.gyro_wrong = False

        self.motion = Motion()
        self.consistency = Consistency()
        self.levelling = Levelling()
        self.prior = GyroPrior(settings.gyro_bias_limit)
        self.rest = Rest(settings, self.prior)
        self.support = NO_SUPPORT  # of all aids together
        self.velocity_aided = 0.0  # the share of the last few seconds with a measured velocity
        self.innovations: Innovations = {}  # of the latest window
        self.usage: dict[str, Usage] = {}  # of each sensor's aid that has joined

        self._gravity = Gravity(settings)
        self._sensor_aids: dict[str, Aid] = {}
        self._all_aids: dict[str, Aid] = {"rest": self.rest, "gravity": self._gravity}
        self._history = history
        self._layout = copy(model.STATES)
        self.rest.add_states(self._layout)
        self._model = Model(self._layout.walks)
        self._strapdown: Quat = IDENTITY  # at the end of the previous window

        sigmas = self._layout.sigmas.copy()
        sigmas[GYRO_BIAS] = np.sqrt(self.prior.variance)
        self.kalman = Kalman(sigmas)
        self.posterior = Gaussian(self.kalman.x, self.kalman.P)  # over the grades of gyro

    def join(self, name: str, aid: Aid) -> None:
        """Add an aid and its states."""
        size = self._layout.size
        aid.add_states(self._layout)
        self.kalman.extend(self._layout.sigmas[size:])
        self._model = Model(self._layout.walks)
        self._sensor_aids[name] = aid
        self.usage[name] = Usage()
        shared = {name: each for name, each in self._sensor_aids.items() if not each.isolated}
        isolated = {name: each for name, each in self._sensor_aids.items() if each.isolated}
        self._all_aids = {"rest": self.rest, **shared, "gravity": self._gravity, **isolated}

    def learned(self) -> dict[str, Learned]:
        return learned_bias(self.posterior)

    def remember(self, learned: Mapping[str, Learned]) -> None:
        self.prior.remembered = remembered_bias(learned)

    def turn_during_gap(self, readings: Mapping[str, Readings], seconds: float) -> float | None:
        """From the first aid that can tell."""
        for name, aid in self._sensor_aids.items():
            turn = aid.turn_during_gap(self.kalman, readings.get(name, ()), seconds)
            if turn is not None:
                return turn
        return None

    def skip(self, variance: float, strapdown: Quat | None = None) -> None:
        """The body tilted unseen, by an angle of this variance. A `strapdown` attitude is given
        if it has been turned across the gap."""
        self._strapdown = strapdown or self._strapdown
        self.kalman.inflate(TILT, variance)
        self.rest.interrupt()
        self.levelling.forget_gravity()
        if self.posterior.P[TILT, TILT].trace() / 2 + variance > LEVELLED_SIGMA**2:
            self.kalman.inflate(VELOCITIES, self.motion.manoeuvre_squared)
            self.consistency.begin_grace()
        self._interrupt_aids()

    def update(self, window: Window, strapdown: Quat, readings: Mapping[str, Readings]) -> None:
        """Predict and fuse. `window.accel` is None if it may not be used. Then call `conclude`."""
        self._look_for_rest(window, strapdown)
        step = self._describe(window, strapdown)
        self._prepare_aids(step, readings)
        step = self._judge_gyro(step)
        self._predict(step)
        self._gravity.weigh(self.consistency.excess_share, self.support.measures_velocity)
        self.innovations = fuse_all(self._all_aids, step, self.kalman)
        for name, aid in self._sensor_aids.items():
            self.usage[name].add(window.seconds, aid.in_use, self.innovations[name])

    def conclude(self) -> None:
        """Settle on the gyro's errors, and correct the attitude by the errors that go with them.

        The Kalman filter goes on describing a raw gyro, now relative to the corrected attitude.
        """
        self.posterior = self.prior.posterior(self.kalman, self.motion)
        best = self.posterior.x
        x, y, yaw_step, earlier_yaw = best[ATTITUDE].tolist()
        yaw = earlier_yaw + yaw_step
        # YAW_STEP stays, since the compass reads it in the next step. So YAW takes both parts.
        correction = np.array((x, y, 0.0, yaw))
        self.kalman.shift(ATTITUDE, correction)
        best[ATTITUDE] -= correction
        self._tilt_level_frame(x, y)
        self.yaw += yaw
        errors = best[model.GYRO_ERRORS]
        self.gyro_errors = np.minimum(
            np.maximum(errors, -_LARGEST_GYRO_ERRORS), _LARGEST_GYRO_ERRORS
        )
        for aid in self._sensor_aids.values():
            aid.corrected(correction)

    def _look_for_rest(self, window: Window, strapdown: Quat) -> None:
        rest = self.rest
        if window.accel_clipped > UNFIT_CLIPPED_SHARE:
            rest.interrupt()
        rest.detect(window, self.motion, self.support, self.kalman, self.posterior)
        self.motion.still = False
        if rest.at_rest and rest.spell and rest.spell.quiet:
            level_q_sensor = scalar.multiply(self.level_q_strapdown, strapdown)
            force = scalar.rotate(level_q_sensor, rest.spell.force)
            self.motion.still = not self.levelling.speeds_up(force)
            if self.motion.still:
                self.levelling.observe_gravity(force)

    def _describe(self, window: Window, strapdown: Quat) -> Step:
        force = self._level_force(window) if window.accel else None
        halfway = scalar.halfway(self._strapdown, strapdown)
        self._strapdown = strapdown
        x_row, y_row, self.up = scalar.matrix(scalar.multiply(self.level_q_strapdown, halfway))
        rotation = np.array(x_row + y_row + self.up).reshape(3, 3)
        self.motion.update(window, self.gyro_errors[:3].tolist(), self.up)
        return Step(
            window,
            self.level_q_strapdown,
            rotation,
            force,
            self.gyro_errors,
            self.motion,
            self._history,
            self.gyro_wrong,
            self.prior.tempering(self.motion),
        )

    def _level_force(self, window: Window) -> Vec | None:
        """In the level frame, which is first levelled again if it was lost."""
        force = scalar.rotate(self.level_q_strapdown, window.force)
        up = self.levelling.new_up(force, self.consistency.force)
        if not up:
            return force
        if hypot(*up) < FALLING:
            return None
        self._level_again(up, window)
        return scalar.rotate(self.level_q_strapdown, window.force)

    def _level_again(self, up: Vec, window: Window) -> None:
        x, y, z = up
        angle = atan2(hypot(x, y), z)
        bearing = atan2(y, x)
        self._tilt_level_frame(angle * sin(bearing), -angle * cos(bearing))
        self.kalman.reset(TILT, LEVELLED_SIGMA**2)
        self.kalman.reset(VELOCITIES, self.motion.restart(window))
        self.consistency.restart(hypot(x, y, z))
        if self.levelling.lost:
            self.levelling.lost = False
            self.consistency.begin_grace()
        self._interrupt_aids()

    def _prepare_aids(self, step: Step, readings: Mapping[str, Readings]) -> None:
        support = NO_SUPPORT
        for name, aid in self._sensor_aids.items():
            aid.prepare(step, self.kalman, readings.get(name, ()))
            support = combined(support, aid.support())
        self.support = support
        weight = step.window.seconds / (AIDED_SECONDS + step.window.seconds)
        self.velocity_aided += weight * (support.measures_velocity - self.velocity_aided)

    def _judge_gyro(self, step: Step) -> Step:
        """As far as the gyro disagrees with gravity, trust less what was learned of it."""
        window, kalman, consistency = step.window, self.kalman, self.consistency
        if window.gyro_lost is not ZERO:
            kalman.inflate(model.ANGLE, (step.rotation * window.gyro_lost).dot(step.rotation.T))
        if step.force is None or window.blind or window.accel_clipped > UNFIT_CLIPPED_SHARE:
            consistency.skip_window(window.seconds)
        else:
            consistency.judge(step.force, self.motion, self.support.residual, window.seconds)
        if excess := consistency.excess * window.seconds:
            old_error = model.old_tilt_error(EXCESS_AGE)
            kalman.inflate(slice(len(old_error)), TILT_INFLATION * excess * old_error)
            inflate_visible_bias(kalman, BIAS_INFLATION * excess, step.tempering)
        self.gyro_wrong = consistency.faulty or window.gyro_wrong
        if self.gyro_wrong == step.gyro_wrong:
            return step
        return step._replace(gyro_wrong=self.gyro_wrong)

    def _predict(self, step: Step) -> None:
        prediction = self._model.predict(step)
        model.renew_prior(self.kalman, prediction, step.window.seconds)
        for aid in self._all_aids.values():
            aid.predict(step, prediction)
        self.kalman.predict(prediction)

    def _interrupt_aids(self) -> None:
        for aid in self._sensor_aids.values():
            aid.interrupt()

    def _tilt_level_frame(self, x: float, y: float) -> None:
        turned = scalar.multiply(scalar.exp(x, y, 0.0), self.level_q_strapdown)
        self.level_q_strapdown = scalar.normalize(turned)
