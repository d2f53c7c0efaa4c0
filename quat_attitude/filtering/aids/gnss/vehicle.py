"""What the receiver's filter learns from the vehicle: its wheels, its direction, and rest."""

from collections import deque
from collections.abc import Iterator
from math import inf, radians

import numpy as np

from ....rotation import scalar
from ....samples import Window
from ...aid import Readings, Step
from ...kalman import Measurement, Prediction
from ...model import GYRO_BIAS as INERTIAL_GYRO_BIAS
from ...north import Situation
from . import measurements
from .model import GYRO_BIAS, GYRO_ERRORS, STATES, TILT, VELOCITY, YAW, horizontal
from .navigator import Navigator

# A vehicle slides: always a little, with its speed, and with the acceleration of a bend.
LEAST_SLIP = 0.04  # m/s
SLIP_ANGLE = radians(1.0)
BEND_SLIP = 0.07  # m/s for each m/s²
SLIP_SECONDS = 0.7  # for which that stays the same
SEARCH_SLIP_ANGLE = radians(4.0)  # while the sign of the speed is not known
SLIP_GATE = 4.0**2
WHEEL_PAUSE = 1.5  # s without odometry, after which it is taken to be gone
LEAST_WHEEL_SPEED = 0.03  # m/s
LEAST_LEVEL = 0.5  # the horizontal part of a forward axis that still gives a direction

STANDING_SPEED = 0.3  # m/s. Faster, what looks like rest may be a wide bend.
REST_WINDOWS = 8  # by which a rate at rest is used late, so that it holds no start of a turn
REST_NOISE = radians(0.06)  # rad/√s
# The rate at rest is averaged for so long, and surprises by these sigmas and at least this much.
SURPRISE_SECONDS, SURPRISE_SIGMAS, LEAST_SURPRISE = 2.0, 4.0, radians(0.1)
MISLED_SECONDS = 60.0  # for which the wrong bias may have been turning yaw
BIAS_SHARE = 4.0  # of the inertial filter's variance of the bias
BIAS_DOUBT = radians(0.02)  # rad/s by which motion shifts a bias that was measured
CURVATURE_DOUBT = 0.002  # rad/m; unequal wheels show a turn on a straight
HELD_YAW_NOISE = radians(0.01)  # rad/√s, at rest
# Without the receiver, the tilt is kept near the inertial filter's, which is this good for so long.
BORROWED_TILT, BORROWED_TILT_SECONDS = radians(3.0), 20.0

_ROWS = np.eye(STATES.size)


class Vehicle:
    def __init__(self) -> None:
        self.situation: Situation | None = None  # after the previous window
        self.wheel_speed = 0.0  # m/s
        self._yaw_change = 0.0  # of the inertial filter, in the previous window
        self._seconds_without_wheels = inf
        self._surprise = 0.0  # the recent rate at rest, less the bias
        self._windows: deque[Window] = deque(maxlen=REST_WINDOWS)

    @property
    def has_wheels(self) -> bool:
        return self._seconds_without_wheels < WHEEL_PAUSE

    def note(self, situation: Situation) -> None:
        self._yaw_change = situation.yaw - self.situation.yaw if self.situation else 0.0
        self.situation = situation

    def stands(self, navigator: Navigator) -> bool:
        at_rest = self.situation is not None and self.situation.at_rest
        return at_rest and abs(navigator.significant_velocity()) < STANDING_SPEED

    def hold_yaw(self, prediction: Prediction, seconds: float) -> None:
        """While the body stands, yaw is the inertial filter's, which holds it still."""
        if self.situation and self.situation.holds_yaw:
            prediction.F[YAW, GYRO_ERRORS] = 0.0
            prediction.u[YAW] = self._yaw_change
            prediction.noise[YAW] = HELD_YAW_NOISE**2 * seconds

    def measurements(
        self, step: Step, navigator: Navigator, stands: bool, moves_along_x: bool
    ) -> Iterator[Measurement]:
        situation = self.situation
        if situation is None:
            return
        self._seconds_without_wheels += step.window.seconds
        self._windows.append(step.window)
        if situation.vertical_bias_aided:
            yield from _vertical_bias(situation, navigator)
        elif stands:
            yield self._no_turn(navigator)
        if twists := [each for each in situation.twists if each[1].velocity]:
            yield self._wheels(step, navigator, twists)
        elif not self.has_wheels:
            self.wheel_speed = 0.0
            if moves_along_x:
                yield from _no_sideways_motion(step, navigator, situation)

    def _no_turn(self, navigator: Navigator) -> Measurement:
        """At rest, the rate about the vertical is the gyro's bias.

        If it is lastingly another than the navigator has, then this rest or an earlier one is a
        slow turn, and yaw may be off by what that has added up to.
        """
        window, up, kalman = self._windows[0], navigator.up, navigator.kalman
        density = REST_NOISE**2 + float(np.square(up).dot(window.gyro_noise))
        H, rate = up.dot(_ROWS[GYRO_BIAS]), up.dot(window.gyro)
        weight = window.seconds / (SURPRISE_SECONDS + window.seconds)
        self._surprise += weight * (rate - H.dot(kalman.x) - self._surprise)
        variance = H.dot(kalman.P).dot(H) + density / (2 * SURPRISE_SECONDS)
        if self._surprise**2 > SURPRISE_SIGMAS**2 * variance + LEAST_SURPRISE**2:
            kalman.inflate(GYRO_BIAS, self._surprise**2 * np.outer(up, up))
            kalman.inflate(YAW, float(self._surprise * MISLED_SECONDS) ** 2)
            self._surprise = 0.0
        return Measurement("gnss_rest", H[None], np.array([rate]), density / window.seconds)

    def _wheels(self, step: Step, navigator: Navigator, twists: Readings) -> Measurement:
        seconds = min(self._seconds_without_wheels, WHEEL_PAUSE)
        self._seconds_without_wheels = 0.0
        stamp = sum(stamp for stamp, _ in twists) // len(twists)
        velocities = (twist.velocity for _, twist in twists)
        x, y, z = (sum(part) / len(part) for part in zip(*velocities, strict=True))
        self.wheel_speed = speed = abs(complex(abs(complex(x, y)), z))
        if speed > LEAST_WHEEL_SPEED:
            navigator.moved = 1.0
        then = navigator.moment(step, step.history.age(stamp))
        lever = twists[-1][1].lever
        residual = measurements.wheel_velocity(then, (x, y, z), lever, navigator.kalman.x)
        variance = _slip_variance(step, speed, SLIP_ANGLE, seconds)
        return residual.measurement("gnss_wheels", variance, SLIP_GATE)


