"""The node with a state_file, stopped and killed."""

import random
import signal
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from std_srvs.srv import Trigger

from quat_attitude.state.storage import MemoryFile
from support.motion import angle, from_degrees
from support.robot import LOSSLESS, stream

BIAS = np.array([0.01, -0.02, 0.015])


@pytest.fixture
def start(robot, tmp_path):
    path = tmp_path / "state.yaml"
    yield lambda **parameters: robot.start(state_file=path, **LOSSLESS, **parameters)
    MemoryFile(path).delete()


def test_yaw_and_bias_outlive_kills_at_random_moments(start):
    node = start()
    turn = stream(100, 4, gyro=BIAS + np.array([0, 0, np.pi / 2]))
    node.send(stream(400, gyro=BIAS) + turn + stream(100, 5, gyro=BIAS))
    sigma = float(node.status()[1]["yaw_sigma_deg"])
    assert node.process.stop() == 0
    chance = random.Random(0)
    for second in (8, 11, 14):
        node = start()
        node.send(stream(30, second, gyro=BIAS))
        assert angle(node.attitudes(30), from_degrees(0, 0, 90)).max() < 2
        status, values = node.status()
        assert status.level == DiagnosticStatus.WARN
        assert "The node has restarted" in status.message
        assert values["restored"] == "gyro_bias, yaw"
        assert float(values["yaw_sigma_deg"]) > sigma
        sigma = float(values["yaw_sigma_deg"]) - 0.01  # it stops growing once yaw is unknown
        assert node.process.log.count("has restarted") == 1
        time.sleep(chance.uniform(0.1, 1.1))
        node.process.stop(signal.SIGKILL)


def test_a_crash_is_told_even_if_yaw_is_too_old_and_a_reset_forgets_all(start):
    node = start(initial_rpy="[0.0,0.0,1.0]")
    node.send(stream(50))
    node.status()
    node.status()
    node.process.stop(signal.SIGKILL)

    node = start()
    node.send(stream(30, 100))
    assert angle(node.attitudes(30), from_degrees(0, 0, 0)).max() < 0.1
    assert "restarted after a crash" in node.status()[0].message
    assert node.call(Trigger, "reset").success
    assert node.process.stop() == 0
    assert "does not exist yet" in start().process.log


def test_the_node_runs_on_without_a_file_that_it_cannot_write(robot):
    node = robot.start(state_file="/dev/null/state.yaml")
    node.send(stream(10))
    node.poses.exactly(10)
    assert "Cannot write the state file /dev/null/state.yaml" in node.status()[0].message
    assert node.process.stop() == 0
    assert len(node.warnings()) == 1
