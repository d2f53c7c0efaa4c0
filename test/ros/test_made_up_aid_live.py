"""An aid that is only declared gets through the player and the node."""

import pytest

from support import turntable
from support.robot import LOSSLESS, Ports


def test_through_the_player_and_the_node(robot, tmp_path):
    pytest.importorskip("rosbags")
    bag, ports = turntable.write_bag(tmp_path / "turning.mcap"), Ports(robot)
    lossless = {**LOSSLESS, "qos_overrides./table/rate.subscription.reliability": "reliable"}
    settings = [f"{name}:={value}" for name, value in {"use_table": "true", **lossless}.items()]
    words = [word for setting in settings for word in ("-p", setting)]
    node = robot.run([*turntable.PROGRAM, "node", "--ros-args", *words])
    assert node.says("Listening on"), node.log
    ports.wait_until_connected()
    assert ports.status()[1]["table_in_use"] == "false"
    player = robot.run([*turntable.PROGRAM, "command", "play", bag, "--rate", 8])
    assert player.popen.wait(60) == 0, player.log
    ports.poses.exactly(len(turntable.T))
    _, values = ports.status()
    bias = float(values["gyro_bias_rad_s"].split(",")[2])
    assert bias == pytest.approx(turntable.BIAS, rel=0.05)
    assert (values["table_invalid"], values["table_accepted"]) == ("1", "99%")
    assert node.says("Skipped a turntable's rate of inf")
