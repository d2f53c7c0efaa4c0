"""What the launch files start, run here without `launch`, which the ROS wheels lack."""

import os
import re
import signal
import time
from collections import defaultdict

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import ListParameters
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import Imu
from visualization_msgs.msg import MarkerArray

from quat_attitude.ros import launch_plan
from quat_attitude.ros.launch_plan import NODE, PLAYER, RVIZ
from quat_attitude.ros.replay import in_launch_terms
from quat_attitude.samples import MagSample, OdomSample, Transform
from quat_attitude.simulation import simulator
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, Wheels, record
from support.motion import angle, from_degrees
from support.robot import START, Ports, attitudes, stamp_of, stream
from tools.processes import node_command, wait_until


def given(**arguments):
    return defaultdict(str, {"rviz": "false", "loop": "false", "rate": "1", **arguments})


def start(robot, plan, name, **environment):
    program = plan.programs[name]
    variables = [f"{key}={value}" for key, value in environment.items()]
    executable = node_command()[0] if name == NODE else program.executable
    words = [*program.arguments, "--ros-args", "-r", f"__ns:=/{plan.namespace}"]
    words += [word for path in program.parameter_files for word in ("--params-file", path)]
    words += [word for old, new in program.remappings for word in ("-r", f"{old}:={new}")]
    return robot.run(["env", *variables, executable, *words])


def hiding(folder, *modules):
    """A PYTHONPATH on which these modules fail to load."""
    for module in modules:
        (folder / f"{module}.py").write_text(f"raise ModuleNotFoundError(name={module!r})")
    return f"{folder}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"


def write_bag(path, seconds=3, others=()):
    bags = pytest.importorskip("support.bags")
    samples = simulator.simulated_samples(simulator.Scenario(duration=seconds), START)
    return str(bags.write_bag(path, [*others, *bags.on_topics(samples, imu="imu/data")]))


@pytest.fixture
def with_rviz(tmp_path, monkeypatch):
    (tmp_path / "rviz2").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), os.pathsep)
    monkeypatch.setenv("DISPLAY", ":0")


@pytest.mark.parametrize("sections", [("/**", "attitude"), ("/attitude", "/**/attitude", "/**")])
def test_launch_arguments_beat_any_section_of_the_file(robot, tmp_path, sections):
    body = "{ros__parameters: {mode: fused, declination: 0.5, use_sim_time: false}}"
    (tmp_path / "p.yaml").write_text("".join(f"{name}: {body}\n" for name in sections))
    texts = {"mode": "gyro", "fixed_frame": "1e3", "child_frame": "y", "use_sim_time": "True"}
    matrix = {"gyro_matrix": "[1, 1e-5, 0, 0, 1, 0, 0, 0, 1]"}
    topics = {"imu_topic": "/imu/data", "output_topic": "imu/filtered"}
    plan = launch_plan.on_a_robot(
        given(params_file=str(tmp_path / "p.yaml"), **texts, **matrix, **topics)
    )
    node, output = Ports(robot), robot.listen(Imu, "imu/filtered")
    driver = robot.publisher(Imu, "/imu/data")
    start(robot, plan, NODE)
    node.wait_until_connected(driver)
    expected = {**texts, "use_sim_time": True, "declination": 0.5}
    expected["gyro_matrix"] = [1, 1e-5, 0, 0, 1, 0, 0, 0, 1]
    assert {name: parameter_value_to_python(node.get(name)) for name in expected} == expected
    for message in stream(5):
        driver.publish(message)
    output.exactly(5)


@pytest.mark.parametrize(
    ("name", "text"),
    [("rate", "0"), ("rate", "fast"), ("loop", "2"), ("params_file", "none.yaml"), ("mode", "x")],
)
def test_a_bad_argument_is_named(name, text):
    with pytest.raises(ValueError, match=f"^{name} "):
        launch_plan.replay(given(bag="a", **{name: text}))


