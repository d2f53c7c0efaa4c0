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


def test_an_unknown_name_gets_a_warning_with_the_nearest(tmp_path):
    values, [warning] = read(tmp_path, f"/**:\n{BODY}    use_magnet: true\n")
    assert values == VALUES
    assert "'use_mag'" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mode: gyro", "ros__parameters"),
        ("a: [", "not valid YAML"),
        ("a: &x 1\nb: *x", "aliases"),
        ("/**:\n" + BODY.replace("gyro", "giro"), "one of fused, gyro"),
        ("/**:\n" + BODY.replace("1e-2", "0,01"), "constant_dt must be a number"),
        (f"/a/attitude:\n{BODY}/b/attitude:\n{BODY}", "several nodes"),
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
    with pytest.raises(ValueError, match="name:=value"):
        parse_assignment("gyro")
