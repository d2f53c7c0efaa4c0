"""The receiver's own inertial filter: it follows the IMU, searches for the heading, and keeps it.

It is apart from the main filter, so that no reading of a receiver can harm that.
"""

from cmath import phase
from math import inf, radians

import numpy as np

from ....rotation import scalar
from ....rotation.checks import Array
from ....rotation.scalar import Quat
from ...aid import Step
from ...kalman import Prediction
from . import model
from .bank import Bank
from .model import (
    ACCEL_BIAS,
    ANGLE,
    EAST,
    GYRO_BIAS,
    LAG,
    POSITION,
    STATES,
    TILT,
    USUAL_LAG,
    VELOCITY,
    VELOCITY_LAG,
    YAW,
    Disturbances,
    Kinematics,
    vector,
)
from .past import Moment, Past

SHOWN_SIGMA = radians(35.0)  # of the heading, from which a search gives an answer
WITHDRAWN_SIGMA = radians(50.0)  # at which it takes that back
FOUND_SIGMA = radians(10.0)  # at which it ends
FOUND_TILT = radians(3.0)  # of the tilt, for any answer
LINEAR_ANGLE = radians(2.0)  # of a correction
LOST_SIGMA = radians(35.0)  # of yaw, beyond which the filter is not linear, and searches again
FOUND_DOUBT = radians(4.0)  # what the search leaves out, such as an IMU that is askew
SEARCH_SHARE = 2.0  # of the variance of a search's answer, which is often far out in its tails
EVIDENCE_SECONDS = 120.0  # of motion, over which the search forgets, so that noise cannot add up
EVIDENCE_WEIGHT = 0.7  # the errors of real receivers last longer than the model has it
MOTION_SECONDS = 8.0  # for which the readings after a motion still tell of the heading

# An acceleration is significant from about this size on, and these sigmas of its own error.
LEAST_ACCELERATION = 0.08  # m/s²
SIGNIFICANT_SIGMAS = 2.0
SMOOTHING_SECONDS = 0.4  # of the acceleration, to judge that
VIBRATION_SECONDS = 3.0  # over which the force's noise is measured
GAP_SPEED = 20.0  # m/s by which the velocity may change, for each radian of an unseen turn
LEAST_LAG, MOST_LAG = -0.3, 1.0  # s
# For each unit of misfit beyond the usual, what was learned is forgotten over so long.
USUAL_MISFIT, FADING_SECONDS = 0.3, 5.0
TESTING_SECONDS = 60.0  # of motion, after which a misfit is far more likely to be the receiver's
MOST_FADING = 0.2  # in one window

# The information that the filter starts with, for the states that are all but constant. Forgetting
# the share k of all other information adds k (P - P · prior · P) to P.
_PRIOR = 1 / STATES.sigmas**2
_PRIOR[ANGLE] = _PRIOR[VELOCITY.start : EAST.start] = _PRIOR[GYRO_BIAS] = 0.0


