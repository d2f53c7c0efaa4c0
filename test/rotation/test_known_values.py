"""Published values, which catch a wrong order or sign that a round trip would hide."""

from math import cos, pi, radians, sin, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import rotation as r


def test_product():
    assert_allclose(r.multiply([3, 1, -2, 1], [2, -1, 2, 3]), [8, -9, -2, 11])


def test_a_third_of_a_turn_about_the_diagonal_turns_x_into_y():
    q = r.wxyz_from_axis_angle([1, 1, 1], radians(120))
    assert_allclose(q, [0.5] * 4)
    assert_allclose(r.rotate_vector(q, [1, 0, 0]), [0, 1, 0], atol=1e-15)


def test_frame_turned_about_z_and_then_the_new_y():
    a, b = 0.3, 0.45
    q = r.compose_frame_rotations(
        r.wxyz_from_rotvec([0, 0, 2 * a]), r.wxyz_from_rotvec([0, 2 * b, 0])
    )
    assert_allclose(q, [cos(a) * cos(b), -sin(a) * sin(b), cos(a) * sin(b), sin(a) * cos(b)])


def test_roll_pitch_yaw():
    q = r.wxyz_from_rpy([0.1, 0.2, 0.3])
    assert_allclose(q, [0.98334744, 0.0342708, 0.10602051, 0.14357218], atol=1e-8)
    assert_allclose(r.dcm_from_wxyz(q)[0], [cos(0.2) * cos(0.3), cos(0.2) * sin(0.3), -sin(0.2)])
    assert_allclose(r.wxyz_from_rpy([0, 0.1, 0.7854]), [0.9227, -0.0191, 0.0462, 0.3822], atol=1e-4)


def test_euler_sequence():
    assert_allclose(
        r.wxyz_from_euler([1, 2, 3], "ryxz"), [0.435953, 0.310622, -0.718287, 0.444435], atol=1e-6
    )


def test_rate_matrix():
    assert_allclose(
        r.rate_matrix([1, 2, 3]), [[0, -1, -2, -3], [1, 0, 3, -2], [2, -3, 0, 1], [3, 2, -1, 0]]
    )


def test_frame_rotation():
    assert_allclose(
        r.rotate_frame([1, 0.5, 0.3, 0.1], [1, 1, 1]), [0.8519, 1.4741, 0.3185], atol=1e-4
    )


@pytest.mark.parametrize("axis", [(1, -1, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, 2, 3)])
def test_half_turns_survive_the_matrix(axis):
    q = r.wxyz_from_axis_angle(axis, pi)
    assert r.same_rotation(r.wxyz_from_matrix(r.matrix_from_wxyz(q)), q)


def test_no_rotation_has_a_stand_in_axis():
    axis, angle = r.axis_angle_from_wxyz([1, 0, 0, 0])
    assert (list(axis), angle) == ([1, 0, 0], 0)
    assert_allclose(r.wxyz_from_axis_angle([0, 0, 0], 0), [1, 0, 0, 0])


def test_norm_is_the_length_at_any_scale():
    assert r.norm([1, 1, 1, 1]) == pytest.approx(2)
    for size in (1e-200, 1e200):
        assert_allclose(r.normalize([size, size, 0, 0]), [sqrt(0.5), sqrt(0.5), 0, 0])


@pytest.mark.parametrize("sequence", r.EULER_SEQUENCES)
def test_angles_describe_the_attitude_at_gimbal_lock(sequence):
    locks = (0, pi) if sequence[1] == sequence[3] else (pi / 2, -pi / 2)
    offsets = [0] + [sign * 10.0**-power for power in range(3, 17) for sign in (1, -1)]
    random = np.random.default_rng(0)
    for offset in offsets:
        q = r.wxyz_from_euler(
            [[random.uniform(-3, 3), lock + offset, random.uniform(-3, 3)] for lock in locks],
            sequence,
        )
        assert (
            r.angle_between(r.wxyz_from_euler(r.euler_from_wxyz(q, sequence), sequence), q).max()
            < 1e-6
        )
        assert r.angle_between(r.wxyz_from_rpy(r.rpy_from_wxyz(q)), q).max() < 1e-6
        if abs(offset) != 1e-5:
            assert list(r.is_gimbal_lock(q, sequence)) == [abs(offset) < 1e-5] * 2
