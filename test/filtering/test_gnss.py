"""The receiver, through the Python call."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import Estimator, rotation
from quat_attitude.simulation import faults, motions, sensors
from support.drives import GOOD, Run, car, drive, multirotor, parked, reversing_robot, slow_robot

METRE = 1 / 111_000  # degrees of latitude
UNKNOWN = 200  # degrees; the 95% bound of a heading that may be anything


def fixes_alone(trial):
    return replace(trial, gnss_velocity=None)


def assert_good(run, after=20, heading=3):
    assert run.worst_heading(after) < heading
    assert run.outside_bound() < 0.02
    assert run.bound[-1] < 10


@pytest.mark.parametrize("yaw", [0, 90, 180, -135])
def test_finds_heading_from_any_start(yaw):
    run = Run(drive(yaw=yaw))
    assert_good(run)
    assert (run.bound[run.t < 5] > UNKNOWN).all()
    assert not run.faults


@pytest.mark.parametrize("rate", [0.5, 1, 20])
@pytest.mark.parametrize("motion", [car, multirotor])
def test_fixes_alone_at_any_rate(motion, rate):
    run = Run(fixes_alone(drive(motion, 60, receiver=replace(GOOD, rate=rate))))
    assert_good(run, after=45, heading=4)
    assert not run.faults


def test_tilt_is_better_once_heading_is_known_and_the_same_before():
    trial = drive()
    aided, alone = Run(trial), Run(trial, fix=None, gnss_velocity=None)
    unknown = trial.t < 6
    assert aided.bound[unknown].min() > UNKNOWN
    assert_allclose(aided.tilt[unknown], alone.tilt[unknown], atol=1e-9)
    late = trial.t > 20
    assert aided.tilt[late].mean() < min(0.5, alone.tilt[late].mean() / 2)


def test_the_turn_to_north_is_slewed():
    wxyz = Run(drive(yaw=175)).result.wxyz
    assert np.degrees(rotation.angle_between(wxyz[1:], wxyz[:-1])).max() < 8


@pytest.mark.parametrize("settings", [{}, {"moves_along_x": True}])
def test_wandering_fixes_give_a_standing_body_no_heading(settings):
    receiver = replace(GOOD, rate=1, noise=0.3, wander=5.0)
    run = Run(fixes_alone(drive(parked, 200, receiver=receiver)), **settings)
    assert run.bound.min() > UNKNOWN
    assert not run.faults


def test_wheels_give_a_slow_robot_its_heading():
    trial = fixes_alone(drive(slow_robot, 60, wheels=sensors.Wheels(0.01)))
    assert Run(trial, velocity=None, turn_rate=None).bound[-1] > UNKNOWN
    run = Run(trial)
    assert run.worst_heading(40) < 5
    assert run.bound[-1] < 25


def test_a_robot_that_reverses_is_not_turned_round():
    run = Run(drive(reversing_robot), moves_along_x=True)
    assert run.worst_heading(20) < 5
    assert run.outside_bound() == 0


def test_an_imu_that_is_askew():
    trial = drive(seconds=60).mounted(rotation.wxyz_from_rpy(np.radians([2, -8, 7])))
    assert_good(Run(trial, moves_along_x=True), after=40, heading=2)


def test_an_antenna_away_from_the_imu():
    def pivoting(t):
        return multirotor(t) | {"turning": 60 * np.sin(0.5 * t) * motions.eased(t, 5)}

    def at_antenna(t):
        return pivoting(t) | {"lever": (0.6, -0.4, 0.5)}

    antenna = drive(at_antenna)
    run = Run(drive(pivoting), fix=antenna.fix, gnss_velocity=antenna.gnss_velocity)
    assert_good(run, after=30, heading=4)
    assert not run.faults


@pytest.mark.parametrize("lag", [-0.2, 0.7])
def test_learns_the_lag(lag):
    every_row = drive(multirotor, 60, receiver=replace(GOOD, rate=20, lag=0.0))
    delay = faults.chain(faults.late(lag), faults.sparse(4))
    trial = every_row.spoil(fix=delay, gnss_velocity=delay).select(every_row.t < 59)
    estimator = Estimator(use_gnss=True)
    for *sample, fix, velocity in zip(*trial.imu, trial.fix, trial.gnss_velocity, strict=True):
        estimator.update(*sample, fix=fix, gnss_velocity=velocity)
    details = estimator._tracker.status().aids["gnss"].details
    assert details.lag == pytest.approx(lag, abs=0.08)
    assert not details.jumped


def test_a_stated_sigma_that_is_far_too_small():
    trial = fixes_alone(drive(seconds=60, receiver=replace(GOOD, noise=1.0, wander=3.0)))
    run = Run(trial, fix_sigma=np.full(trial.fix.shape, 0.01))
    assert run.worst_heading(45) < 6
    assert run.outside_bound() < 0.05


@pytest.mark.parametrize("rate", [1, 10])
def test_a_jump_is_named_and_left_out(rate):
    trial = fixes_alone(drive(receiver=replace(GOOD, rate=rate)))
    run = Run(trial.spoil(fix=faults.during(25, 30, faults.offset((15 * METRE, 0, 0)))))
    assert run.faults == {"gnss_jump"}
    assert_good(run, after=24)
    assert run.tilt[run.t > 24].max() < 1.5


def test_heading_is_carried_through_an_outage():
    silence = faults.during(25, 55, faults.reads(np.nan))
    run = Run(drive(seconds=70).spoil(fix=silence, gnss_velocity=silence))
    assert run.faults == {"gnss_absent"}
    assert_good(run)
    assert run.bound[run.t < 55][-1] > run.bound[run.t < 25][-1]


def test_a_gap_in_the_imu():
    run = Run(drive(seconds=60).with_gap(25, 28))
    assert_good(run, after=45)
    assert not any(key.startswith("gnss_dis") for key in run.faults)


def test_a_frozen_fix_is_named_and_left_out():
    def freeze(t, readings):
        heard = np.isfinite(readings[:, 0])
        stuck = heard & (t > 25) & (t < 40)
        return np.where(stuck[:, None], readings[stuck][0], readings)

    run = Run(drive(seconds=50).spoil(fix=freeze, gnss_velocity=freeze))
    assert run.faults == {"gnss_frozen"}
    assert_good(run)


def test_a_receiver_that_holds_its_fix_at_a_standstill_is_not_frozen():
    trial = drive(parked, receiver=replace(GOOD, noise=0, wander=0, velocity_noise=0))
    assert not Run(trial).faults


@pytest.mark.parametrize("frame", ["ned", "body", "km/h"])
def test_a_velocity_in_the_wrong_frame_is_named_and_left_out(frame):
    trial = drive(seconds=50, yaw=150)
    wrong = {
        "ned": trial.gnss_velocity[:, [1, 0, 2]] * (1, 1, -1),
        "body": rotation.rotate_frame(trial.wxyz, np.nan_to_num(trial.gnss_velocity))
        + 0 * trial.gnss_velocity,
        "km/h": trial.gnss_velocity * 3.6,
    }
    run = Run(trial, gnss_velocity=wrong[frame])
    assert "gnss_velocity_frame" in run.faults
    assert run.worst_heading(40) < 4
    assert run.outside_bound() < 0.1


@pytest.mark.parametrize("wrong", ["another machine", "exchanged"])
def test_fixes_that_are_not_this_bodys_are_named(wrong):
    trial = fixes_alone(drive(seconds=90, receiver=replace(GOOD, place=(45.0, 45.0, 0.0))))
    other = drive(multirotor, 90).fix if wrong == "another machine" else trial.fix[:, [1, 0, 2]]
    run, alone = Run(trial, fix=other), Run(trial, fix=None)
    assert "gnss_disagrees" in run.faults
    assert (run.bound[run.t > 45] > UNKNOWN).all()
    assert run.tilt[-100:].mean() < alone.tilt[-100:].mean() + 0.1


def test_a_wrong_declination_is_learned_and_reported(caplog):
    def drives_and_parks(t):
        return {name: value * motions.eased(t, 0, 45, 5) for name, value in car(t).items()}

    trial = drive(drives_and_parks, 80, mag=sensors.Magnetometer(0.3e-6))
    run = Run(trial, declination=np.radians(20), learn_mag_bias=False)
    assert run.heading[run.t < 4][-1] == pytest.approx(20, abs=3)
    assert run.worst_heading(25) < 3
    assert run.faults == {"gnss_declination"}
    advice = re.search(r"set declination to (-?\d+\.\d+)", caplog.text)[1]
    assert float(advice) == pytest.approx(0, abs=0.06)


def test_a_right_declination_is_not_reported():
    run = Run(drive(seconds=60, mag=sensors.Magnetometer(0.3e-6)), learn_mag_bias=False)
    assert not run.faults
    assert run.worst_heading(25) < 3


@pytest.mark.parametrize("motion", [car, multirotor])
def test_smoothing_gives_heading_from_the_first_sample(motion):
    trial = fixes_alone(drive(motion))
    smoothed, forward = Run(trial, smooth=True), Run(trial)
    assert smoothed.heading.max() < 2.5
    assert smoothed.bound.max() < 12
    assert smoothed.tilt.max() < 1
    assert smoothed.bound[-100] < forward.bound[-100]


def test_smoothing_does_not_invent_a_heading():
    assert Run(drive(parked, 20), smooth=True).bound.min() > UNKNOWN
