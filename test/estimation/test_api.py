from dataclasses import replace

import numpy as np
import pytest

from quat_attitude import Estimator, estimate
from quat_attitude.simulation.simulator import TYPICAL, simulate


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mode": "fuse"}, "one of fused, gyro"),
        ({"mdoe": "gyro"}, "nearest is 'mode'"),
        ({"gain": 0.1}, "needs no tuning"),
        ({"constant_dt": -1}, "from 0 to 1"),
        ({"declination": 12}, "from -3.1416 to 3.1416"),
        ({"declination": float("nan")}, "a number"),
        ({"use_mag": "no"}, "true or false"),
        ({"initial_rpy": [0, 0]}, "three numbers"),
        ({"initial_rpy": [0, 0, 90]}, "radians"),
        ({"child_frame": "/world"}, "must differ"),
        ({"child_frame": "a\nb"}, "printable"),
        ({"base_frame": "base_link"}, "/tf_static"),
    ],
)
def test_a_bad_setting_is_refused_with_the_choices(settings, words):
    with pytest.raises(ValueError, match=words):
        Estimator(**settings)


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match=r"gyro to have shape \(5, 3\)"):
        estimate(np.arange(5), np.zeros((3, 5)))
    with pytest.raises(ValueError, match="three numbers for accel"):
        Estimator().update(0, [0, 0, 0], [1, 2])


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("count", [0, 1, 2, 30])
def test_one_row_per_sample(count, smooth):
    up = np.tile([0, 0, 9.8], (count, 1))
    result = estimate(np.arange(count) / 100, 0 * up, up, up + 1, smooth=smooth)
    assert (result.wxyz.shape, result.covariance.shape, result.gyro_bias.shape) == (
        (count, 4),
        (count, 3, 3),
        (count, 3),
    )
    assert np.isfinite(result.covariance).all()


def test_smoothing_refuses_more_than_its_limit():
    t = np.arange(4 * 3600 + 10)
    with pytest.raises(ValueError, match="split the recording"):
        estimate(t, np.zeros((len(t), 3)), smooth=True)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mode": "gyro", "gyro_timing": "instant"},
        {"gyro_unit": "deg/s", "accel_bias": [0.1] * 3},
    ],
)
def test_arrays_give_exactly_what_single_samples_give(settings):
    sim = simulate(replace(TYPICAL, rate=200, duration=70, rest=2))
    t = sim.t + 1 + np.random.default_rng(0).uniform(-1e-3, 1e-3, len(sim.t)) + (sim.t > 50)
    gyro = np.degrees(sim.gyro) if "gyro_unit" in settings else sim.gyro.copy()
    accel = sim.accel / (9.8 if settings else 1)
    gyro[7000, 0], gyro[7500, 1], accel[8000], accel[8300] = np.nan, 30, 0, np.inf
    gyro[9000:9200], accel[11000:11100] = gyro[9000], accel[11000]
    t[12000], t[13000] = t[11999], 1e6
    result, estimator = estimate(t, gyro, accel, **settings), Estimator(**settings)
    for row, sample in enumerate(zip(t, gyro, accel, strict=True)):
        if estimator.update(*sample):
            assert (estimator.wxyz == result.wxyz[row]).all()
            assert (estimator.covariance == result.covariance[row]).all()
    assert estimator.faults == result.faults


def test_a_time_that_is_missing_or_no_number():
    estimator = Estimator()
    assert not estimator.update(None, (0, 0, 0))
    assert estimator.faults == {"stamp_invalid": 1}
    with pytest.raises(ValueError, match="a number for t"):
        estimator.update("noon", (0, 0, 0))


@pytest.mark.parametrize(
    "setting",
    [
        {"constant_dt": 5e-324},
        {"constant_dt": 1e-7},
        {"gyro_matrix": np.eye(3) * 1e-300},
        {"accel_matrix": np.eye(3) * 1e-16},
        {"mag_matrix": np.eye(3) * 1e-300},
    ],
)
def test_settings_too_small_to_compute_with_are_refused(setting):
    [name] = setting
    with pytest.raises(ValueError, match=f"{name} must be .*1e-"):
        Estimator(**setting)


def test_a_bias_in_counts_needs_their_scale():
    counts = {"gyro_bias": [32768] * 3, "accel_bias": [2**23] * 3}
    Estimator(**counts, gyro_matrix=np.eye(3) * 1e-3, accel_matrix=np.eye(3) * 1e-5)
    for name, bias in counts.items():
        with pytest.raises(ValueError, match=f"{name} is .* must include their scale"):
            Estimator(**{name: bias})