def test_odom_topic_turns_use_odom_on_in_a_replay_only():
    named = given(bag="a", odom_topic="/wheels")
    assert {"odom_topic=/wheels", "use_odom=true"} <= set(
        launch_plan.replay(named).programs[PLAYER].arguments
    )
    assert not launch_plan.replay(named | {"use_odom": "false"}).settings["use_odom"]
    plan = launch_plan.on_a_robot(named)
    assert not plan.settings["use_odom"]
    assert plan.programs[NODE].remappings == [("odom", "/wheels")]


def test_rviz_gets_the_fixed_frame_that_the_node_gets(with_rviz, tmp_path):
    (tmp_path / "p.yaml").write_text(
        "/a/b/attitude: {ros__parameters: {fixed_frame: map}}\n"
        "attitude: {ros__parameters: {fixed_frame: odom}}"
    )
    arguments = given(rviz="true", params_file=str(tmp_path / "p.yaml"))
    frames = [
        launch_plan.demo(arguments | more).programs[RVIZ].arguments[-1]
        for more in ({}, {"namespace": "b", "ros_namespace": "/a"}, {"namespace": "c"})
    ]
    assert frames == ["odom", "map", "world"]


@pytest.mark.parametrize(
    ("rviz", "exits", "ends"),
    [
        ("false", [(PLAYER, 0)], [True]),
        ("false", [(NODE, 0)], [True]),
        ("true", [(RVIZ, 0)], [True]),
        ("true", [(PLAYER, 0), (RVIZ, -11)], [False, True]),
        ("true", [(RVIZ, -6), (PLAYER, 0)], [False, True]),
    ],
)
def test_when_a_replay_ends(with_rviz, rviz, exits, ends):
    plan = launch_plan.replay(given(bag="a", rviz=rviz))
    texts, found = zip(*(plan.after_exit(*event) for event in exits), strict=True)
    assert list(found) == ends
    assert ("has ended" in texts[0]) == (rviz == "true" and exits[0][0] == PLAYER)


@pytest.mark.parametrize("name", [NODE, PLAYER])
def test_a_failure_fails_a_replay_but_leaves_a_robots_launch_alone(with_rviz, name):
    with pytest.raises(RuntimeError, match=f"{name} failed"):
        launch_plan.replay(given(bag="a", rviz="true")).after_exit(name, -9)
    assert launch_plan.on_a_robot(given()).after_exit(NODE, 1) == ("", False)


def test_a_replay_is_whole_and_quiet_with_what_rosdep_installs(robot, tmp_path):
    mounting = from_degrees(0, 0, 90)
    static = ("/tf_static", START, Transform("base_link", "imu_link", tuple(mounting)))
    second_mag = ("/other/mag", START, MagSample(START, (1.0, 0.0, 0.0)))
    bag = write_bag(tmp_path / "my run", 20, [static, second_mag])
    plan = launch_plan.replay(given(bag=bag, rate="100", namespace="r1", base_frame="base_link"))
    path = hiding(tmp_path, "rosbags", "zstandard", "lz4", "matplotlib", "transforms3d")
    ports, _ = Ports(robot, "/r1"), robot.listen(Imu, "/r1/imu/data_raw")
    player = start(robot, plan, PLAYER, PYTHONPATH=path)
    time.sleep(2.5)  # the listener above must not set it off
    node = start(robot, plan, NODE, PYTHONPATH=path)
    assert player.popen.wait(30) == 0, player.log
    assert ports.status()[1]["samples_used"] == "2000"
    first = ports.poses.exactly(2000)[0]
    assert stamp_of(first) == START
    assert angle(attitudes([first]), [1, 0, 0, 0]).max() < 1
    assert wait_until(lambda: "ended" in ports.status()[0].message)
    assert ports.status()[0].level == DiagnosticStatus.OK
    assert "WARN" not in node.log + player.log


