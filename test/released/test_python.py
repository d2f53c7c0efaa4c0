"""The released Python names, arguments and defaults."""

import copy
import pickle
from inspect import Parameter, signature
from itertools import product
from operator import attrgetter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import quat_attitude
import quat_attitude.rotation
from quat_attitude.simulation.simulator import TYPICAL, simulate
from released.interface import DEFAULTS, OTHERS

# Each lambda stands for a signature.
SIGNATURES = {
    "convert": lambda values, source, target, degrees=False: ...,
    "estimate": lambda t, gyro, accel=None, mag=None, *, smooth=False, velocity=None, **settings: (
        ...
    ),
    "Estimate": lambda wxyz, covariance, gyro_bias, faults: ...,
    "Estimator": lambda **settings: ...,
    "Estimator.update": lambda self, t, gyro, accel=None, mag=None, velocity=None, turn_rate=None: (
        ...
    ),
    "Estimator.set_euler": lambda self, roll, pitch, yaw, *, degrees=False, yaw_only=False: ...,
    "Estimator.reset": lambda self: ...,
}
ROTATION_SIGNATURES = {
    "add": lambda p_wxyz, q_wxyz: ...,
    "angle_between": lambda p_wxyz, q_wxyz: ...,
    "axis_angle_from_wxyz": lambda wxyz: ...,
    "body_rate_from_wxyz_rate": lambda wxyz, wxyz_rate: ...,
    "compose_frame_rotations": lambda first_wxyz, then_wxyz: ...,
    "compose_vector_rotations": lambda first_wxyz, then_wxyz: ...,
    "conjugate": lambda wxyz: ...,
    "dcm_from_wxyz": lambda wxyz: ...,
    "dcm_rate_from_body_rate": lambda dcm, body_rate: ...,
    "euler_from_wxyz": lambda wxyz, sequence: ...,
    "inverse": lambda wxyz: ...,
    "is_gimbal_lock": lambda wxyz, sequence="sxyz": ...,
    "left_product_matrix": lambda p_wxyz: ...,
    "matrix_from_wxyz": lambda wxyz: ...,
    "matrix_rate_from_body_rate": lambda matrix, body_rate: ...,
    "multiply": lambda p_wxyz, q_wxyz: ...,
    "norm": lambda wxyz: ...,
    "normalize": lambda wxyz: ...,
    "rate_matrix": lambda body_rate: ...,
    "right_product_matrix": lambda q_wxyz: ...,
    "rotate_frame": lambda wxyz, xyz: ...,
    "rotate_vector": lambda wxyz, xyz: ...,
    "rotvec_from_wxyz": lambda wxyz: ...,
    "rpy_from_wxyz": lambda wxyz: ...,
    "rpy_rate_from_body_rate": lambda rpy_radians, body_rate: ...,
    "same_rotation": lambda p_wxyz, q_wxyz, tolerance_radians=1e-09: ...,
    "scale": lambda wxyz, factor: ...,
    "slerp": lambda p_wxyz, q_wxyz, fraction: ...,
    "world_rate_from_wxyz_rate": lambda wxyz, wxyz_rate: ...,
    "wxyz_from_axis_angle": lambda axis, radians: ...,
    "wxyz_from_dcm": lambda dcm: ...,
    "wxyz_from_euler": lambda radians, sequence: ...,
    "wxyz_from_matrix": lambda matrix: ...,
    "wxyz_from_rotvec": lambda rotvec: ...,
    "wxyz_from_rpy": lambda radians: ...,
    "wxyz_from_xyzw": lambda xyzw: ...,
    "wxyz_rate_from_body_rate": lambda wxyz, body_rate: ...,
    "wxyz_rate_from_world_rate": lambda wxyz, world_rate: ...,
    "xyzw_from_wxyz": lambda wxyz: ...,
}
FUNCTIONS = {
    **SIGNATURES,
    **{f"rotation.{name}": released for name, released in ROTATION_SIGNATURES.items()},
}
AXES = ["xyx", "xyz", "xzx", "xzy", "yxy", "yxz", "yzx", "yzy", "zxy", "zxz", "zyx", "zyz"]
EULER_SEQUENCES = [frame + axes for frame, axes in product("sr", AXES)]
FORMS = [
    "xyzw",
    "wxyz",
    "xyzw_inverse",
    "wxyz_inverse",
    "matrix",
    "dcm",
    "rpy",
    "axis_angle",
    "rotvec",
    *(f"euler_{sequence}" for sequence in EULER_SEQUENCES),
]
SYSTEMS = [
    "ros",
    "scipy",
    "jpl",
    "wertz",
    "transforms3d",
    "matlab",
    "spice",
    "px4",
    "ardupilot",
    "unity",
    "unreal",
]

COUNT = 200


def turning():
    return {
        "t": np.arange(COUNT) / 100,
        "gyro": np.tile([0.0, 0.0, 0.5], (COUNT, 1)),
        "accel": np.tile([0.0, 0.0, 9.81], (COUNT, 1)),
    }


def positional(parameters):
    return [name for name, p in parameters.items() if p.kind is Parameter.POSITIONAL_OR_KEYWORD]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_released_call_still_fits(name):
    then = signature(FUNCTIONS[name]).parameters
    now = signature(attrgetter(name)(quat_attitude)).parameters
    assert positional(now)[: len(positional(then))] == positional(then)
    for old in then.values():
        if old.kind is Parameter.VAR_KEYWORD:
            assert old.kind in [new.kind for new in now.values()]
        else:
            assert old.name in now
            assert old.default in (Parameter.empty, now[old.name].default)
    for new in now.values():
        if new.name not in then and new.kind not in (new.VAR_POSITIONAL, new.VAR_KEYWORD):
            assert new.default is not Parameter.empty, f"{new.name} needs a default"


