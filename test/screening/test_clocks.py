"""The stamps, compared with the times of arrival and with /clock."""

import numpy as np
import pytest

from quat_attitude.samples import SECOND, ImuSample, Sensor
from quat_attitude.screening.health import Health
from quat_attitude.screening.timing import GAP, Timeline

START = 1_700_000_000


def screened(stamps, arrivals, sim_time_at=None, constant_dt=0.0):
    """The seconds that are integrated, the number of gaps, and the faults. Times are in seconds."""
    health = Health()
    timeline, steps = Timeline(health, constant_dt, sim_time_at), []
    for stamp, arrival in zip(stamps, arrivals, strict=True):
        sample = ImuSample(
            round((START + stamp) * SECOND),
            (0.0, 0.0, 0.0),
            (0.0, 0.0, 9.81),
            Sensor("imu"),
            arrival=round((100 + arrival) * SECOND),
        )
        steps += timeline.admit(sample)
    assert (np.diff([stamp for _, stamp, _ in steps]) > 0).all()
    seconds = np.array([dt for *_, dt in steps])
    return seconds[seconds > 0].sum(), (seconds == GAP).sum(), health.by_name()


def times(rate, seconds=12):
    return np.arange(seconds * rate) / rate


def delayed(t, mean=0.003):
    return np.maximum.accumulate(t + np.random.default_rng(0).exponential(mean, len(t)))


@pytest.mark.parametrize("rate", [20, 100, 1000])
@pytest.mark.parametrize("step", [-0.8, -0.2, 0.1, 0.2, 3.0, 600.0])
def test_a_clock_that_is_set_adds_no_motion(rate, step):
    t = times(rate)
    seconds, gaps, faults = screened(t + step * (t > 6), delayed(t))
    assert seconds == pytest.approx(t[-1], abs=2.1 / rate)
    assert (gaps, faults["stamp_step"]) == (0, 1)
    assert faults.get("stamp_not_later", 0) <= 1


@pytest.mark.parametrize("speed", [0.25, 1, 1.1, 8])
@pytest.mark.parametrize(("lost", "fault"), [(0.1, "samples_missing"), (2.0, "gap")])
def test_lost_samples_are_not_a_clock_step_at_any_replay_speed(speed, lost, fault):
    t = times(100)
    t = t[(t < 6) | (t > 6 + lost)]
    assert set(screened(t, delayed(t / speed))[2]) == {fault}


def test_samples_that_are_lost_while_the_receiver_stalls_are_not_a_clock_step():
    t = times(100)
    t = t[(t < 6) | (t > 6.2)]
    arrivals = np.where((t > 5.5) & (t < 6.5), 6.5 + 1e-4 * (t - 5.5), t + 0.001)
    assert set(screened(t, arrivals)[2]) == {"samples_missing"}


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("bunch", [1, 4])
def test_stamps_in_the_wrong_unit_give_way_to_the_arrivals(factor, bunch):
    t = times(50, 30)
    arrivals = t[np.arange(len(t)) // bunch * bunch] + 1e-5 * (np.arange(len(t)) % bunch)
    seconds, _, faults = screened(t * factor, arrivals)
    assert "stamp_pace" in faults
    assert seconds == pytest.approx(30, abs=0.5)
    seconds, _, faults = screened(t * factor, arrivals, constant_dt=0.02)
    assert not {"stamp_pace", "constant_dt_wrong"} & set(faults)
    assert seconds == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(
    ("rate", "faults"), [(4, {"rate_low"}), (10, set()), (2000, set()), (4000, {"rate_high"})]
)
@pytest.mark.parametrize("speed", [0.1, 1, 100])
def test_a_rate_outside_the_range_is_reported_at_any_replay_speed(rate, faults, speed):
    t = np.arange(2500) / rate
    assert set(screened(t, t / speed)[2]) == faults


@pytest.mark.parametrize("speed", [0.3, 0.85, 1, 2])
@pytest.mark.parametrize("stamped_by_wall", [True, False])
def test_wall_stamps_are_wrong_unless_the_simulator_runs_in_real_time(speed, stamped_by_wall):
    t = times(50)
    wall = t / speed
    stamps = wall if stamped_by_wall else t - START + 1

    def sim_time_at(arrival):
        return round((arrival - 100 * SECOND) * speed) + SECOND

    faults = screened(stamps, wall, sim_time_at)[2]
    assert set(faults) == ({"stamp_pace"} if stamped_by_wall and speed != 1 else set())


def test_a_bag_that_skips_ahead_leaves_a_gap():
    t = times(100)
    _, gaps, faults = screened(t + 5 * (t > 6), t, lambda arrival: START * SECOND + arrival)
    assert (gaps, set(faults)) == (1, {"gap"})
