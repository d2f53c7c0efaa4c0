"""The receiver's F and H against finite differences of the physics, and its bank against one plain
Kalman filter for each angle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from quat_attitude.filtering.aids.gnss import measurements
from quat_attitude.filtering.aids.gnss import model as m
from quat_attitude.filtering.aids.gnss.bank import ANGLES, GIVEN_SIGMA, Bank
from quat_attitude.filtering.aids.gnss.past import Past
from quat_attitude.filtering.history import History
from quat_attitude.filtering.kalman import Kalman, Measurement, Prediction
from quat_attitude.rotation.scalar import IDENTITY, ZERO
from quat_attitude.samples import SECOND, Window

SIZE = m.STATES.size


@pytest.fixture(params=range(3))
def random(request):
    return np.random.default_rng(request.param)


def jacobian(function, step=1e-6):
    return np.column_stack([(function(d) - function(-d)) / (2 * step) for d in np.eye(SIZE) * step])


class Body:
    """Turns steadily, under a force that is constant in the local frame. The time is zero now."""

    def __init__(self, random, turning=1.0):
        self.attitude = Rotation.from_rotvec(random.normal(size=3))
        self.rate = turning * random.normal(size=3)  # in the local frame
        self.force = random.normal((0, 0, 9.8), 2.0)

    def rotation(self, time):
        return Rotation.from_rotvec(self.rate * time) * self.attitude

    def acceleration(self, x):
        force = Rotation.from_rotvec(x[m.ANGLE]).apply(self.force)
        return (force - self.attitude.apply(x[m.ACCEL_BIAS]))[:2]

    def kinematics(self, dt):
        gyro = tuple(self.attitude.inv().apply(self.rate))
        window = Window(dt, gyro, 0.0, ZERO, ZERO, tuple(self.force), dt)
        level = complex(*self.force[:2])
        return m.Kinematics(window, self.attitude.as_matrix(), level, self.force[2], level, 0.0)

    def moment(self, age):
        past, history, times = Past(), History(), np.linspace(-1, 0, 101)
        for _ in range(10):
            past.add(self.kinematics(0.1))
        history.stamps = [round(time * SECOND) for time in times]
        history.attitudes = [tuple(np.roll(self.rotation(time).as_quat(), 1)) for time in times]
        return past.moment(age, history, IDENTITY)

    def point_velocity(self, time, lever):
        return np.cross(self.rate, self.rotation(time).apply(lever))[:2]


def turned(vector, angle):
    return Rotation.from_rotvec([0, 0, angle]).apply([*vector, 0])[:2]


def assert_linearises(residual, physics):
    assert_allclose([residual.value.real, residual.value.imag], physics(np.zeros(SIZE)), atol=1e-6)
    assert_allclose(m.as_matrix(residual.row), jacobian(physics), atol=1e-5)


def test_prediction(random):
    body, dt = Body(random), 0.1
    motion = body.kinematics(dt)

    def step(x):
        new, acceleration = x.copy(), body.acceleration(x)
        rate_error = x[m.GYRO_BIAS] + x[m.GYRO_MATRIX].reshape(3, 3) @ motion.window.gyro
        new[m.ANGLE] -= body.attitude.apply(rate_error) * dt
        new[m.VELOCITY] += acceleration * dt
        lag = m.USUAL_LAG + x[m.LAG]
        position = x[m.POSITION] + lag * x[m.VELOCITY]
        position += (x[m.VELOCITY] + x[m.FIX_DRIFT] + acceleration * dt / 2) * dt
        new[m.POSITION] = position - lag * new[m.VELOCITY]
        new[m.FIX_DRIFT] *= np.exp(-dt / m.DRIFT_SECONDS)
        new[m.VELOCITY_ERROR] *= np.exp(-dt / m.VELOCITY_ERROR_SECONDS)
        return new

    F, u, _ = m.predict(motion, np.zeros(SIZE), np.zeros(12), m.Disturbances(1.0, 1.0, 0.0))
    assert_allclose(F, jacobian(step), atol=1e-6)
    assert_allclose(u, step(np.zeros(SIZE)), atol=1e-12)


@pytest.mark.parametrize("turning", [0.0, 1.0])
def test_fix(random, turning):
    """The model takes the lever as upright, so its tilt is left out here too."""
    body, antenna, stamp_age = Body(random, turning), random.normal(size=3), 0.25

    def physics(x):
        age = stamp_age + m.USUAL_LAG + x.item(m.LAG.start)
        lever = body.rotation(-age).apply(antenna + x[m.ANTENNA])[:2]
        moved = body.acceleration(x) * age**2 / 2 - stamp_age * (x[m.VELOCITY] + x[m.FIX_DRIFT])
        return x[m.POSITION] + moved + turned(lever, x.item(m.YAW.start))

    then = body.moment(stamp_age + m.USUAL_LAG)
    assert_linearises(measurements.fix(then, stamp_age, tuple(antenna), np.zeros(SIZE)), physics)


def test_ground_velocity(random):
    body, reading = Body(random), complex(*random.normal(size=2))

    def physics(x):
        age = 0.4 + x.item(m.LAG.start) + x.item(m.VELOCITY_LAG.start)
        seen = complex(*x[m.EAST]) * reading
        velocity = x[m.VELOCITY] - body.acceleration(x) * age + x[m.VELOCITY_ERROR]
        return velocity + body.point_velocity(-age, x[m.ANTENNA]) - (seen.real, seen.imag)

    residual = measurements.ground_velocity(body.moment(0.4), reading, ZERO, np.zeros(SIZE))
    assert_linearises(residual, physics)


def test_wheel_velocity(random):
    body, reading = Body(random), random.normal(size=3)

    def physics(x):
        age = 0.2 + x.item(m.SPEED_LAG.start)
        rolled = body.rotation(-age).apply(reading)[:2] * (1 + x[m.SPEED_SCALE])
        rolled = turned(rolled, x.item(m.YAW.start) + x.item(m.ASKEW.start))
        velocity = x[m.VELOCITY] - body.acceleration(x) * age
        return velocity - body.point_velocity(-age, x[m.AXLE]) - rolled

    residual = measurements.wheel_velocity(body.moment(0.2), tuple(reading), ZERO, np.zeros(SIZE))
    assert_linearises(residual, physics)


def test_sideways_velocity(random):
    body, velocity = Body(random, turning=0.0), random.normal(size=2)

    def physics(x):
        """In the frame of the direction of travel, less what it is for the estimate."""
        angle = x.item(m.YAW.start) + x.item(m.ASKEW.start)
        return turned(velocity + x[m.VELOCITY], -angle) - velocity

    assert_linearises(measurements.sideways_velocity(body.moment(0.0), complex(*velocity)), physics)


def test_the_bank_equals_a_plain_filter_for_each_angle(random):
    sigmas, w = np.array([1.0, 2.0, 0.5, GIVEN_SIGMA, GIVEN_SIGMA]), slice(3, 5)
    bank, plain = Bank(sigmas, w), [Kalman(sigmas) for _ in ANGLES]
    for kalman, angle in zip(plain, ANGLES, strict=True):
        kalman.x[w] = np.cos(angle), np.sin(angle)
    costs = np.zeros(len(ANGLES))
    for _ in range(4):
        F = np.eye(5)
        F[:3] += random.normal(0, 0.3, (3, 5))
        prediction = Prediction(F, np.r_[random.normal(size=3), 0, 0], np.r_[[0.1] * 3, 0, 0])
        measurement = Measurement("any", random.normal(size=(2, 5)), random.normal(size=2), 1.0)
        for kalman in (bank, *plain):
            kalman.predict(prediction)
        bank.fuse(measurement)
        costs += [kalman.fuse(measurement).normalized_square for kalman in plain]

    weights = np.exp((costs.min() - costs) / 2)
    states = np.array([kalman.x for kalman in plain])
    assert_allclose(bank.x, np.average(states, axis=0, weights=weights), atol=1e-8)
    spread = np.cov(states.T, aweights=weights, bias=True)
    assert_allclose(bank.covariance(slice(3)), (plain[0].P + spread)[:3, :3], atol=1e-3)
    bank.settle(ANGLES[40])
    assert_allclose(bank.x, plain[40].x, atol=1e-8)