def test_exported_names():
    assert {name.partition(".")[0] for name in SIGNATURES} <= set(quat_attitude.__all__)
    assert {*ROTATION_SIGNATURES, "EULER_SEQUENCES"} <= set(quat_attitude.rotation.__all__)
    assert list(quat_attitude.rotation.EULER_SEQUENCES) == EULER_SEQUENCES


def test_names_of_conventions():
    rpy = [0.1, 0.2, 0.3]
    with_axes = [form + axes for form, axes in product(FORMS, ["", "@enu", "@nwu", "@ned"])]
    for name in with_axes + SYSTEMS:
        values = quat_attitude.convert(rpy, "rpy", name)
        assert_allclose(quat_attitude.convert(values, name, "rpy"), rpy, err_msg=name)


@pytest.mark.parametrize("smooth", [False, True])
def test_fields_of_an_estimate(smooth):
    result = quat_attitude.estimate(**turning(), smooth=smooth)
    assert isinstance(result, quat_attitude.Estimate)
    assert result.wxyz.shape == (COUNT, 4)
    assert result.covariance.shape == (COUNT, 3, 3)
    assert result.gyro_bias.shape == (COUNT, 3)
    assert result.faults == {}


@pytest.mark.parametrize("velocity", [0.5, [0.5, 0.0, 0.0]])
def test_velocity_is_a_speed_or_a_vector(velocity):
    assert quat_attitude.estimate(**turning(), velocity=[velocity] * COUNT).faults == {}
    assert quat_attitude.Estimator().update(0.0, [0, 0, 0.5], [0, 0, 9.81], None, velocity)


def test_the_wheels_rate_of_turn_may_come_alone():
    assert quat_attitude.estimate(**turning(), turn_rate=[0.5] * COUNT).faults == {}
    assert quat_attitude.Estimator().update(0.0, [0, 0, 0.5], [0, 0, 9.81], None, None, 0.5)


def test_attributes_of_an_estimator():
    estimator = quat_attitude.Estimator()
    assert estimator.update(0.0, [0, 0, 0.5], [0, 0, 9.81], [0, 20, -43]) is True
    assert estimator.wxyz.shape == (4,)
    assert estimator.covariance.shape == (3, 3)
    assert estimator.gyro_bias.shape == (3,)
    assert estimator.at_rest is False
    assert estimator.magnetic_disturbance is False
    assert estimator.faults == {}


def test_default_parameters_change_nothing():
    given, plain = (quat_attitude.estimate(**turning(), **values) for values in (DEFAULTS, {}))
    assert_array_equal(given.wxyz, plain.wxyz)
    assert_array_equal(given.covariance, plain.covariance)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, value) for name, value in OTHERS.items() if name != "base_frame"),
        ("accel_unit", "g"),
        ("world_frame", "nwu"),
    ],
)
def test_parameters_are_keywords(name, value):
    assert np.isfinite(quat_attitude.estimate(**turning(), **{name: value}).wxyz).all()
    assert quat_attitude.Estimator(**{name: value}).update(0.0, [0, 0, 0.5])


@pytest.mark.parametrize(
    ("key", "argument", "rows", "change"),
    [
        ("gyro_invalid", "gyro", 100, np.nan),
        ("accel_invalid", "accel", 100, np.nan),
        ("accel_absent", "accel", slice(None), [0, 0, -9.81]),
        ("accel_in_g", "accel", slice(None), [0, 0, -8.81]),
        ("stamp_invalid", "t", 100, np.nan),
        ("stamp_not_later", "t", 100, -0.02),
        ("stamp_outlier", "t", 100, 1000),
        ("gap", "t", slice(100, None), 10),
        ("time_reset", "t", slice(100, None), -10),
    ],
)
def test_faults_are_counted_by_key_and_logged(caplog, key, argument, rows, change):
    samples = turning()
    samples[argument][rows] += change
    assert quat_attitude.estimate(**samples).faults[key] >= 1
    assert "quat_attitude" in [record.name for record in caplog.records]


def test_bad_arguments_raise_value_error():
    with pytest.raises(ValueError, match="mode"):
        quat_attitude.Estimator(mode="other")
    with pytest.raises(ValueError, match="gyro"):
        quat_attitude.estimate([0.0], [1.0])
    with pytest.raises(ValueError, match="other"):
        quat_attitude.convert([0, 0, 0], "rpy", "other")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))])
@pytest.mark.parametrize("aids", [{}, {"velocity": 0.0}])
def test_a_copied_estimator_goes_on_as_the_original(clone, aids):
    sim = simulate(TYPICAL)
    rows = list(zip(sim.t, sim.gyro, sim.accel, sim.mag, strict=True))[: len(sim.t) // 2]
    original = quat_attitude.Estimator()
    for row in rows[: len(rows) // 4]:
        original.update(*row, **aids)
    twin = clone(original)
    for row in rows[len(rows) // 4 :]:
        original.update(*row, **aids)
        twin.update(*row, **aids)
    assert_array_equal(twin.wxyz, original.wxyz)
    assert_array_equal(twin.covariance, original.covariance)
