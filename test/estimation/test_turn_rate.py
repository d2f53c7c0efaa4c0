"""The wheels' rate of turn, through each way of calling the estimator."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from evaluation.cases.ground_robots import CASES
from quat_attitude import Estimator, estimate

ROBOT = CASES.make("never_stops-upside_down").trial.select(slice(2000))


@pytest.mark.parametrize("with_speed", [False, True])
def test_one_sample_at_a_time_or_all_at_once(with_speed):
    speed = ROBOT.speed if with_speed else None
    result, estimator = estimate(*ROBOT.imu, velocity=speed, turn_rate=ROBOT.turn_rate), Estimator()
    for row, sample in enumerate(zip(*ROBOT.imu, strict=True)):
        velocity = speed[row] if with_speed else None
        estimator.update(*sample, velocity=velocity, turn_rate=ROBOT.turn_rate[row])
        assert_array_equal(estimator.wxyz, result.wxyz[row])
    assert_array_equal(estimator.covariance, result.covariance[-1])
    assert estimator.faults == result.faults == {}
    assert np.degrees(estimator.gyro_bias[2]) == pytest.approx(1.2, abs=0.25)


def test_the_smoother_knows_the_bias_from_the_start():
    result = estimate(*ROBOT.imu, turn_rate=ROBOT.turn_rate, smooth=True)
    assert np.degrees(result.gyro_bias[0, 2]) == pytest.approx(1.2, abs=0.25)


def test_no_reading_changes_no_number():
    unaided = estimate(*ROBOT.imu)
    for result in (
        estimate(*ROBOT.imu, turn_rate=np.full(len(ROBOT.t), np.nan)),
        estimate(*ROBOT.imu, turn_rate=ROBOT.turn_rate, use_odom=False),
    ):
        assert_array_equal(result.wxyz, unaided.wxyz)
        assert_array_equal(result.covariance, unaided.covariance)


def test_an_infinite_reading_is_skipped_and_counted():
    result = estimate(*ROBOT.imu, turn_rate=np.where(ROBOT.t == 20, np.inf, ROBOT.turn_rate))
    assert result.faults == {"odom_invalid": 1}
    assert np.isfinite(result.wxyz).all()


@pytest.mark.parametrize("shape", [(5,), (2000, 3)])
def test_a_wrong_shape_is_refused(shape):
    with pytest.raises(ValueError, match=r"turn_rate to have shape \(2000,\)"):
        estimate(*ROBOT.imu, turn_rate=np.zeros(shape))
