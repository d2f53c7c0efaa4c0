"""Topics, services and parameters of the real node process."""

import signal
import time
from dataclasses import replace
from math import nan, pi
from threading import Thread

import numpy as np
import pytest
from geometry_msgs.msg import Vector3Stamped
from numpy.testing import assert_allclose
from rcl_interfaces.srv import DescribeParameters
from sensor_msgs.msg import MagneticField
from std_srvs.srv import Trigger

from quat_attitude import estimate, rotation
from quat_attitude.settings import ABOUT
from quat_attitude.simulation import simulator
from quat_attitude.simulation.sensors import EARTH_FIELD
from quat_attitude.srv import ConvertAttitude, SetEuler
from support.motion import angle, from_degrees, rpy_degrees
from support.robot import attitudes, imu, set_header, set_xyz, stamp_of, stream, wxyz, xyz
from tools.processes import node_command

both_ways = pytest.mark.parametrize("fast_path", [True, False])


@both_ways
def test_each_sample_gives_the_python_calls_numbers_on_every_topic(robot, fast_path):
    rpy = robot.listen(Vector3Stamped, "attitude/rpy")
    node = robot.start(fast_path=fast_path)
    assert ("on the fast path" in node.process.log) == fast_path
    sim = simulator.simulate(replace(simulator.TYPICAL, duration=5, rest=2))
    sent = [imu(*sample) for sample in zip(*sim.imu, strict=True)]
    node.send(sent)
    expected = estimate(*sim.imu)

    poses, outputs = node.poses.exactly(500), node.imu.exactly(500)
    transforms = [item for message in node.tf.exactly(500) for item in message.transforms]
    for messages, frame in (
        (poses, "world"),
        (transforms, "world"),
        (outputs, "imu_link"),
        (rpy.exactly(500), "world"),
    ):
        assert list(map(stamp_of, messages)) == list(map(stamp_of, sent))
        assert {message.header.frame_id for message in messages} == {frame}
    assert {item.child_frame_id for item in transforms} == {"attitude"}
    for found in (
        attitudes(poses),
        [wxyz(t.transform.rotation) for t in transforms],
        [wxyz(m.orientation) for m in outputs],
    ):
        assert_allclose(found, expected.wxyz, atol=1e-12)
    assert_allclose(
        [xyz(m.vector) for m in rpy.all()], rotation.rpy_from_wxyz(expected.wxyz), atol=1e-12
    )
    assert_allclose(
        [m.orientation_covariance for m in outputs], expected.covariance.reshape(-1, 9), atol=1e-12
    )
    assert_allclose(
        [xyz(m.angular_velocity) for m in outputs], sim.gyro - expected.gyro_bias, atol=1e-12
    )
    assert_allclose([xyz(m.linear_acceleration) for m in outputs], sim.accel)
    assert not [line for line in node.warnings() if "No Imu message" not in line]


def test_set_euler_and_reset(robot):
    node = robot.start(mode="gyro", initial_rpy=[0, 0, 1])
    reply = node.call(SetEuler, "set_euler", roll=10.0, pitch=20.0, yaw=30.0, degrees=True)
    assert reply.success
    assert angle(wxyz(reply.orientation), from_degrees(10, 20, 30)) < 1e-9
    node.send(stream(5))
    node.poses.exactly(5)
    refusal = node.call(SetEuler, "set_euler", pitch=nan)
    assert not refusal.success
    assert "finite" in refusal.message
    node.send(stream(5, 0.05))
    assert angle(node.attitudes(10), from_degrees(10, 20, 30)).max() < 1e-9
    assert node.call(SetEuler, "set_euler", yaw=-pi / 2, yaw_only=True).success
    node.send(stream(5, 0.1))
    assert angle(node.attitudes(15)[-1], from_degrees(10, 20, -90)) < 1e-9
    assert angle(wxyz(node.imu.all()[-1].orientation), from_degrees(10, 20, -90)) < 1e-9
    assert node.call(Trigger, "reset").success
    node.send(stream(5, 0.15))
    assert angle(node.attitudes(20)[-1], from_degrees(0, 0, np.degrees(1))) < 1e-9


def test_set_euler_against_gravity_says_what_will_happen(robot):
    node = robot.start()
    assert (
        "will correct the tilt"
        in node.call(SetEuler, "set_euler", roll=30.0, yaw=45.0, degrees=True).message
    )
    node.send(stream(400))
    assert_allclose(rpy_degrees(node.attitudes(400)[[0, -1]]), [[30, 0, 45], [0, 0, 45]], atol=0.1)


def test_convert(robot):
    node = robot.start()
    reply = node.call(
        ConvertAttitude,
        "convert",
        source="px4",
        target="rpy",
        values=[1.0, 0.0, 0.0, 0.0],
        degrees=True,
    )
    assert (reply.success, list(reply.labels), reply.gimbal_lock) == (
        True,
        ["roll", "pitch", "yaw"],
        False,
    )
    assert_allclose(reply.values, [0, 0, 90], atol=1e-9)
    assert node.call(
        ConvertAttitude, "convert", source="rpy", target="rpy", values=[0.0, pi / 2, 0.0]
    ).gimbal_lock
    refusal = node.call(ConvertAttitude, "convert", source="ros", target="rpy", values=[1.0])
    assert (refusal.success, len(refusal.values)) == (False, 0)
    assert "expected 4 values" in refusal.message


