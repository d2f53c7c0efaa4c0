"""What real robots do to the node process. test_screening.py has the same faults in detail."""

import signal
import time
from math import nan

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from numpy.testing import assert_allclose
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

from quat_attitude import rotation
from quat_attitude.simulation.sensors import EARTH_FIELD
from quat_attitude.srv import SetEuler
from support.motion import G, angle, from_degrees
from support.robot import (
    START,
    UP,
    Ports,
    imu,
    set_header,
    set_xyz,
    stamp_of,
    stream,
    transform,
    wxyz,
    xyz,
)
from tools.processes import node_command


def test_a_best_effort_driver_is_heard(robot):
    node = robot.start(qos=qos_profile_sensor_data)
    node.send(stream(20))
    assert len(node.poses.exactly(20)) == 20


def test_no_input_lists_the_topics_that_exist(robot):
    robot.publisher(Imu, "/camera/imu")
    node = robot.start(feed=False)
    assert node.process.says("Imu topics that exist: /camera/imu;")
    status, _ = node.status()
    assert status.level == DiagnosticStatus.ERROR
    assert "No Imu message has arrived on /imu/data_raw" in status.message
    assert sum("/camera/imu" in line for line in node.errors()) == 1
    assert "/attitude/north" not in status.message


def test_errors_are_logged_at_the_level_error(robot):
    node = Ports(robot)
    driver = robot.publisher(Imu, "imu/data_raw")
    process = robot.run(node_command("--log-level", "error", base_frame="base_link"))
    node.wait_until_connected(driver)
    for message in stream(5, accel=(0, 0, 1)):  # in g, which is only a warning
        driver.publish(message)
    assert process.says("No static transform")
    assert process.says("has stopped")
    assert "in g" not in process.log


def test_diagnostics_go_from_ok_to_a_stopped_stream(robot):
    node = robot.start()
    node.send(stream(300, gyro=(0.01, 0, 0)))
    status, values = node.status()
    assert (status.level, status.message) == (DiagnosticStatus.OK, "OK")
    expected = {
        "jitter_ms": "0.00",
        "gap": "0",
        "gyro_unit": "rad/s",
        "accel_unit": "m/s^2",
        "at_rest": "true",
        "magnetic_disturbance": "false",
    }
    assert expected.items() <= values.items()
    assert float(values["gyro_bias_rad_s"].split(",")[0]) == pytest.approx(0.01, abs=1e-3)
    assert 0 < float(values["tilt_sigma_deg"]) < 1
    assert node.process.says("The input on /imu/data_raw has stopped")


def test_a_qos_mismatch_is_reported(robot):
    override = "qos_overrides./imu/data_raw.subscription.reliability:=reliable"
    node = robot.start("-p", override, qos=qos_profile_sensor_data, feed="unmatched")
    assert node.process.says("QoS mismatch: the publisher's reliability")
    assert "unknown parameter" not in node.process.log


def test_input_on_our_own_output_topic_makes_no_loop(robot):
    node = robot.start("-r", "imu/data_raw:=imu/data", topic="/imu/data")
    node.send(stream(20))
    assert len(node.poses.exactly(20)) == len(node.tf.exactly(20)) == len(node.imu.exactly(20))
    assert "also this node's output" in node.process.log


def test_a_driver_on_imu_data_is_not_confused_with_our_renamed_output(robot):
    remaps = ("-r", "imu/data_raw:=imu/data", "-r", "imu/data:=imu/filtered")
    node = robot.start(*remaps, feed=False)
    node.status_that_says("No Imu message has arrived on /imu/data. Nothing publishes it")
    robot.publisher(Imu, "/imu/data")
    node.status_that_says("Its publisher is silent")