def test_a_replay_brings_the_wheels_rate_of_turn_to_the_node(robot, tmp_path):
    """The robot never rests and turns on the spot, so nothing else shows the bias about z."""
    bags, bias = pytest.importorskip("support.bags"), 0.02
    sensors = Sensors(Gyro(0.002, (0, 0, bias)), Accelerometer(0.03), wheels=Wheels(0.002))
    trial = record(lambda t: moving(t, turning=20 * np.sin(0.5 * t)), 40, 50, sensors)
    samples = [
        each
        for sample, rate in zip(trial.samples(START), trial.turn_rate.tolist(), strict=True)
        for each in (
            OdomSample(sample.stamp, (0.0, 0.0, 0.0), (0.0, 0.0, rate), "imu_link"),
            sample,
        )
    ]
    bag = bags.write_bag(tmp_path / "turns", bags.on_topics(samples))
    plan = launch_plan.replay(given(bag=str(bag), odom_topic="/odom", rate="20"))
    ports, _ = Ports(robot), start(robot, plan, NODE)
    assert ports.status()[1]["odom_in_use"] == "false"
    assert start(robot, plan, PLAYER).popen.wait(60) == 0
    status, values = ports.status()
    assert (status.level, values["odom_in_use"]) == (DiagnosticStatus.OK, "true")
    assert float(values["gyro_bias_rad_s"].split(", ")[2]) == pytest.approx(bias, rel=0.2)


def test_a_looping_replay_is_quiet(robot, cli, tmp_path):
    cli("simulate", "-o", tmp_path / "a.csv", "--duration", 2)
    plan = launch_plan.replay(given(bag=str(tmp_path / "a.csv"), rate="5", loop="true"))
    ports, node, player = Ports(robot), start(robot, plan, NODE), start(robot, plan, PLAYER)
    assert wait_until(lambda: len(ports.poses.raw) > 500)
    status, values = ports.status()
    assert (status.message, int(values["time_reset"]) > 1) == ("OK", True)
    assert "playback" not in ports.call(ListParameters, "list_parameters").result.names
    assert player.stop() == 0
    assert "WARN" not in node.log + player.log


@pytest.mark.parametrize("argument", ["imu_topic", "mag_topic"])
def test_the_player_names_the_launch_argument(robot, tmp_path, argument):
    plan = launch_plan.replay(given(bag=write_bag(tmp_path / "a"), **{argument: "/none"}))
    player = start(robot, plan, PLAYER)
    assert player.popen.wait(20) == 1
    # Cyclone DDS logs a line of its own.
    [line] = [line for line in player.log.splitlines() if f"{argument}:=" in line]
    assert " --" not in line and "Traceback" not in player.log


def test_readings_are_never_converted_twice(robot, cli, tmp_path):
    cli("simulate", "-o", tmp_path / "a.csv", "--duration", 2)
    plan = launch_plan.replay(given(bag=str(tmp_path / "a.csv"), gyro_unit="deg/s"))
    player = start(robot, plan, PLAYER)
    assert player.popen.wait(20) == 1
    assert "give gyro_unit:=rad/s" in player.log


def test_flags_become_launch_arguments_or_a_command_that_takes_them():
    text = "a--topic: use --topic /a, --mag-topic: /b, or -p use_mag:=true\n"
    assert in_launch_terms(text, "a") == (
        "a--topic: use imu_topic:=/a, mag_topic:= /b, or use_mag:=true\\n"
    )
    found = in_launch_terms("give --unit time=dmy or --unit time=mdy", "my run.csv")
    assert "no argument for --unit: " in found
    assert "`quat-attitude play 'my run.csv' --clock`" in found
    foreign = "convert it with blackbox_decode --unit-rotation deg/s"
    assert in_launch_terms(foreign, "a") == foreign


@pytest.mark.parametrize("name", [NODE, PLAYER])
def test_ctrl_c_while_numpy_loads_prints_nothing(robot, tmp_path, name):
    path = hiding(tmp_path)
    (tmp_path / "numpy.py").write_text(f"import signal; signal.raise_signal({signal.SIGINT:d})")
    process = start(robot, launch_plan.demo(given()), name, PYTHONPATH=path)
    assert (process.popen.wait(20), process.log) == (0, "")