@both_ways
def test_heading_settings_act_alike_on_every_topic(robot, fast_path):
    mag = robot.publisher(MagneticField, "imu/mag")
    node = robot.start(
        use_mag=True,
        world_frame="ned",
        declination=0.1,
        mag_bias_x=1e-5,
        remove_gravity_vector=True,
        reverse_tf=True,
        fast_path=fast_path,
    )
    for step in range(150):
        field = MagneticField()
        set_header(field, step / 100, "imu_link")
        set_xyz(field.magnetic_field, np.add(EARTH_FIELD, [1e-5, 0, 0]))
        mag.publish(field)
        node.send([imu(step / 100)])
    expected = rotation.wxyz_from_rpy([pi, 0, pi / 2 + 0.1])
    assert angle(node.attitudes(150)[-1], expected) < 0.01
    output, [reverse] = node.imu.exactly(150)[-1], node.tf.exactly(150)[-1].transforms
    assert angle(wxyz(output.orientation), expected) < 0.01
    assert_allclose(xyz(output.linear_acceleration), 0, atol=1e-6)
    assert (reverse.header.frame_id, reverse.child_frame_id) == ("attitude", "world")
    assert angle(wxyz(reverse.transform.rotation), rotation.conjugate(expected)) < 0.01


def test_parameters_are_described_and_change_only_as_a_whole(robot):
    node = robot.start(mode="gyro")
    descriptors = node.call(
        DescribeParameters, "describe_parameters", names=list(ABOUT)
    ).descriptors
    assert [(bool(d.description), d.read_only) for d in descriptors] == [
        (True, not a["live"]) for a in ABOUT.values()
    ]
    assert not node.set(mode="fused").successful
    refusal = node.set(publish_tf=False, gyro_unit="rpm")
    assert not refusal.successful
    assert "rad/s, deg/s" in refusal.reason
    assert node.get("publish_tf").bool_value
    node.send(stream(5))
    node.tf.exactly(5)
    assert node.set(publish_tf=False, gyro_unit="deg/s", constant_dt=1).successful
    node.send(stream(5, 1, gyro=(0, 0, 10)))
    assert angle(node.attitudes(10)[-1], from_degrees(0, 0, 40)) < 1e-9
    node.tf.exactly(5)


def test_a_bad_parameter_is_refused_and_an_unknown_one_is_named(robot):
    process = robot.run(node_command(mode="fuse"))
    assert process.popen.wait(20) == 1
    assert "one of fused, gyro" in process.log
    assert "Traceback" not in process.log
    log = robot.start(use_mga=True, gain=0.1).process.log
    for words in ("nearest is 'use_mag'", "needs no tuning", "Settings: mode='fused'"):
        assert words in log


def test_two_namespaces_share_nothing(robot):
    left, right = (robot.start(namespace=name, mode="gyro") for name in ("/left", "/right"))
    assert left.call(SetEuler, "set_euler", yaw=1.0).success
    left.send(stream(5))
    right.send(stream(3))
    assert_allclose(
        rotation.rpy_from_wxyz([left.attitudes(5)[-1], right.attitudes(3)[-1]])[:, 2], [1, 0]
    )
    assert {m.transforms[0].child_frame_id for m in left.tf.exactly(8)} == {
        "left/attitude",
        "right/attitude",
    }
    names = [
        {
            name
            for listing in (
                robot.node.get_publisher_names_and_types_by_node,
                robot.node.get_service_names_and_types_by_node,
            )
            for name, _ in listing("attitude", namespace)
        }
        for namespace in ("/left", "/right")
    ]
    assert names[0] & names[1] == {"/tf", "/diagnostics", "/rosout", "/parameter_events"}


@both_ways
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_under_load_services_answer_never_race_and_signals_end_it_cleanly(robot, fast_path, number):
    node = robot.start(mode="gyro", fast_path=fast_path, use_sim_time=True)
    feeder = Thread(target=node.send, args=(stream(2000),))
    feeder.start()
    settings = [(0.0, 0.0, 0.0), *((float(n), 2.0 * n, 3.0 * n) for n in range(1, 21))]
    for roll, pitch, yaw in settings[1:]:
        assert node.call(
            SetEuler, "set_euler", roll=roll, pitch=pitch, yaw=yaw, degrees=True
        ).success
    assert node.set(declination=0.1).successful
    time.sleep(0.1)
    assert node.process.stop(number) == 0
    feeder.join()
    assert "Traceback" not in node.process.log
    found = angle(attitudes(node.poses.all())[:, None], [from_degrees(*rpy) for rpy in settings])
    assert found.min(axis=1).max() < 1e-6
    assert (np.diff(found.argmin(axis=1)) >= 0).all()