def test_output_goes_on_without_a_magnetometer_and_uses_a_late_one_in_another_frame(robot):
    mag, mounting = robot.publisher(MagneticField, "imu/mag"), from_degrees(180, 0, 90)
    robot.publish_static("imu_link", "compass", mounting)
    node = robot.start(use_mag=True)
    node.send(stream(400))
    node.poses.exactly(400)
    assert node.process.says("no usable magnetometer reading")
    good = rotation.rotate_frame(rotation.multiply(from_degrees(0, 0, 40), mounting), EARTH_FIELD)
    for step in range(20):
        node.send(stream(25, 4 + step / 4))
        field = MagneticField()
        set_header(field, 4 + step / 4 - 0.2, "compass")
        set_xyz(field.magnetic_field, (good, good, (0, 0, 0), (nan, 0, 0))[step % 4])
        mag.publish(field)
    assert angle(node.attitudes(900)[-1], from_degrees(0, 0, 40)) < 0.1
    assert sum("zero or not finite" in line for line in node.warnings()) == 1


def test_a_magnetometer_in_an_unknown_frame_or_on_another_clock_is_named(robot):
    mag, field = robot.publisher(MagneticField, "imu/mag"), MagneticField()
    node = robot.start(use_mag=True)
    node.send(stream(20))
    set_header(field, -100, "compass")
    set_xyz(field.magnetic_field, EARTH_FIELD)
    mag.publish(field)
    node.send(stream(80, 0.2))
    node.poses.exactly(100)
    assert node.process.says("magnetometer's frame 'compass' and the IMU's frame 'imu_link'")
    assert node.process.says("Use the same clock")


def test_bad_samples_are_counted_by_cause_and_logged_once(robot):
    node = robot.start()
    good = stream(60)
    absent = imu(0.6, accel=(5, 0, 5))
    absent.linear_acceleration_covariance[0] = -1
    bad = [imu(0.305, gyro=(nan, 0, 0)), imu(0.306, gyro=(3e8, 0, 0)), good[29], good[20], imu(1e8)]
    node.send([*good[:30], *bad, *good[30:], absent, imu(0.61, accel=(1e12, 0, 0)), *stream(10, 5)])
    assert angle(node.attitudes(72), [1, 0, 0, 0]).max() < 1e-6
    assert (np.diff(list(map(stamp_of, node.poses.all()))) > 0).all()
    assert node.imu.all()[60].linear_acceleration_covariance[0] == -1
    status, values = node.status()
    counts = {
        "gyro_invalid": "2",
        "stamp_not_later": "2",
        "stamp_outlier": "1",
        "accel_absent": "1",
        "accel_invalid": "1",
        "gap": "1",
    }
    assert counts.items() <= values.items()
    assert status.level == DiagnosticStatus.WARN
    assert len([line for line in node.warnings() if "/imu/data_raw" not in line]) == len(counts)


def test_units_and_covariances_in_imu_data(robot):
    node = robot.start(gyro_unit="deg/s")
    sent = stream(150, gyro=(0, 0, 30), accel=(0, 0, 1))
    sent[-1].linear_acceleration_covariance = np.eye(3).ravel() * 1e-4
    node.send(sent)
    first, *_, last = node.imu.exactly(150)
    assert_allclose(
        [xyz(first.linear_acceleration), xyz(last.angular_velocity)],
        [UP, np.radians([0, 0, 30])],
        atol=1e-9,
    )
    assert last.linear_acceleration_covariance[0] == pytest.approx(1e-4 * G**2)
    for covariance in (
        first.orientation_covariance,
        first.angular_velocity_covariance,
        first.linear_acceleration_covariance,
    ):
        assert np.linalg.eigvalsh(np.reshape(covariance, (3, 3))).min() > 0
    assert last.orientation_covariance[8] > first.orientation_covariance[8]
    assert node.status()[1]["accel_unit"] == "g"


def test_degrees_are_an_error_until_gyro_unit_is_set(robot):
    node = robot.start()
    node.send(stream(250, gyro=(0, 0, 30)))
    status, _ = node.status()
    assert status.level == DiagnosticStatus.ERROR
    assert "set gyro_unit to deg/s" in status.message
    assert node.set(gyro_unit="deg/s").successful
    node.send(stream(250, 2.5, gyro=(0, 0, 30)))
    assert node.status()[0].level == DiagnosticStatus.OK


