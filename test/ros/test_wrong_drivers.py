"""The node names wrong clocks and impossible readings, as the command line does."""

import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock

from support.robot import LOSSLESS, UP, imu, stream
from tools.processes import wait_until


def send_in_real_time(node, stamps, period):
    start = time.monotonic()
    for row, stamp in enumerate(stamps):
        time.sleep(max(start + row * period - time.monotonic(), 0))
        node.send([imu(stamp)], pause=0)


def test_a_clock_that_is_set_forward_is_no_gap(robot):
    node, t = robot.start(**LOSSLESS), np.arange(160) / 50
    send_in_real_time(node, t + 30 * (t > 3), 0.02)
    values = node.status()[1]
    assert (values["stamp_step"], values["gap"]) == ("1", "0")
    assert "jumped forward by 30 s" in node.process.log


def test_stamps_in_the_wrong_unit(robot):
    node = robot.start(**LOSSLESS)
    send_in_real_time(node, np.arange(40) / 50e3, 0.02)
    status, _ = node.status()
    assert status.level == DiagnosticStatus.ERROR and "wrong unit" in status.message


def test_wall_stamps_in_a_slow_simulator(robot):
    clock = robot.publisher(Clock, "/clock", 10)
    node = robot.start(use_sim_time=True, **LOSSLESS)
    assert wait_until(clock.get_subscription_count)
    for second in range(12):
        clock.publish(Clock(clock=imu(second - 1e6).header.stamp))
        node.send([imu(2 * (second + row / 100)) for row in range(100)])
    status, _ = node.status()
    assert status.level == DiagnosticStatus.ERROR
    assert "times faster than the time on /clock" in status.message


def test_zeros_then_two_frames_then_an_upside_down_start(robot):
    robot.publish_static("base_link", "front")
    node = robot.start(**LOSSLESS)
    node.send(stream(50, accel=(0, 0, 0), frame="front"))
    status, _ = node.status()
    assert status.level == DiagnosticStatus.ERROR and "all exactly zero" in status.message
    for row in range(50, 450):
        down = imu(row / 100, accel=np.negative(UP), frame="front")
        node.send([down, imu(row / 100 + 0.004, frame="rear")])
    status, _ = node.status()
    assert "Only 'front' is used" in status.message and "wrong sign" in status.message
    assert "all exactly zero" not in status.message
