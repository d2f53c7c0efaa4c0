"""Input at the edges of the mathematics, which must not make the filter fail."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_attitude import estimate


def turning(seconds, rate_hz, turn_rate=0.5):
    t = np.arange(int(seconds * rate_hz)) / rate_hz
    truth = Rotation.from_rotvec(np.outer(t * turn_rate, [0, 0, 1]))
    return t, truth, np.tile([0, 0, turn_rate], (len(t), 1)), np.tile([0, 0, 9.81], (len(t), 1))


def assert_sound(result):
    assert np.isfinite(result.wxyz).all()
    assert np.isfinite(result.covariance).all()
    assert not result.faults.get("filter_failed")


@pytest.mark.parametrize("rate_hz", [10, 50])
def test_smoothing_with_an_offset_that_is_not_learned(rate_hz):
    t, truth, gyro, accel = turning(8, rate_hz)
    mag = truth.inv().apply([0, 20, -45])
    result = estimate(t, gyro, accel, mag, smooth=True, learn_mag_bias=False)
    assert_sound(result)
    error = Rotation.from_quat(result.wxyz[:, [1, 2, 3, 0]]) * truth.inv()
    assert np.degrees(error.magnitude()).max() < 3


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("change", [0.05, 0.3, 0.9])
def test_a_vertical_field_that_changes_in_size_gives_no_north(change, learn, smooth):
    t, _, gyro, accel = turning(20, 20)
    mag = np.outer(1 + change * np.sin(t), [0, 0, -45])
    result = estimate(t, gyro, accel, mag, smooth=smooth, learn_mag_bias=learn)
    assert_sound(result)
    assert np.degrees(np.sqrt(result.covariance[-1, 2, 2])) > 15


@pytest.mark.parametrize("lost", [1, 2, 3, 4])
def test_one_sample_a_second_with_some_lost(lost):
    t, _, gyro, accel = turning(60, 1, turn_rate=0.1)
    accel[19, 2] = 14.0
    keep = np.r_[:20, 20 + lost : len(t)]
    assert_sound(estimate(t[keep], gyro[keep], accel[keep]))
