"""The standard qos_overrides parameters."""

import pytest
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from tools.processes import node_command, wait_until

OUTPUTS = ("/imu/filtered", "/attitude/pose", "/attitude/rpy", "/tf", "/diagnostics")


def test_outputs_obey_them_and_those_that_do_nothing_are_named(robot):
    overrides = {f"qos_overrides.{t}.publisher.reliability": "best_effort" for t in OUTPUTS}
    overrides["qos_overrides./attitude/markers.publisher.durability"] = "volatile"
    unused = [
        "qos_overrides./imu/data.publisher.depth",
        "qos_overrides./imu/data_raw.subscription.reliabilty",
    ]
    command = node_command("-r", "imu/data:=imu/filtered", **overrides, **dict.fromkeys(unused, 5))
    process = robot.run(command)
    assert process.says("Listening on"), process.log

    def offered(topic):
        assert wait_until(lambda: robot.node.get_publishers_info_by_topic(topic))
        return robot.node.get_publishers_info_by_topic(topic)[0].qos_profile

    assert {offered(topic).reliability for topic in OUTPUTS} == {ReliabilityPolicy.BEST_EFFORT}
    assert offered("/attitude/markers").durability == DurabilityPolicy.VOLATILE
    first, second = (line for line in process.log.splitlines() if "Ignoring" in line)
    assert unused[0] in first
    assert unused[1] in second
    assert "nearest is 'qos_overrides./imu/data_raw.subscription.reliability'" in second


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("qos_overrides./imu/data_raw.subscription.reliability", "relaible", "one of "),
        ("qos_overrides./imu/data.publisher.depth", "1.5", "a whole number"),
        ("use_sim_time", "maybe", "true or false"),
    ],
)
def test_a_bad_value_is_refused_with_the_choices(robot, name, value, expected):
    process = robot.run(node_command(**{name: value}))
    assert process.popen.wait(60) == 1
    assert f"attitude_node: error: {name} must be {expected}" in process.log
    assert "Traceback" not in process.log