class Navigator:
    """For each window: `predict`, fuse measurements into `kalman`, and `conclude`."""

    def __init__(self, level_q_strapdown: Quat, gyro_errors: Array) -> None:
        self.local_q_strapdown = level_q_strapdown
        self.kalman = Bank(STATES.sigmas, EAST)
        # The inertial filter may have taken a turn for bias.
        bias = gyro_errors[:3]
        self.kalman.x[GYRO_BIAS] = bias
        self.kalman.P[GYRO_BIAS, GYRO_BIAS] += np.outer(bias, bias)
        self.searches = 1  # how many have begun
        self.up: Array = np.array((0.0, 0.0, 1.0))  # in the body
        self.acceleration = 0j  # smoothed, m/s²
        self.moved = 0.0  # from 1 during a significant motion to 0 long after it
        self._shown = False  # whether the search has an answer
        self._east = 0.0  # that answer: the bearing of east in the local frame
        self._east_variance = inf
        self._past = Past()
        self._forces = (0j, 0j)  # of the two latest windows
        self._vibration = 0.0
        self.seconds = 0.0  # since its start
        self._seconds_tested = 0.0  # of motion with a heading

    def heading_variance(self) -> float | None:
        """None until motion has shown the heading."""
        if not self.kalman.searching:
            return self.yaw_variance
        if not self._shown:
            return None
        return SEARCH_SHARE * self._east_variance + self.yaw_variance + FOUND_DOUBT**2

    @property
    def proven(self) -> bool:
        """Whether its heading has fitted the readings through much motion."""
        return self._seconds_tested > TESTING_SECONDS

    @property
    def fix_lag(self) -> float:
        return USUAL_LAG + self.kalman.x.item(LAG.start)

    @property
    def velocity_lag(self) -> float:
        return self.fix_lag + self.kalman.x.item(VELOCITY_LAG.start)

    @property
    def yaw_variance(self) -> float:
        return self.kalman.P.item(YAW.start, YAW.start)

    @property
    def tilt_variance(self) -> float:
        """About each axis."""
        return float(self.kalman.covariance(TILT).trace()) / 2

    def enu_q_strapdown(self) -> Quat:
        east = phase(vector(self.kalman.x, EAST))
        return scalar.multiply(scalar.exp(0.0, 0.0, -east), self.local_q_strapdown)

    def significant_velocity(self) -> complex:
        """As much of the velocity as stands out of its error."""
        velocity = vector(self.kalman.x, VELOCITY)
        return velocity * _significance(velocity, float(self.kalman.covariance(VELOCITY).trace()))

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        kalman = self.kalman
        kalman.inflate(YAW, variance)
        kalman.inflate(TILT, min(variance, STATES.sigmas.item(TILT.start) ** 2))
        kalman.inflate(VELOCITY, GAP_SPEED**2 * variance)
        kalman.reset(POSITION, STATES.sigmas.item(POSITION.start) ** 2)
        self._past = Past()

    def remembers(self, age: float) -> bool:
        """Whether it has seen the motion since then."""
        return self._past.covers(age)

    def moment(self, step: Step, age: float) -> Moment:
        return self._past.moment(age, step.history, self.local_q_strapdown)

    def prediction(self, step: Step, disturbances: Disturbances) -> Prediction:
        motion = self._kinematics(step)
        self._past.add(motion)
        return model.predict(motion, self.kalman.x, step.gyro_errors, disturbances)

    def predict(self, prediction: Prediction, seconds: float, misfit: float) -> None:
        """A lasting `misfit` means that the readings so far were trusted too much."""
        kalman = self.kalman
        self._seconds_tested += self.moved * seconds * (not kalman.searching)
        memory = FADING_SECONDS * (1 + (self._seconds_tested / TESTING_SECONDS) ** 2)
        share = min(max(misfit - USUAL_MISFIT, 0.0) * seconds / memory, MOST_FADING)
        if share:
            kalman.inflate(slice(None), share * (kalman.P - (kalman.P * _PRIOR).dot(kalman.P)))
        kalman.predict(prediction)
        if kalman.searching:
            kalman.forget(min(share + self.moved * seconds / EVIDENCE_SECONDS, 1.0))
            kalman.weight = EVIDENCE_WEIGHT * self.moved

    def conclude(self) -> None:
        """Take the errors of the attitude off, and see what a search has found."""
        kalman = self.kalman
        error = kalman.x[ANGLE].copy()
        kalman.shift(ANGLE, error)
        turned = scalar.multiply(scalar.exp(*error.tolist()), self.local_q_strapdown)
        self.local_q_strapdown = scalar.normalize(turned)
        # The model is linear, so a large correction is itself wrong by about its square.
        if (squared := float(error.dot(error))) > LINEAR_ANGLE**2:
            kalman.inflate(ANGLE, squared**2)
        kalman.x[LAG] = min(max(self.fix_lag, LEAST_LAG), MOST_LAG) - USUAL_LAG
        if kalman.searching:
            self._east, self._east_variance = kalman.angle()
            sure = self._east_variance < (WITHDRAWN_SIGMA if self._shown else SHOWN_SIGMA) ** 2
            self._shown = sure and self.tilt_variance < FOUND_TILT**2

    def end_or_begin_search(self) -> None:
        """Before a step. A new search keeps what is known of the tilt and of the sensors."""
        kalman = self.kalman
        if self.yaw_variance > LOST_SIGMA**2:
            variance = self.yaw_variance + (self._east_variance if kalman.searching else 0.0)
            kalman.search(self._east, variance)
            self.searches += 1
            for states in (YAW, *model.HORIZONTAL_VECTORS):
                kalman.reset(states, STATES.sigmas.item(states.start) ** 2)
        elif kalman.searching and self._shown and self._east_variance < FOUND_SIGMA**2:
            self._settle(self._east, self._east_variance)

    def _settle(self, east: float, variance: float) -> None:
        """From here on, east is fixed in the local frame. An error of that angle is the same as
        the opposite error of the frame itself, which turns every vector in it."""
        kalman = self.kalman
        change = kalman.settle(east)
        change[EAST] = 0.0
        change[YAW] -= 1.0
        for states in model.HORIZONTAL_VECTORS:
            turned = -1j * vector(kalman.x, states)
            change[states] += turned.real, turned.imag
        kalman.inflate(slice(None), (variance + FOUND_DOUBT**2) * np.outer(change, change))

    def _kinematics(self, step: Step) -> Kinematics:
        window, kalman, dt = step.window, self.kalman, step.window.seconds
        local_q_level = scalar.multiply(
            self.local_q_strapdown, scalar.conjugate(step.level_q_strapdown)
        )
        rotation = np.array(scalar.matrix(local_q_level)).dot(step.rotation)
        self.up = rotation[2]
        x, y, z = scalar.rotate(self.local_q_strapdown, window.force)
        force = complex(x, y)
        acceleration = force - complex(model.horizontal(rotation).dot(kalman.x[ACCEL_BIAS]))
        self.seconds += dt
        self._measure_vibration(force, dt)
        self.acceleration += (acceleration - self.acceleration) * dt / (SMOOTHING_SECONDS + dt)

        motion = Kinematics(window, rotation, force, z, 0j, self._vibration)
        H = model.as_matrix(model.acceleration_row(motion))[:, : ACCEL_BIAS.stop]
        variance = float((H.dot(kalman.P[: ACCEL_BIAS.stop, : ACCEL_BIAS.stop]) * H).sum())
        variance += self._vibration / SMOOTHING_SECONDS
        significance = _significance(self.acceleration, variance, LEAST_ACCELERATION)
        self.moved = max(significance, self.moved * (1 - dt / (MOTION_SECONDS + dt)))
        return motion._replace(significant=acceleration * significance)

    def _measure_vibration(self, force: complex, dt: float) -> None:
        """White noise has a sixth of the variance of its second differences, and motion little."""
        previous, older = self._forces
        self._forces = force, previous
        if older:
            density = abs(force - 2 * previous + older) ** 2 / 12 * dt
            self._vibration += (
                (density - self._vibration) * dt / min(self.seconds, VIBRATION_SECONDS)
            )


def _significance(value: complex, variance: float, least: float = 0.0) -> float:
    """From 0 for what may be noise of this variance, over both axes, to 1 for what is not."""
    threshold = SIGNIFICANT_SIGMAS**2 * variance + least**2
    return 1 - threshold / max(abs(value) ** 2, threshold)
