"""Each F and H against finite differences of the physics, which is written out here with scipy.

The last test draws data from the filter's own model, and checks the variance of its innovations.
"""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from quat_attitude.filtering import model
from quat_attitude.filtering.aid import Step
from quat_attitude.filtering.aids import field
from quat_attitude.filtering.aids.field_reading import FieldReading
from quat_attitude.filtering.aids.odometry import Odometry
from quat_attitude.filtering.aids.wheel_speed import WheelSpeed
from quat_attitude.filtering.aids.wheel_turn import SLOW_TURN, USUAL_SCALE, Rates, WheelTurn
from quat_attitude.filtering.history import History
from quat_attitude.filtering.kalman import Kalman, Measurement
from quat_attitude.filtering.motion import Motion
from quat_attitude.filtering.scales import MANOEUVRE_SECONDS
from quat_attitude.rotation.scalar import IDENTITY, ZERO
from quat_attitude.samples import Window
from quat_attitude.settings import GRAVITY

UP = np.array([0.0, 0.0, 1.0])
SIZE = model.STATES.size


@pytest.fixture(params=range(3))
def random(request):
    return np.random.default_rng(request.param)


def jacobian(function, size, step=1e-6):
    columns = [(function(dx) - function(-dx)) / (2 * step) for dx in np.eye(size) * step]
    return np.column_stack([np.atleast_1d(column) for column in columns])


def any_attitude(random):
    return Rotation.from_rotvec(random.normal(size=3))


def a_step(random, dt):
    motion = Motion()
    motion.tilts = 1.0  # so that no axis of the accelerometer's bias is hidden
    motion.course_rate = random.normal()
    gyro, force = tuple(random.normal(size=3)), (0.0, 0.0, GRAVITY)
    window = Window(dt, gyro, 0.0, ZERO, force, force, dt)
    rotation = any_attitude(random).as_matrix()
    return Step(window, IDENTITY, rotation, force, np.zeros(12), motion, History(), False)


def test_the_inertial_model(random):
    dt = 1e-4  # F is of the first order in dt
    step = a_step(random, dt)
    estimated, rate = Rotation.from_matrix(step.rotation), np.array(step.window.gyro)

    def next_state(x):
        true = Rotation.from_rotvec([*x[model.TILT], 0.0]) * estimated
        true_rate = rate - x[model.GYRO_BIAS] - x[model.GYRO_MATRIX].reshape(3, 3) @ rate
        true_next = true * Rotation.from_rotvec(true_rate * dt)
        estimated_next = estimated * Rotation.from_rotvec(rate * dt)
        acceleration = true.apply(estimated.inv().apply(step.force) - x[model.ACCEL_BIAS])
        pull = step.motion.course_rate * np.cross(UP, true.apply(x[model.BODY_VELOCITY]))
        change = (acceleration - pull)[:2] * dt

        after = x.copy()
        after[model.ANGLE] = (true_next * estimated_next.inv()).as_rotvec()
        after[model.YAW] += x[model.YAW_STEP]
        after[model.BODY_VELOCITY] *= np.exp(-dt / model.BODY_VELOCITY_SECONDS)
        after[model.VELOCITY] += change
        after[model.MANOEUVRE] = x[model.MANOEUVRE] * np.exp(-dt / MANOEUVRE_SECONDS) + change
        return after

    F = model.Model(model.STATES.walks).predict(step).F
    assert_allclose(F, jacobian(next_state, SIZE, 1e-4), atol=dt * 1e-3)


def test_the_magnetometer(random):
    true_field, rate, attitude = random.normal(size=3), random.normal(size=3), any_attitude(random)

    def reading(dx):
        late = Rotation.from_rotvec(rate * dx[field.LAG])
        untilt = Rotation.from_rotvec([*dx[field.TILT], 0.0]).inv()
        local = true_field + dx[field.FIELD] + dx[field.ANOMALY]
        return (untilt * late).apply(local) + attitude.apply(dx[field.OFFSET])

    blank = FieldReading(*[None] * len(FieldReading._fields))
    H = field.reading_jacobian(true_field, blank._replace(rate=rate, axes=attitude.as_matrix()))
    assert_allclose(H, jacobian(reading, H.shape[1]), atol=1e-7)


def with_states(part):
    layout = copy.copy(model.STATES)
    part.add_states(layout)
    return Kalman(layout.sigmas)


def test_the_wheels_velocity(random):
    speed = WheelSpeed()
    kalman = with_states(speed)
    attitude = any_attitude(random)
    velocity, force = np.append(random.normal(size=2), 0), np.append(random.normal(size=2), 0)
    rate = random.normal() * UP

    def reading(dx):
        own = dx[SIZE:]
        change, (scale, skew), lag, lever = own[:2], own[2:4], own[4], own[5:]
        # The wheels told the velocity of a moment ago, and the body has turned it since.
        told = Rotation.from_rotvec(rate * lag).apply(velocity - force * lag)
        told = (1 + scale) * Rotation.from_rotvec(skew * UP).apply(told)
        return (told + np.cross(rate, attitude.apply(lever)))[:2] + change

    speed.integrate(tuple(force), 0.1)
    x, y, z, w = attitude.as_quat()
    odometry = Odometry(0.0, tuple(velocity), tuple(rate), (w, x, y, z), None)
    speed.prepare(kalman, odometry, IDENTITY, True, 0.1)
    H = speed.measurement(kalman, 0.1).H
    assert_allclose(H, jacobian(reading, H.shape[1]), atol=1e-7)


def test_the_wheels_rate_of_turn(random):
    turn = WheelTurn()
    kalman = with_states(turn)
    up, (wheels, speed) = any_attitude(random).apply(UP), random.uniform(0.1, 1, 2)

    def gyro(x):
        scale, slow_scale, curvature = x[SIZE:]
        scale += USUAL_SCALE + slow_scale / (1 + (wheels / SLOW_TURN) ** 2)
        return up @ x[model.GYRO_BIAS] + scale * wheels + curvature * speed

    x = random.normal(0, 0.1, len(kalman.x))
    rates = Rates(gyro(x), wheels, wheels, speed, 0.0)
    measurement = turn.measurement(kalman, rates, up, np.zeros(3), 0.1)
    assert_allclose(measurement.H, jacobian(gyro, len(x)), atol=1e-7)
    assert_allclose(measurement.observed, measurement.H @ x)


def test_innovations_have_the_claimed_variance_on_data_from_the_model(random):
    sigmas = model.STATES.sigmas.copy()
    sigmas[model.GYRO_BIAS] = 0.02
    kalman, dynamics = Kalman(sigmas), model.Model(model.STATES.walks)
    truth, variance = sigmas * random.normal(size=SIZE), 0.04
    squares, errors = [], []
    for _ in range(1000):
        F, u, noise = prediction = dynamics.predict(a_step(random, 0.1))
        truth = F @ truth + u + np.sqrt(noise) * random.normal(size=SIZE)
        kalman.predict(prediction)
        observed = truth[model.VELOCITY] + random.normal(0, variance**0.5, 2)
        velocity = Measurement("v", np.eye(2), observed, variance, first_state=model.VELOCITY.start)
        squares.append(kalman.fuse(velocity).normalized_square)
        errors.append((truth - kalman.x)[model.TILT] ** 2 / kalman.P.diagonal()[model.TILT])
    # Chi-square with 2 degrees of freedom: the mean of 1000 has a sigma of 0.063.
    assert np.mean(squares) == pytest.approx(2, abs=0.2)
    assert np.mean(errors) == pytest.approx(1, abs=0.5)  # these are correlated for seconds
