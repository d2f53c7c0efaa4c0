"""Parameters as files, `-p` and `ros2 param set` give them."""

from itertools import product

import pytest
import rclpy
from rclpy.parameter import parameter_value_to_python

from quat_attitude.parameters.sources import sources_in, surprises
from quat_attitude.recordings.parameter_file import read_parameter_file
from tools.processes import own_domain

SECTIONS = ["/**", "/*", "attitude", "/attitude", "/**/attitude", "/*/attitude", "/r1/**", "r1/*"]
MATRIX = [1.01, 1e-05, 0.0, 0.0, 0.99, 0.0, 0.0, -2e-3, 1.0]


def value(node, name):
    return parameter_value_to_python(node.get(name))


@pytest.mark.parametrize("namespace", ["", "/r1", "/r1/front"])
def test_sections_are_matched_and_ordered_as_ros_does(tmp_path, namespace):
    path, context = tmp_path / "p.yaml", rclpy.Context()
    with own_domain():
        rclpy.init(args=[], context=context)
        # Keeps the participant, which is slow to make, alive.
        first_node = rclpy.create_node("first", context=context)
        for first, second in product(SECTIONS, repeat=2):
            path.write_text(
                f"{first}: {{ros__parameters: {{mag_bias_x: 1.0, mag_bias_y: 1.0}}}}\n"
                f"{second}: {{ros__parameters: {{mag_bias_y: 2.0, mag_bias_z: 2.0}}}}\n"
                f"{first}: {{ros__parameters: {{mag_bias_z: 3.0}}}}\n"
            )
            node = rclpy.create_node(
                "attitude",
                context=context,
                namespace=namespace,
                cli_args=["--ros-args", "--params-file", str(path)],
                start_parameter_services=False,
                enable_rosout=False,
                automatically_declare_parameters_from_overrides=True,
            )
            names = [f"mag_bias_{axis}" for axis in "xyz"]
            expected = {n: node.get_parameter(n).value for n in names if node.has_parameter(n)}
            node.destroy_node()
            found = read_parameter_file(path, pytest.fail, f"{namespace}/attitude")
            assert found == expected, (first, second)
        first_node.destroy_node()
        context.shutdown()


def test_what_ros2_param_set_sends_as_text_is_stored_as_numbers(robot):
    node = robot.start()
    assert node.set(mag_bias_x="1e-5", initial_rpy="[0, 0, 1.57]", declination=0).successful
    assert value(node, "mag_bias_x") == 1e-5
    assert value(node, "initial_rpy") == [0, 0, 1.57]
    assert type(value(node, "declination")) is float
    assert node.set(initial_rpy=["1e-1", "2e-1", "3e-1"]).successful
    assert value(node, "initial_rpy") == [0.1, 0.2, 0.3]
    assert "must be a number" in node.set(mag_bias_x="1,5").reason
    assert "three numbers" in node.set(initial_rpy=[True] * 3).reason


def test_a_calibration_is_taken_from_a_file_and_from_the_command(robot, tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(f"/**:\n  ros__parameters:\n    gyro_matrix: {MATRIX}\n")
    node = robot.start(
        "--params-file", path, accel_matrix=MATRIX, gyro_bias=[0, 0, 1], accel_bias="'0, 0, 0.5'"
    )
    assert value(node, "gyro_matrix") == value(node, "accel_matrix") == MATRIX
    assert (value(node, "gyro_bias"), value(node, "accel_bias")) == ([0, 0, 1], [0, 0, 0.5])
    assert "applies" not in node.process.log


def test_a_file_whose_settings_miss_the_node_is_named(robot, tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(
        "/**:\n  ros__parameters:\n    use_sim_time: false\n"
        "attitude:\n  ros__parameters:\n    mode: gyro\n"
    )
    node = robot.start("--params-file", path, namespace="/r1")
    assert value(node, "mode") == "fused"
    assert "applies to this node, /r1/attitude: they are under 'attitude'" in node.warnings()[0]


@pytest.mark.parametrize(
    ("before", "winner", "loser"),
    [([], "/**", "attitude"), (["-p", "use_sim_time:=false"], "attitude", "/**")],
)
def test_sections_that_disagree_are_named_with_the_one_that_ros_chose(
    robot, tmp_path, before, winner, loser
):
    path, modes = tmp_path / "p.yaml", {"attitude": "gyro", "/**": "fused"}
    path.write_text(
        "attitude: {ros__parameters: {mode: gyro, declination: 1, use_mag: False}}\n"
        "/**: {ros__parameters: {mode: fused, declination: 1.0, use_mag: no}}\n"
        "other: {ros__parameters: {declination: 2.0}}\n"
    )
    node = robot.start(*before, "--params-file", path)
    assert value(node, "mode") == modes[winner]
    [warning] = [line for line in node.warnings() if "disagree" in line]
    places = [f"{modes[name]!r} under {name!r} (from {path})" for name in (winner, loser)]
    assert f"on mode: {' wins over '.join(places)}" in warning


def test_a_section_that_beats_a_flag_is_named_and_a_robots_other_files_are_not(tmp_path):
    (tmp_path / "a").write_text("attitude: {ros__parameters: {mode: gyro}}")
    (tmp_path / "b").write_text("ekf: {ros__parameters: {publish_tf: true, a: 1, b: 2}}")
    files = [word for name in "ab" for word in ("--params-file", str(tmp_path / name))]
    [text] = surprises(sources_in(["-p", "mode:=fused", *files]), "/attitude")
    assert "wins over 'fused' under '/**' (from -p or set_parameter)" in text
    assert not list(surprises(sources_in([*files, "-p", "attitude:mode:=fused"]), "/attitude"))
