"""publish_rate: the beat, the means, and what must not be averaged away."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude.messages import cdr, contents
from quat_attitude.messages.thinning import Row, Thinner
from quat_attitude.rotation import scalar
from quat_attitude.samples import ABSENT, SECOND, UNKNOWN, Sensor
from quat_attitude.settings import Settings

WIDE = (1.0, 0.0, 0.0, 0.0) * 2 + (1.0,)


def rows_at(seconds):
    random = np.random.default_rng(0)
    return [
        Row(
            round((t + 10) * SECOND),
            scalar.from_rpy(3 * t, t, 0.0),
            UNKNOWN,
            *map(tuple, random.normal(size=(3, 3)).tolist()),
            Sensor("imu"),
            1.0,
        )
        for t in seconds
    ]


def thinned(rows, gaps=(), **settings):
    thinner = Thinner(Settings(**settings))
    found = [out for n, row in enumerate(rows) for out in thinner.add(row, n in gaps)]
    return [*found, *thinner.flush()]


def published(rows, **settings):
    messages = (contents.imu_message(Settings(**settings), *row, None) for row in rows)
    return list(map(cdr.read_imu, messages))


@pytest.mark.parametrize("rate", [0, 100, 1e6])
def test_a_rate_of_zero_or_above_the_sensors_changes_nothing(rate):
    rows = rows_at(np.arange(100) / 100)
    assert thinned(rows, publish_rate=rate) == rows


@pytest.mark.parametrize("jitter", [0.0, 0.3])
@pytest.mark.parametrize(
    ("sensor", "rate"), [(500, 50), (100, 30), (100, 75), (333, 0.5), (50, 50)]
)
def test_outputs_come_at_the_rate_whatever_the_sensors(sensor, rate, jitter):
    shifts = np.random.default_rng(1).uniform(-jitter, jitter, 10 * sensor) / 2
    found = thinned(rows_at((np.arange(10 * sensor) + shifts) / sensor), publish_rate=rate)
    assert abs(len(found) - 10 * rate) <= 1


def test_the_least_rate_gives_the_first_and_the_last():
    assert len(thinned(rows_at(range(9)), publish_rate=5e-324)) == 2


def test_lost_samples_are_not_made_up_for_with_a_burst():
    seconds = np.delete(np.arange(500) / 500, range(100, 200))
    stamps = [row.stamp for row in thinned(rows_at(seconds), publish_rate=50)]
    assert np.diff(stamps[:-1]).min() >= SECOND / 100


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"constant_dt": 0.01},
        {"remove_gravity_vector": True},
        {"remove_gravity_vector": True, "world_frame": "ned"},
    ],
)
def test_the_means_are_of_what_would_have_been_published(settings):
    rows = rows_at(np.cumsum(np.random.default_rng(2).uniform(0.002, 0.018, 100)))
    every = published(rows, **settings)
    stamps = [sample.stamp for sample in every]
    steps = np.diff(stamps, prepend=0) if "constant_dt" not in settings else np.ones(len(rows))
    readings, start = np.array([sample.gyro + sample.accel for sample in every]), 0
    for sample in published(thinned(rows, publish_rate=10, **settings), **settings):
        span = slice(start, start := stamps.index(sample.stamp) + 1)
        expected = np.average(readings[span], axis=0, weights=steps[span])
        assert_allclose(sample.gyro + sample.accel, expected, atol=1e-12)
        assert sample.orientation == every[start - 1].orientation
    assert start == len(rows)


def test_one_faulty_sample_marks_its_output_and_no_other():
    rows = rows_at(np.arange(41) / 100)
    rows[14] = rows[14]._replace(sensor=Sensor("imu", WIDE))
    rows[25] = rows[25]._replace(accel=None)
    sensors = [sample.sensor for sample in published(thinned(rows, publish_rate=10))]
    assert [s.gyro_covariance == WIDE for s in sensors] == [False, False, True, False, False]
    assert [s.accel_covariance == ABSENT for s in sensors] == [False, False, False, True, False]


@pytest.mark.parametrize("jump", ["gap", "back", "frame"])
def test_both_sides_of_a_jump_are_published_at_once(jump):
    shift = {"gap": 0.3, "back": -5.0, "frame": 0.0}[jump]
    rows = rows_at([n / 100 + shift * (n >= 5) for n in range(10)])
    if jump == "frame":
        rows[5:] = [row._replace(sensor=Sensor("other")) for row in rows[5:]]
    found = thinned(rows, gaps=[5] * (jump == "gap"), publish_rate=1)
    assert [row.stamp for row in found] == [rows[n].stamp for n in (0, 4, 5, 9)]
    assert found[2] == rows[5]
