"""The outside yaw, alone and with other sources of north, through the Python call."""

from dataclasses import replace

import numpy as np
import pytest

from quat_attitude.simulation import faults, motions, sensors
from quat_attitude.simulation.outside import YawSource
from support.drives import GYRO, Run, car, drive, parked, with_yaw_source

UNKNOWN = 200  # degrees; the 95% bound of a heading that may be anything


def never_rests(t):
    return {"turning": 15 * np.sin(0.4 * t) + 4, "speed": 1.0}


def only_at(*moments):
    return faults.when(lambda t: ~np.isclose(t[:, None], moments).any(axis=1), faults.reads(np.nan))


@pytest.mark.parametrize("rate", [0.2, 1, 20])
def test_holds_heading_and_teaches_the_bias(rate):
    run = Run(with_yaw_source(never_rests, 60, rate))
    assert run.worst_heading(20) < 3
    assert run.outside_bound() == 0
    assert run.result.gyro_bias[-1, 2] == pytest.approx(GYRO.bias[2], abs=np.radians(0.08))
    assert not run.faults


def test_one_reading_is_enough():
    run = Run(with_yaw_source().spoil(yaw_reference=only_at(3)))
    assert run.bound[run.t < 3].min() > UNKNOWN
    assert run.worst_heading(10) < 3
    assert run.bound[run.t < 10][-1] < run.bound[-1] < 20
    assert not run.faults


def test_after_one_reading_the_bound_allows_for_an_unknown_bias():
    run = Run(with_yaw_source(never_rests, 60).spoil(yaw_reference=only_at(1)))
    assert run.outside_bound() == 0


def test_an_outlier_is_rejected():
    run = Run(with_yaw_source().spoil(yaw_reference=faults.during(19.5, 20.5, faults.offset(1.0))))
    assert run.worst_heading(10) < 2
    assert "yaw_reference_jump" not in run.faults


@pytest.mark.parametrize("rate", [0.2, 10])
def test_follows_a_relocalisation_and_keeps_the_bias(rate):
    moved = faults.during(19, np.inf, faults.offset(0.7))
    run = Run(with_yaw_source(rate=rate).spoil(yaw_reference=moved))
    assert run.heading[run.t > 33] == pytest.approx(np.degrees(0.7), abs=2)
    assert run.result.gyro_bias[-1, 2] == pytest.approx(GYRO.bias[2], abs=np.radians(0.08))
    assert "yaw_reference_jump" in run.faults


def test_a_source_that_turns_against_the_gyro_is_named_with_its_setting(caplog):
    trial = with_yaw_source(rate=5)
    clockwise = np.pi / 2 - trial.yaw_reference
    run = Run(trial, yaw_reference=clockwise)
    assert "yaw_reference_reversed" in run.faults
    assert "yaw_reference_world to ned" in caplog.text
    assert run.bound[-1] > UNKNOWN
    assert run.result.gyro_bias[-1, 2] == pytest.approx(GYRO.bias[2], abs=np.radians(1))
    mended = Run(trial, yaw_reference=clockwise, yaw_reference_world="ned")
    assert mended.worst_heading(10) < 2
    assert not mended.faults


@pytest.mark.parametrize("start", [-10, 20])
def test_a_slow_steady_turn_is_not_taken_for_bias(start):
    run = Run(with_yaw_source(lambda t: {"turning": 0.8 * motions.on(t, start, ramp=5)}, 90, 2))
    assert run.worst_heading(10) < 6
    assert run.worst_heading(50) < 2
    assert not run.faults


def test_it_wins_over_the_receiver_and_the_magnetometer():
    trial = drive(car, 70, yaw_source=YawSource(2, 0.01), mag=sensors.Magnetometer(0.3e-6))
    rotated_map = faults.chain(faults.offset(0.5), faults.during(40, np.inf, faults.reads(np.nan)))
    run = Run(trial.spoil(yaw_reference=rotated_map), learn_mag_bias=False)
    assert run.heading[run.t > 10] == pytest.approx(np.degrees(0.5), abs=2.5)
    assert not run.faults


def test_tilt_is_no_worse():
    trial = with_yaw_source(rate=10)
    assert Run(trial).tilt.mean() < 1.1 * Run(replace(trial, yaw_reference=None)).tilt.mean()


@pytest.mark.parametrize("motion", [car, parked])
def test_smoothing_gives_heading_before_the_first_reading(motion):
    run = Run(with_yaw_source(motion).spoil(yaw_reference=only_at(25, 35)), smooth=True)
    assert run.heading.max() < 3
    assert run.bound.max() < 20