def test_a_looping_bag_gives_the_same_second_pass(robot):
    node = robot.start()
    node.send(stream(200, gyro=(0, 0, 0.5)) * 2)
    assert_allclose(*np.split(node.attitudes(400), 2), atol=0)


def test_zero_stamps_are_replaced_by_arrival_time(robot):
    node = robot.start(mode="gyro")
    node.send([imu(None, gyro=(0, 0, 1))] * 30, pause=0.01)
    stamps = np.array(list(map(stamp_of, node.poses.exactly(30))))
    assert (np.diff(stamps) > 0).all()
    assert abs(stamps[-1] - time.time_ns()) < 60e9
    assert rotation.rpy_from_wxyz(node.attitudes(30)[-1])[2] == pytest.approx(
        (stamps[-1] - stamps[1]) / 1e9
    )
    assert "using arrival time" in node.process.log


def test_after_a_stall_the_queued_samples_are_processed_and_losses_counted(robot):
    node = robot.start()
    node.send(stream(50))
    node.poses.exactly(50)
    during = stream(200, 0.5)
    # Briefly: after a second or so, Fast DDS gives a reader up for dead and drops its messages.
    node.process.popen.send_signal(signal.SIGSTOP)
    node.send(during, pause=0)
    node.process.popen.send_signal(signal.SIGCONT)
    node.send(stream(10, 2.53))
    assert stamp_of(node.poses.exactly(260)[-1]) == START + 2_620_000_000
    assert node.status()[1]["samples_lost"] == "3"


def test_base_frame_describes_the_robot_once_the_mounting_is_known(robot):
    optical, tilted = from_degrees(-90, 0, -90), from_degrees(0, 10, 0)
    accel = rotation.rotate_frame(rotation.multiply(tilted, optical), UP)
    node = robot.start(base_frame="base_link")
    node.send(stream(10, accel=accel, frame="/optical"))
    node.imu.exactly(10)
    assert not node.poses.raw
    assert "base_frame 'base_link' to the IMU's frame '/optical'" in node.status()[0].message
    robot.publish_static("base_link", "optical", optical)
    node.status(), node.status()
    node.send(stream(10, 0.1, accel=accel, frame="/optical"))
    assert angle(node.attitudes(10), tilted).max() < 1e-6
    assert node.call(SetEuler, "set_euler", yaw=90.0, degrees=True, yaw_only=True).success
    node.send(stream(10, 0.2, accel=accel, frame="/optical"))
    turned = from_degrees(0, 10, 90)
    assert angle(wxyz(node.tf.exactly(20)[-1].transforms[0].transform.rotation), turned) < 1e-6
    assert angle(wxyz(node.imu.all()[-1].orientation), rotation.multiply(turned, optical)) < 1e-6


@pytest.mark.parametrize(("static", "fast_path"), [(True, True), (False, True), (False, False)])
def test_a_second_parent_is_named(robot, static, fast_path):
    node = robot.start(child_frame="imu_link", fast_path=fast_path)
    if static:
        robot.publish_static("base_link", "imu_link")
    publisher = robot.publisher(TFMessage, "/tf")
    for step in range(200):
        node.send(stream(10, step / 10))
        publisher.publish(transform("base_link", "wheel" if static else "imu_link"))
        if node.process.says("TF conflict", 0.1):
            break
    [warning] = [line for line in node.warnings() if "TF conflict" in line]
    assert "'imu_link' already has the parent 'base_link'" in warning
    assert "reverse_tf" in warning


def test_frame_names_are_made_valid(robot):
    node = robot.start(fixed_frame="/map", child_frame="''")
    node.send(stream(1))
    [item] = node.tf.exactly(1)[0].transforms
    assert (item.header.frame_id, item.child_frame_id) == ("map", "attitude")
    assert node.process.log.count("not a valid tf2 name") == 2
