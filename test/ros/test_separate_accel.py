"""A camera's IMU, with the rates on one topic and the accelerations on another."""

import time
from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import Imu

from quat_attitude import rotation
from quat_attitude.cli import main
from quat_attitude.messages.contents import raw_message
from quat_attitude.rotation.scalar import ZERO
from quat_attitude.samples import ImuSample, Sensor, Transform
from quat_attitude.simulation import simulator
from support.motion import angle, from_degrees
from support.robot import START, UP, imu
from tools.processes import wait_until

GYRO, ACCEL = "/camera/gyro/sample", "/camera/accel/sample"
TURN = Transform("gyro", "accel", tuple(from_degrees(90, 0, 30)))
ADVICE = f"set imu_topic to {GYRO} and accel_topic to {ACCEL}"


def recorded():
    """Rates at 200 Hz, and accelerations at 67 Hz that arrive 7 ms late."""
    sim = simulator.simulate(replace(simulator.TYPICAL, duration=4, rest=1, rate=200))
    stamps = (START + np.rint(sim.t * 1e9).astype(int)).tolist()
    accels = rotation.rotate_frame(TURN.parent_q_child, sim.accel).tolist()
    entries = []
    for row, stamp in enumerate(stamps):
        entries.append(
            (GYRO, stamp, ImuSample(stamp, sim.gyro[row].tolist(), ZERO, Sensor("gyro")))
        )
        if row % 3 == 1:
            entries.append(
                (
                    ACCEL,
                    stamp + 7_000_000,
                    ImuSample(stamp - 1000, ZERO, accels[row], Sensor("accel")),
                )
            )
    return sorted(entries, key=lambda entry: entry[1])


@pytest.mark.parametrize("fast_path", [True, False])
def test_the_node_gives_the_bags_numbers(robot, tmp_path, fast_path):
    bags, entries = pytest.importorskip("support.bags"), recorded()
    bag = bags.write_bag(tmp_path / "bag", [("/tf_static", 1, TURN), *entries])
    assert not main(["estimate", str(bag), "-o", str(tmp_path / "out.csv")])
    expected = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(4, 1, 2, 3))

    robot.publish_static(*TURN[:3])
    accel = robot.publisher(Imu, ACCEL)
    reliable = {f"qos_overrides.{t}.subscription.reliability": "reliable" for t in (GYRO, ACCEL)}
    remaps = ("-r", f"imu/data_raw:={GYRO}", "-r", f"imu/accel:={ACCEL}")
    node = robot.start(*remaps, topic=GYRO, separate_accel=True, fast_path=fast_path, **reliable)
    assert wait_until(accel.get_subscription_count)
    for topic, _, sample in entries:
        (accel if topic == ACCEL else node.input).publish(raw_message(sample))
        time.sleep(0.001)
    assert angle(node.attitudes(800), expected).max() < 1e-6
    _, values = node.status()
    assert (values["accel_absent"], values["accel_frozen"]) == ("0", "0")


def run_camera_until(robot, node, words, gyro=(0.01, 0, 0), whole=None):
    rates, accels = robot.publisher(Imu, GYRO), robot.publisher(Imu, ACCEL)
    for row in range(1500):
        rates.publish(imu(row / 50, gyro, ZERO, "gyro"))
        accels.publish(imu(row / 50, ZERO, UP, "accel"))
        if whole:
            whole.publish(imu(row / 50))
        time.sleep(0.02)
        [status] = node.diagnostics.all(len(node.diagnostics.raw) - 1)[0].status
        if words(row) if callable(words) else words in status.message:
            return status
    raise AssertionError(status.message)


@pytest.mark.parametrize(
    ("topic", "level"),
    [
        ("/imu", DiagnosticStatus.ERROR),
        (ACCEL, DiagnosticStatus.ERROR),
        (GYRO, DiagnosticStatus.WARN),
    ],
)
def test_a_pair_is_recognised_with_either_half_or_neither_as_the_input(robot, topic, level):
    node = robot.start("-r", f"imu/data_raw:={topic}", feed=False)
    status = run_camera_until(robot, node, ADVICE)
    assert status.level == level
    assert "topics that exist" not in status.message


def test_a_whole_imu_whose_rates_are_zero_is_not_taken_for_a_half(robot):
    node = robot.start()
    status = run_camera_until(robot, node, lambda row: row == 200, whole=node.input)
    assert status.message == "OK"


def test_a_missing_accelerometer_topic_is_named_and_the_rates_go_on(robot):
    node = robot.start(separate_accel=True)
    node.send([imu(row / 100, accel=ZERO) for row in range(150)])
    node.poses.exactly(150)
    assert node.process.says("no Imu message has arrived on /imu/accel")
