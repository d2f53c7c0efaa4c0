"""The Kalman step, the mixture and the smoother, against closed forms."""

import numpy as np
import pytest
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from quat_attitude.filtering.kalman import Gaussian, Kalman, Measurement, Prediction, Tempering
from quat_attitude.filtering.mixture import Grade, mixture

SIZE = 5


@pytest.fixture(params=range(3))
def random(request):
    return np.random.default_rng(request.param)


def covariance(random, size):
    root = random.normal(size=(size, size))
    return root @ root.T + 0.1 * np.eye(size)


def some_filter(random):
    kalman = Kalman(np.ones(SIZE))
    kalman.x, kalman.P = random.normal(size=SIZE), covariance(random, SIZE)
    return kalman


def in_information_form(x, P, H, z, R):
    after = inv(inv(P) + H.T @ inv(R) @ H)
    return after @ (inv(P) @ x + H.T @ inv(R) @ z), after


def test_prediction_with_an_inflation_and_a_reset(random):
    kalman = some_filter(random)
    x, P = kalman.x, kalman.P
    F, u, noise = random.normal(size=(SIZE, SIZE)), random.normal(size=SIZE), random.random(SIZE)
    extra = covariance(random, 2)
    kalman.inflate(slice(1, 3), extra)
    kalman.reset(slice(4, 5), 9.0, 7.0)
    kalman.predict(Prediction(F, u.copy(), noise))

    F[4], u[4] = 0.0, 7.0
    Q = np.diag(np.add(noise, [0, 0, 0, 0, 9]))
    Q[1:3, 1:3] += extra
    assert_allclose(kalman.x, F @ x + u)
    assert_allclose(kalman.P, F @ P @ F.T + Q, atol=1e-12)


@pytest.mark.parametrize("rows", [1, 2, 3])
@pytest.mark.parametrize("correlated", [False, True])
def test_the_update_equals_bayes_rule(random, rows, correlated):
    kalman = some_filter(random)
    x, P = kalman.x, kalman.P
    columns, z = random.normal(size=(rows, 3)), random.normal(size=rows)
    R = covariance(random, rows) if correlated else 0.3 * np.eye(rows)
    innovation = kalman.fuse(Measurement("z", columns, z, R if correlated else 0.3, first_state=1))

    H = np.pad(columns, ((0, 0), (1, 1)))
    expected_x, expected_P = in_information_form(x, P, H, z, R)
    assert_allclose(kalman.x, expected_x, atol=1e-9)
    assert_allclose(kalman.P, expected_P, atol=1e-9)
    assert_allclose(innovation.value, z - H @ x)
    assert_allclose(innovation.covariance, H @ P @ H.T + R)


@pytest.mark.parametrize(("sigmas", "accepted"), [(2.99, True), (3.01, False)])
def test_the_gate_is_on_the_normalised_innovation(sigmas, accepted):
    kalman = Kalman(np.array([3.0]))
    innovation = kalman.fuse(Measurement("z", np.eye(1), np.array([5 * sigmas]), 16.0, gate=9.0))
    assert innovation.accepted is accepted
    assert bool(kalman.x[0]) is accepted


@pytest.mark.parametrize("share", [0.0, 0.3, 1.0])
def test_tempering_takes_a_share_of_the_information_and_keeps_the_conditional(random, share):
    kalman = some_filter(random)
    x, P = kalman.x, kalman.P
    H, z = random.normal(size=(2, SIZE)), random.normal(size=2)
    kalman.fuse(Measurement("z", H, z, 0.3, tempering=Tempering(slice(1), np.ones(1), share)))

    full_x, full_P = in_information_form(x, P, H, z, 0.3 * np.eye(2))
    assert 1 / kalman.P[0, 0] == pytest.approx((1 - share) / P[0, 0] + share / full_P[0, 0])
    weighted_mean = (1 - share) * x[0] / P[0, 0] + share * full_x[0] / full_P[0, 0]
    assert kalman.x[0] / kalman.P[0, 0] == pytest.approx(weighted_mean)
    # Given the first state, the others follow from these rows of the information form alone.
    assert_allclose(inv(kalman.P)[1:], inv(full_P)[1:], atol=1e-8)
    assert_allclose((inv(kalman.P) @ kalman.x)[1:], (inv(full_P) @ full_x)[1:], atol=1e-8)


def test_the_mixture_equals_a_bank_of_filters(random):
    prior, part = 4.0, slice(1, 4)
    grades = (Grade(0.2, 1.0), Grade(0.9, 0.5), Grade(weight=2.0))
    H, z, R = random.normal(size=(3, SIZE)), random.normal(size=3), 0.2 * np.eye(3)

    def start(offset_variance):
        return np.diag([1.0, *[offset_variance] * 3, 1.0])

    starts = [start(1 / (1 / prior + 1 / grade.sigma**2)) for grade in grades]
    bank = [in_information_form(np.zeros(SIZE), P, H, z, R) for P in starts]
    likelihoods = [multivariate_normal(cov=H @ P @ H.T + R).pdf(z) for P in starts]
    shares = np.multiply(likelihoods, [grade.weight for grade in grades])
    shares /= shares.sum()
    mean = shares @ [x for x, _ in bank]
    spread = np.tensordot(shares, [P + np.outer(x - mean, x - mean) for x, P in bank], 1)

    single = Gaussian(*in_information_form(np.zeros(SIZE), start(prior), H, z, R))
    x, P = mixture(single, part, grades, 1.0, 0.0, prior).apply(single)
    assert_allclose(x, mean, atol=1e-9)
    assert_allclose(P, spread, atol=1e-9)


def test_the_smoother_equals_conditioning_on_all_measurements_at_once(random):
    steps, size = 6, 3
    F = np.eye(size) + 0.3 * random.normal(size=(size, size))
    noise, H = random.random(size) + 0.1, random.normal(size=(1, size))
    z = random.normal(size=steps)
    kalman, filtered = Kalman(np.ones(size)), []
    for observed in z:
        kalman.predict(Prediction(F, np.zeros(size), noise))
        kalman.fuse(Measurement("z", H, np.array([observed]), 0.5))
        filtered.append((kalman.x, kalman.P, kalman.transition()))

    # All states, as a linear function of the first state and each step's noise.
    powers = [np.linalg.matrix_power(F, k) for k in range(steps + 1)]
    A = np.block(
        [[powers[k - j] * (j <= k) for j in range(steps + 1)] for k in range(1, steps + 1)]
    )
    joint = A @ np.diag([1.0] * size + [*noise] * steps) @ A.T
    all_H = np.kron(np.eye(steps), H)
    all_x, all_P = in_information_form(np.zeros(len(joint)), joint, all_H, z, 0.5 * np.eye(steps))

    change = Gaussian(np.zeros(size), np.zeros((size, size)))
    for step, (x, P, transition) in reversed(list(enumerate(filtered))):
        states = slice(size * step, size * (step + 1))
        assert_allclose(x + change.x, all_x[states], atol=1e-8)
        assert_allclose(P + change.P, all_P[states, states], atol=1e-8)
        change = transition.back(change)
