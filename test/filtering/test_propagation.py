from math import hypot

import numpy as np
import pytest
from numpy.testing import assert_allclose

from evaluation.closed_form import coning
from quat_attitude import Estimator, estimate, rotation
from quat_attitude.filtering.propagation import Propagator
from support.motion import angle, from_degrees


@pytest.mark.parametrize("timing", ["interval", "instant"])
@pytest.mark.parametrize(("jitter", "limit"), [(0.0, 0.02), (0.003, 0.05)])
def test_coning(timing, jitter, limit):
    t = np.round(np.arange(6001) / 100 + np.random.default_rng(0).uniform(-jitter, jitter, 6001), 9)
    rates, truth = coning(t, timing == "instant")
    assert angle(estimate(t, rates, mode="gyro", gyro_timing=timing).wxyz, truth).max() < limit


def test_unit_length_after_ten_million_steps():
    propagator = Propagator(instant=False)
    for rate in np.random.default_rng(0).normal(0, 3, (1000, 3)).tolist():
        for _ in range(500):
            propagator.run([(rate, None, 0.005)] * 20)
            propagator.start_window()
    assert abs(hypot(*propagator.q) - 1) < 1e-14


def test_loops_through_the_vertical_with_a_continuous_sign():
    t = np.arange(1601) / 100
    q = estimate(t, np.tile([0, np.pi / 2, 0], (len(t), 1)), mode="gyro").wxyz
    assert_allclose(q, rotation.wxyz_from_rotvec(np.outer(t, [0, np.pi / 2, 0])), atol=1e-10)


def test_rates_are_in_the_body_frame_and_the_result_is_not_conjugated():
    t = np.arange(101) / 100
    q = estimate(t, np.tile([0.5, 0, 0], (101, 1)), mode="gyro", initial_rpy=[0, 0, np.pi / 2]).wxyz
    assert angle(q[-1], from_degrees(np.degrees(0.5), 0, 90)) < 1e-9


def test_each_sample_has_its_own_step():
    q = estimate(
        [0, 0.1, 0.11, 0.3], [[0, 0, 9], [0, 0, 1], [0, 0, 2], [0, 0, 3]], mode="gyro"
    ).wxyz
    assert_allclose(rotation.rpy_from_wxyz(q)[:, 2], [0, 0.1, 0.12, 0.69], atol=1e-12)


def test_one_sample_at_a_time():
    estimator = Estimator(mode="gyro", gyro_unit="deg/s")
    estimator.set_euler(0, 0, 10, degrees=True)
    assert all(estimator.update(step / 10, [0, 0, 30]) for step in range(11))
    assert angle(estimator.wxyz, from_degrees(0, 0, 40)) < 1e-9
    estimator.reset()
    assert angle(estimator.wxyz, [1, 0, 0, 0]) == 0
