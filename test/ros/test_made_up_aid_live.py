"""An aid that is only declared gets through the player and the node."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import Imu

from support import made_up_aid, turntable
from support.robot import LOSSLESS, START, Ports, stream
from tools.processes import wait_until


def start(robot, ports):
    lossless = {**LOSSLESS, "qos_overrides./table/rate.subscription.reliability": "reliable"}
    settings = [f"{name}:={value}" for name, value in {"use_table": "true", **lossless}.items()]
    words = [word for setting in settings for word in ("-p", setting)]
    node = robot.run([*turntable.PROGRAM, "node", "--ros-args", *words])
    assert node.says("Listening on"), node.log
    ports.wait_until_connected()
    return node


def test_through_the_player_and_the_node(robot, tmp_path):
    pytest.importorskip("rosbags")
    bag, ports = turntable.write_bag(tmp_path / "turning.mcap"), Ports(robot)
    node = start(robot, ports)
    assert ports.status()[1]["table_in_use"] == "false"
    player = robot.run([*turntable.PROGRAM, "command", "play", bag, "--rate", 8])
    assert player.popen.wait(60) == 0, player.log
    ports.poses.exactly(len(turntable.T))
    _, values = ports.status()
    bias = float(values["gyro_bias_rad_s"].split(",")[2])
    assert bias == pytest.approx(turntable.BIAS, rel=0.05)
    assert (values["table_invalid"], values["table_accepted"]) == ("1", "99%")
    assert node.says("Skipped a turntable's rate of inf")


def test_the_node_outlives_a_defect_in_the_filter(robot):
    imu, table = robot.publisher(Imu, "imu/data_raw"), robot.publisher(PointStamped, "table/rate")
    node = start(robot, ports := Ports(robot))
    assert wait_until(lambda: imu.get_subscription_count() and table.get_subscription_count())
    defect = made_up_aid.TableSample(START + 10**9 // 2, made_up_aid.DEFECT)
    table.publish(made_up_aid.MESSAGE.write(defect))
    for message in stream(150):
        imu.publish(message)
    ports.poses.exactly(150)
    status = ports.status_that_says("The filter failed and was restarted")
    assert status.level == DiagnosticStatus.ERROR
    assert node.says("ZeroDivisionError in inertial.py")
