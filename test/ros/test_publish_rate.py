"""publish_rate in the node. test/messages has the sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from std_srvs.srv import Trigger

from quat_attitude import estimate
from quat_attitude.ros.intake import Idle, nap_seconds
from quat_attitude.simulation import simulator
from quat_attitude.srv import SetEuler
from support.motion import angle, from_degrees
from support.robot import START, attitudes, imu, stamp_of, stream, xyz


def rows_of(messages, rate=100):
    return [round((stamp_of(message) - START) * rate / 1e9) for message in messages]


@pytest.mark.parametrize("fast_path", [True, False])
def test_every_sample_is_integrated_and_a_tenth_published(robot, fast_path):
    sim = simulator.simulate(simulator.Scenario(duration=2, rate=500, rest=0.2, gyro_noise=0.01))
    node = robot.start(publish_rate=50, fast_path=fast_path)
    node.send(map(imu, sim.t, sim.gyro, sim.accel))
    rows = [*range(0, 1000, 10), 999]  # the last, once the input has gone stale
    poses, output = node.poses.exactly(len(rows)), node.imu.exactly(len(rows))
    node.tf.exactly(len(rows))
    assert rows_of(poses, 500) == rows_of(output, 500) == rows
    every = estimate(sim.t, sim.gyro, sim.accel, publish_rate=50)
    assert angle(attitudes(poses), every.wxyz[rows]).max() < 1e-6
    means = (sim.gyro - every.gyro_bias)[1:991].reshape(-1, 10, 3).mean(axis=1)
    assert_allclose([xyz(m.angular_velocity) for m in output[1:-1]], means, atol=1e-8)


@pytest.mark.parametrize("change", ["reset", "set_euler", "parameter"])
def test_a_change_is_published_at_once(robot, change):
    node = robot.start(publish_rate=0.1, mode="gyro")
    node.send(stream(11, gyro=(0, 0, np.radians(100))))
    node.status()
    if change == "reset":
        assert node.call(Trigger, "reset").success
    elif change == "set_euler":
        assert node.call(SetEuler, "set_euler", yaw=50.0, degrees=True).success
    else:
        assert node.set(publish_rate=1.0).successful
    node.send(stream(1, start=0.11))
    poses = node.poses.exactly(3)
    assert rows_of(poses) == [0, 10, 11]
    yaws = [0, 10, {"reset": 0, "set_euler": 50, "parameter": 10}[change]]
    assert angle(attitudes(poses), [from_degrees(0, 0, yaw) for yaw in yaws]).max() < 1e-6


@pytest.mark.parametrize("age", [0.0001, 0.002, 0.0049])
@pytest.mark.parametrize("middleware", ["notes the arrival", "notes the taking", "notes nothing"])
def test_a_nap_ends_before_the_next_output_is_due(middleware, age):
    now, idle = 1000.0, Idle(seconds=0.015, period=0.005)
    received = {"notes the arrival": now - age, "notes the taking": now, "notes nothing": 0.0}
    early = idle.seconds - age - nap_seconds(idle, received[middleware], now - 1e-5, now)
    assert -1e-9 < early < (1e-9 if middleware == "notes the arrival" else idle.period)


def test_jumps_in_time_and_a_skipped_reading_show(robot):
    node = robot.start(publish_rate=1)
    messages = stream(10, start=5) + stream(10, start=5.5) + stream(10)
    messages[13].linear_acceleration.x = float("nan")
    node.send(messages)
    output = node.imu.exactly(6)
    assert rows_of(output) == [500, 509, 550, 559, 0, 9]
    assert [m.linear_acceleration_covariance[0] == -1 for m in output] == [0, 0, 0, 1, 0, 0]
