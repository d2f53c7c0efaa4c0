from math import nan, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import convert, rotation

w, x, y, z = Q = rotation.wxyz_from_rpy([0.1, 0.2, 0.3])
H = sqrt(0.5)
WRITTEN = {
    **dict.fromkeys(["xyzw", "ros", "scipy", "jpl", "wertz", "XYZW@ENU"], (x, y, z, w)),
    **dict.fromkeys(["wxyz", "transforms3d", "MATLAB"], (w, x, y, z)),
    **dict.fromkeys(["wxyz_inverse", "spice"], (w, -x, -y, -z)),
    **dict.fromkeys(["px4", "ardupilot", "wxyz@ned"], H * np.array([w + z, x + y, x - y, w - z])),
    "xyzw_inverse": (-x, -y, -z, w),
    "unity": (-y, z, x, -w),
    "unreal": (-x, y, -z, w),
    "rpy": (0.1, 0.2, 0.3),
    "rpy@nwu": (0.1, 0.2, 0.3 - np.pi / 2),
    "rpy@ned": (0.1, -0.2, np.pi / 2 - 0.3),
    "euler_rzyx": (0.3, 0.2, 0.1),
    "matrix": rotation.matrix_from_wxyz(Q).ravel(),
    "dcm": rotation.matrix_from_wxyz(Q).T.ravel(),
    "rotvec": rotation.rotvec_from_wxyz(Q),
    "axis_angle": np.append(*rotation.axis_angle_from_wxyz(Q)),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_each_convention_both_ways(name):
    assert_allclose(convert(Q, "wxyz", name), WRITTEN[name], atol=1e-12)
    assert rotation.same_rotation(convert(WRITTEN[name], name, "wxyz"), Q)


def test_a_frame_turned_a_quarter_about_z_in_spice():
    assert_allclose(convert([0, 0, 90], "rpy", "spice", degrees=True), [H, 0, 0, -H])


def test_degrees_apply_to_angles_only():
    assert_allclose(convert([0, 0, 2, 90], "axis_angle", "rotvec", degrees=True), [0, 0, 90])
    assert_allclose(convert([0, 0, 90], "rpy", "axis_angle", degrees=True), [0, 0, 1, 90])


def test_values_rounded_as_people_type_them():
    assert_allclose(
        convert([0, 0, 0.707, 0.707], "ros", "rpy", degrees=True), [0, 0, 90], atol=1e-9
    )
    matrix = [[0.71, -0.71, 0], [0.71, 0.71, 0], [0, 0, 1]]
    assert_allclose(convert(matrix, "matrix", "rpy", degrees=True), [0, 0, 45], atol=1e-9)


def test_rows_are_converted_one_by_one():
    assert_allclose(
        convert([Q, [1, 0, 0, 0]], "wxyz", "rpy"), [[0.1, 0.2, 0.3], [0, 0, 0]], atol=1e-12
    )


@pytest.mark.parametrize(
    ("values", "source", "words"),
    [
        ([1, 0, 0], "ros", "expected 4 values"),
        ([nan, 0, 0], "rpy", "finite"),
        ([0, 0, 0, 0], "wxyz", "non-zero"),
        ([0, 0, 0, 1], "axis_angle", "non-zero axis"),
        ([1, 0, 0, 0, 1, 0, 0, 0, -1], "matrix", "reflection"),
        ([2, 0, 0, 0, 1, 0, 0, 0, 1], "dcm", "orthonormal"),
        (["a", 0, 0], "rpy", "numbers"),
        ([0, 0, 0], "ryp", "did you mean rpy"),
        ([0, 0, 0], "rpy@end", "enu, nwu, ned"),
    ],
)
def test_what_is_no_attitude_is_refused(values, source, words):
    with pytest.raises(ValueError, match=words):
        convert(values, source, "ros")


def test_command_line(cli):
    assert cli("convert", "--from", "px4", "--to", "rpy", "--degrees", 1, 0, 0, "-0e-3") == (
        0,
        "0 0 90\n",
        "",
    )
    assert (
        "gimbal lock"
        in cli("convert", "--from", "rpy", "--to", "rpy", "--degrees", "[10, -90, 0]")[2]
    )
    code, out, err = cli("convert", "--from", "ros", "--to", "rpy", 1, 2)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "expected 4 values" in err