def borrowed_tilt(step: Step, navigator: Navigator) -> Measurement:
    """The inertial filter's tilt, for a long outage."""
    level_q_local = scalar.multiply(
        step.level_q_strapdown, scalar.conjugate(navigator.local_q_strapdown)
    )
    x, y, _ = scalar.matrix(level_q_local)[2]  # its vertical, in the local frame
    variance = BORROWED_TILT**2 * BORROWED_TILT_SECONDS / step.window.seconds
    return Measurement("gnss_borrowed_tilt", _ROWS[TILT], np.array((y, -x)), variance)


def _vertical_bias(situation: Situation, navigator: Navigator) -> Iterator[Measurement]:
    """The inertial filter knows the bias about the vertical from the wheels or an outside yaw.

    Its estimate is fused with the variance that makes the navigator just as sure, and no surer. So
    it does not matter how often that is repeated.
    """
    up, kalman, (x, P) = navigator.up, navigator.kalman, situation.posterior
    bias = up.dot(x[INERTIAL_GYRO_BIAS])
    theirs = (
        BIAS_SHARE * float(up.dot(P[INERTIAL_GYRO_BIAS, INERTIAL_GYRO_BIAS]).dot(up))
        + BIAS_DOUBT**2
    )
    theirs += (CURVATURE_DOUBT * abs(navigator.significant_velocity())) ** 2
    ours = float(up.dot(kalman.P[GYRO_BIAS, GYRO_BIAS]).dot(up))
    if ours > 1.05 * theirs:
        variance = ours * theirs / (ours - theirs)
        yield Measurement("gnss_bias", up.dot(_ROWS[GYRO_BIAS])[None], np.array([bias]), variance)


def _no_sideways_motion(
    step: Step, navigator: Navigator, situation: Situation
) -> Iterator[Measurement]:
    now = navigator.moment(step, 0.0)
    forward = complex(horizontal(now.rotation).dot(situation.forward))
    if abs(forward) < LEAST_LEVEL:
        return
    forward /= abs(forward)
    velocity = forward * (navigator.significant_velocity() * forward.conjugate()).real
    seconds = step.window.seconds
    variance = _slip_variance(step, abs(velocity), SLIP_ANGLE, seconds)
    if navigator.kalman.searching:
        spread = float(navigator.kalman.covariance(VELOCITY).trace())
        variance += SEARCH_SLIP_ANGLE**2 * spread * max(SLIP_SECONDS / seconds, 1.0)
    residual = measurements.sideways_velocity(now, velocity)
    yield residual.along(1j * forward, "gnss_sideways", variance, SLIP_GATE)


def _slip_variance(step: Step, speed: float, angle: float, seconds: float) -> float:
    """Of a measurement that is made once in so many seconds."""
    bend = speed * step.motion.yaw_rate
    variance = LEAST_SLIP**2 + (angle * speed) ** 2 + (BEND_SLIP * bend) ** 2
    return variance * max(SLIP_SECONDS / seconds, 1.0)
