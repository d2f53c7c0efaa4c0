"""Algebraic laws, and SciPy as an independent check."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from quat_attitude import rotation as r
from quat_attitude.rotation import scalar

number = st.floats(-3, 3, allow_subnormal=False)
vectors = st.tuples(number, number, number)
quaternions = st.tuples(number, number, number, number).filter(lambda q: r.norm(q) > 0.1)
near_identity = vectors.map(lambda v: (1.0, *(1e-9 * x for x in v)))
rotations = st.one_of(quaternions, near_identity).map(r.normalize)


def close(a, b):
    assert_allclose(a, b, atol=1e-9)


@given(quaternions, quaternions, quaternions)
def test_product_is_associative_and_distributive(p, q, s):
    close(r.multiply(r.multiply(p, q), s), r.multiply(p, r.multiply(q, s)))
    close(r.multiply(p, r.add(q, r.scale(s, 2))), r.multiply(p, q) + 2 * r.multiply(p, s))


@given(quaternions, quaternions)
def test_conjugate_reverses_and_norm_multiplies(p, q):
    close(r.conjugate(r.multiply(p, q)), r.multiply(r.conjugate(q), r.conjugate(p)))
    close(r.norm(r.multiply(p, q)), r.norm(p) * r.norm(q))


@given(quaternions)
def test_inverse_holds_for_any_length(q):
    close(r.multiply(q, r.inverse(q)), [1, 0, 0, 0])


@given(quaternions, quaternions)
def test_product_matrices_multiply(p, q):
    close(r.left_product_matrix(p) @ q, r.multiply(p, q))
    close(r.right_product_matrix(q) @ p, r.multiply(p, q))


@given(rotations, rotations, vectors)
def test_composition_is_one_rotation_after_the_other(p, q, v):
    close(
        r.rotate_vector(r.compose_vector_rotations(p, q), v),
        r.rotate_vector(q, r.rotate_vector(p, v)),
    )
    close(
        r.rotate_frame(r.compose_frame_rotations(p, q), v), r.rotate_frame(q, r.rotate_frame(p, v))
    )


@given(rotations)
def test_every_form_comes_back(q):
    assert r.same_rotation(q, -q)
    assert r.same_rotation(r.wxyz_from_rotvec(r.rotvec_from_wxyz(q)), q)
    assert r.same_rotation(r.wxyz_from_axis_angle(*r.axis_angle_from_wxyz(q)), q)
    assert r.same_rotation(r.wxyz_from_dcm(r.dcm_from_wxyz(q)), q)
    close(r.wxyz_from_xyzw(r.xyzw_from_wxyz(q)), q)


@given(quaternions, vectors)
def test_rates_come_back_at_any_scale(q, rate):
    close(r.body_rate_from_wxyz_rate(q, r.wxyz_rate_from_body_rate(q, rate)), rate)
    close(r.world_rate_from_wxyz_rate(q, r.wxyz_rate_from_world_rate(q, rate)), rate)
    close(r.wxyz_rate_from_world_rate(q, r.rotate_vector(q, rate)), r.rate_matrix(rate) @ q / 2)


@given(vectors, vectors)
def test_rates_are_derivatives(angles, rate):
    rpy, h = np.multiply(angles, 0.4), 1e-6
    q = r.wxyz_from_rpy(rpy)
    after, before = (r.multiply(q, r.wxyz_from_rotvec(np.multiply(rate, dt))) for dt in (h, -h))
    for form, derivative in (
        (np.asarray, r.wxyz_rate_from_body_rate),
        (r.rpy_from_wxyz, r.rpy_rate_from_body_rate),
        (r.matrix_from_wxyz, r.matrix_rate_from_body_rate),
        (r.dcm_from_wxyz, r.dcm_rate_from_body_rate),
    ):
        assert_allclose(
            (form(after) - form(before)) / (2 * h), derivative(form(q), rate), atol=1e-6
        )


@given(rotations, rotations, vectors)
def test_tuples_agree_with_arrays(p, q, v):
    close(scalar.multiply(p, q), r.multiply(p, q))
    close(scalar.rotate(q, v), r.rotate_vector(q, v))
    close(scalar.matrix(q), r.matrix_from_wxyz(q))
    assert r.same_rotation(scalar.from_rpy(*scalar.to_rpy(q)), q, 1e-6)
    assert r.same_rotation(scalar.halfway(p, q), r.slerp(p, q, 0.5))
    close(scalar.exp(*v), r.wxyz_from_rotvec(v))
    close(scalar.log(q), r.rotvec_from_wxyz(q))


SCIPY = Rotation.from_quat(np.random.default_rng(0).normal(size=(50, 4)))
WXYZ = SCIPY.as_quat()[:, [3, 0, 1, 2]]


def test_forms_and_operators_agree_with_scipy():
    close(r.matrix_from_wxyz(WXYZ), SCIPY.as_matrix())
    close(r.rotvec_from_wxyz(WXYZ), SCIPY.as_rotvec())
    close(r.rpy_from_wxyz(WXYZ), SCIPY.as_euler("xyz"))
    close(r.rotate_vector(WXYZ, [1, 2, 3]), SCIPY.apply([1, 2, 3]))
    close(r.angle_between(WXYZ, WXYZ[0]), (SCIPY * SCIPY[0].inv()).magnitude())
    assert r.same_rotation(r.wxyz_from_matrix(SCIPY.as_matrix()), WXYZ).all()


def test_slerp_agrees_with_scipy():
    fractions = np.linspace(0, 1, 5)
    for i in range(10):
        expected = Slerp([0, 1], SCIPY[i : i + 2])(fractions).as_matrix()
        close(r.matrix_from_wxyz(r.slerp(WXYZ[i], WXYZ[i + 1], fractions)), expected)
    close(r.slerp(WXYZ[0], -WXYZ[0], 0.3), WXYZ[0])


@pytest.mark.parametrize("sequence", r.EULER_SEQUENCES)
def test_euler_sequences_agree_with_scipy(sequence):
    name = sequence[1:] if sequence[0] == "s" else sequence[1:].upper()
    close(
        Rotation.from_euler(name, r.euler_from_wxyz(WXYZ, sequence)).as_matrix(), SCIPY.as_matrix()
    )
    assert r.same_rotation(r.wxyz_from_euler(SCIPY.as_euler(name), sequence), WXYZ).all()
