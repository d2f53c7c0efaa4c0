"""The IMU falls silent in a turn, while the other sensors go on."""

from dataclasses import replace

import numpy as np
import pytest

from evaluation import scoring
from quat_attitude.estimation.tracker import Tracker
from quat_attitude.samples import ImuSample
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from support import silent_imu
from support.motion import from_degrees


def last_output(trial, seconds, wheels_pause=0.0, **settings):
    """Its heading error and its 95% bound in degrees, and the faults."""
    tracker, outputs = Tracker(Settings(use_odom=True, **settings), Health()), []
    for sample in silent_imu.samples(trial, seconds, wheels_pause):
        if isinstance(sample, ImuSample):
            outputs += tracker.feed(sample)
        else:
            tracker.feed_aid(sample)
    errors = trial.select([0, -1]).error(np.array([outputs[i].world_q_sensor for i in (0, -1)]))
    error = scoring.heading_angles(errors, relative=True)[-1]
    bound = 1.96 * np.sqrt(outputs[-1].belief.covariance[8])
    return np.degrees(error), np.degrees(bound), tracker.health.by_name()


@pytest.mark.parametrize("seconds", [0.5, 5, 15])
@pytest.mark.parametrize("roll", [0, 180])
def test_trusted_wheels_bridge_the_turn(seconds, roll):
    trial = silent_imu.drive(seconds)
    mounted = replace(trial.mounted(from_degrees(roll, 0, 0)), speed=trial.speed)
    error, bound, faults = last_output(mounted, seconds)
    turn = silent_imu.TURNING * seconds
    assert error < 1 + 0.05 * turn
    assert error < bound < 5 + 0.3 * turn
    assert faults == {"gap": 1}


def test_wheels_that_pause_too_bridge_nothing_and_the_bound_says_so():
    error, bound, faults = last_output(silent_imu.drive(5), 5, wheels_pause=2)
    assert 90 < error < bound
    assert faults == {"gap": 1}


@pytest.mark.parametrize("aid", ["use_mag", "use_yaw_reference", "use_gnss"])
def test_no_other_aid_is_blamed_for_its_readings_in_the_gap(aid):
    *_, faults = last_output(silent_imu.drive(5), 5, **{aid: True})
    assert faults == {"gap": 1}