def test_a_parents_set_parameter_reaches_rviz_and_the_player(with_rviz, tmp_path):
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {use_odom: true}}")
    parent = [("fixed_frame", "map"), ("use_mag", True), str(tmp_path / "p.yaml")]
    programs = launch_plan.replay(given(bag="a", rviz="true", global_params=parent)).programs
    assert programs[RVIZ].arguments[-1] == "map"
    assert {"use_mag=true", "use_odom=true"} <= set(programs[PLAYER].arguments)


def test_a_players_node_leaves_the_robots_state_file_alone(tmp_path):
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {state_file: /robot/state.yaml}}")
    arguments = given(params_file=str(tmp_path / "p.yaml"), respawn="true", bag="b", scene="sway")
    robots = launch_plan.on_a_robot(arguments)
    assert robots.settings["state_file"] == "/robot/state.yaml"
    assert not [note for note in robots.notes if "without a state_file" in note]
    for plan in (launch_plan.replay(arguments), launch_plan.demo(arguments)):
        assert plan.settings["state_file"] == ""


def test_respawn_and_log_level_and_a_neighbours_values_for_them():
    plan = launch_plan.on_a_robot(given(respawn="True", log_level="WARN"))
    assert (plan.programs[NODE].respawn, plan.log_level) == (True, "warn")
    [note] = plan.notes
    assert "without a state_file" in note
    plan = launch_plan.on_a_robot(given(respawn="always", log_level="none"))
    assert (plan.programs[NODE].respawn, plan.log_level) == (False, "")
    assert [note.split()[1] for note in plan.notes] == ["log_level", "respawn"]


@pytest.mark.parametrize(("pushed", "twice"), [("/r1", True), ("/fleet/r1", True), ("/rr1", False)])
def test_a_namespace_that_comes_twice_is_named(pushed, twice):
    notes = launch_plan.on_a_robot(given(namespace="r1", ros_namespace=pushed)).notes
    assert any("twice" in note for note in notes) == twice


def test_the_demo_can_show_a_fault(robot):
    with pytest.raises(ValueError, match="fault must be one of gyro_frozen"):
        launch_plan.demo(given(fault="other"))
    plan, ports = launch_plan.demo(given(fault="stopped")), Ports(robot)
    start(robot, plan, NODE), start(robot, plan, PLAYER)
    ports.status_that_says("OK")
    assert ports.status_that_says("has stopped").level == DiagnosticStatus.ERROR


def test_the_demos_robot_drives_off_and_its_yaw_fan_closes(robot):
    with pytest.raises(ValueError, match="scene must be one of sway, drive"):
        launch_plan.demo(given(scene="other"))
    plan, markers = (
        launch_plan.demo(given(scene="drive")),
        robot.listen(MarkerArray, "attitude/markers"),
    )
    start(robot, plan, NODE), start(robot, plan, PLAYER)

    def labels():
        found = (marker for array in markers.all() for marker in array.markers)
        return [marker.text for marker in found if marker.ns == "yaw_label" and marker.text]

    def is_closed():
        time.sleep(1)
        return any(re.fullmatch(r"yaw \+/-\d\.\d deg \(gnss\)", label) for label in labels())

    assert wait_until(is_closed, 60), labels()
    assert "yaw unknown" in labels()


def test_naming_a_receivers_topic_turns_it_on():
    plan = launch_plan.on_a_robot(given(fix_topic="/gps/fix", yaw_reference_topic="/heading"))
    assert (plan.settings["use_gnss"], plan.settings["use_yaw_reference"]) == (True, True)
    assert ("gnss/fix", "/gps/fix") in plan.programs[NODE].remappings


def test_a_replay_brings_the_receiver_to_the_node(robot, cli, tmp_path):
    path = tmp_path / "a.csv"
    cli("simulate", "-o", path, "--scene", "drive", "--duration", 20, "--rate", 50)
    plan = launch_plan.replay(
        given(bag=str(path), use_gnss="true", moves_along_x="true", rate="10")
    )
    ports, _ = Ports(robot), start(robot, plan, NODE)
    assert start(robot, plan, PLAYER).popen.wait(60) == 0
    assert ports.status()[1]["heading_source"] == "gnss"
