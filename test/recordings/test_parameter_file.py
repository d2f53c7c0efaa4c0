from pathlib import Path

import pytest

from quat_attitude.parameters import parse_assignment
from quat_attitude.recordings.parameter_file import read_parameter_file
from quat_attitude.settings import ABOUT, Settings

BODY = (
    "  ros__parameters:\n    mode: gyro\n    constant_dt: 1e-2\n    use_mag: True\n    "
    "initial_rpy: [0, 0, 1]\n"
)
VALUES = {"mode": "gyro", "constant_dt": 0.01, "use_mag": True, "initial_rpy": (0.0, 0.0, 1.0)}


def read(tmp_path, text, encoding="utf-8"):
    path, warnings = tmp_path / "p.yaml", []
    path.write_bytes(text.encode(encoding))
    return read_parameter_file(path, warnings.append), warnings


def test_the_shipped_file_lists_every_setting_at_its_default():
    path = Path(__file__).parents[2] / "config/attitude.yaml"
    values = read_parameter_file(path, pytest.fail)
    assert set(values) == set(ABOUT) - {"child_frame"}
    assert Settings().changed(values) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("node", ["/**", "attitude", "/robot/attitude", "/**/attitude"])
def test_as_people_save_it(tmp_path, node, encoding):
    text = (
        f"# 5 °\n{node}:\n{BODY}    use_sim_time: true\nekf:\n  ros__parameters:\n    mode: other\n"
    )
    assert read(tmp_path, text.replace("\n", "\r\n"), encoding) == (VALUES, [])


def test_the_later_section_wins(tmp_path):
    values, _ = read(
        tmp_path, f"/**:\n{BODY}robot:\n attitude:\n  ros__parameters:\n    mode: fused\n"
    )
    assert values == {**VALUES, "mode": "fused"}


def sections(*names):
    """Each sets mag_bias_x to its place, from 1."""
    return "".join(
        f"{name}:\n  ros__parameters:\n    mag_bias_x: {place}\n"
        for place, name in enumerate(names, 1)
    )


@pytest.mark.parametrize(
    ("names", "winner", "warning"),
    [
        ("/** /camera/**", 1, ""),
        ("attitude /*/attitude /robot1/attitude", 1, ""),
        ("/robot1/attitude /robot1/** /robot2/**", 2, ""),
        ("/robot1/attitude", 1, ""),
        ("/*/attitude ekf", 1, ""),
        ("/** /robot1/attitude", 2, "read for the node /robot1/attitude"),
        ("/** /a/attitude /b/attitude", 1, "/a/attitude, /b/attitude is ignored"),
        ("/camera/**", 1, "anyway"),
    ],
)
def test_which_node_a_file_is_read_for(tmp_path, names, winner, warning):
    values, warnings = read(tmp_path, sections(*names.split()))
    assert values == {"mag_bias_x": winner}
    assert [warning in line for line in warnings] == [True] * bool(warning)


def test_settings_that_are_all_for_others_are_named(tmp_path):
    text = "/**:\n  ros__parameters:\n    use_sim_time: true\n" + sections("/camera/**")
    values, [warning] = read(tmp_path, text)
    assert not values
    assert "/camera/** is ignored" in warning


def test_an_unknown_name_gets_a_warning_with_the_nearest(tmp_path):
    values, [warning] = read(tmp_path, f"/**:\n{BODY}    use_magnet: true\n")
    assert values == VALUES
    assert "'use_mag'" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mode: gyro", "ros__parameters"),
        ("a: [", "not valid YAML"),
        ("/**:\n  ros__parameters:\n\tmode: gyro\n    use_mag: true", "indent it with spaces"),
        ("a: &x 1\nb: *x", "aliases"),
        ("/**:\n" + BODY.replace("gyro", "giro"), "one of fused, gyro"),
        ("/**:\n" + BODY.replace("1e-2", "0,01"), "constant_dt must be a number"),
        (f"/a/attitude:\n{BODY}/b/attitude:\n{BODY}", "several nodes"),
        (f"/camera/**:\n{BODY}ekf:\n{BODY}", "no settings for this node"),
        ("#" * (2 << 20), "too large"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text)


def test_assignments():
    assert parse_assignment("initial_rpy:=[0, 0, 1.5]") == ("initial_rpy", (0.0, 0.0, 1.5))
    assert parse_assignment("child_frame:=007") == ("child_frame", "007")
    for text in ("[2, 0, 1e-3, 0, 1, 0, 0, 0, 1]", "[[2, 0, 1e-3], [0, 1, 0], [0, 0, 1]]"):
        assert parse_assignment(f"mag_matrix:={text}")[1] == (2, 0, 0.001, 0, 1, 0, 0, 0, 1)
    with pytest.raises(ValueError, match="name:=value"):
        parse_assignment("gyro")
