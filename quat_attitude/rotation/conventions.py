"""One physical attitude as other systems write it. Everything passes through ROS's attitude."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks, euler, forms
from .algebra import conjugate, multiply, normalize
from .checks import Array
from .scalar import IDENTITY, Quat

_HALF = sqrt(0.5)
WORLD_Q_ENU: dict[str, Quat] = {
    "enu": IDENTITY,
    "nwu": (_HALF, 0.0, 0.0, -_HALF),
    "ned": (0.0, _HALF, _HALF, 0.0),
}
_FLU_Q_BODY: dict[str, Quat] = {"enu": IDENTITY, "nwu": IDENTITY, "ned": (0.0, -1.0, 0.0, 0.0)}


class _Form(NamedTuple):
    labels: tuple[str, ...]
    read: Callable[[Array], Array]
    write: Callable[[Array], Array]
    angles: slice = slice(0)
    sequence: str = ""


class Conversion(NamedTuple):
    values: Array
    labels: tuple[str, ...]
    gimbal_lock: bool


def _quaternion(labels: str, stored: str) -> _Form:
    """A form that stores the attitude's components in the order and signs given: "-y z x -w"."""
    order = ["wxyz".index(part[-1]) for part in stored.split()]
    signs = np.array([-1.0 if part[0] == "-" else 1.0 for part in stored.split()])
    return _Form(
        tuple(labels),
        lambda values: normalize((values * signs)[..., np.argsort(order)]),
        lambda q: q[..., order] * signs,
    )


def _matrix(read: Callable[[Array], Array], write: Callable[[Array], Array]) -> _Form:
    return _Form(
        tuple(f"m{row}{column}" for row in "123" for column in "123"),
        lambda values: read(values.reshape(*values.shape[:-1], 3, 3)),
        lambda q: write(q).reshape(*q.shape[:-1], 9),
    )


def _euler(sequence: str) -> _Form:
    return _Form(
        tuple(f"{axis}{place}" for place, axis in enumerate(sequence[1:], 1)),
        partial(euler.wxyz_from_euler, sequence=sequence),
        partial(euler.euler_from_wxyz, sequence=sequence),
        slice(3),
        sequence,
    )


def _write_axis_angle(q: Array) -> Array:
    axis, angle = forms.axis_angle_from_wxyz(q)
    return np.concatenate([axis, np.asarray(angle)[..., None]], axis=-1)


_FORMS = {
    "xyzw": _quaternion("xyzw", "x y z w"),
    "wxyz": _quaternion("wxyz", "w x y z"),
    "xyzw_inverse": _quaternion("xyzw", "-x -y -z w"),
    "wxyz_inverse": _quaternion("wxyz", "w -x -y -z"),
    "matrix": _matrix(forms.wxyz_from_matrix, forms.matrix_from_wxyz),
    "dcm": _matrix(forms.wxyz_from_dcm, forms.dcm_from_wxyz),
    "rpy": _Form(
        ("roll", "pitch", "yaw"), euler.wxyz_from_rpy, euler.rpy_from_wxyz, slice(3), "sxyz"
    ),
    "axis_angle": _Form(
        ("x", "y", "z", "angle"),
        lambda values: forms.wxyz_from_axis_angle(values[..., :3], values[..., 3]),
        _write_axis_angle,
        slice(3, 4),
    ),
    "rotvec": _Form(("x", "y", "z"), forms.wxyz_from_rotvec, forms.rotvec_from_wxyz, slice(3)),
    **{f"euler_{sequence}": _euler(sequence) for sequence in euler.EULER_SEQUENCES},
}

_SYSTEMS = {
    **dict.fromkeys(("ros", "scipy", "jpl", "wertz"), (_FORMS["xyzw"], "enu")),
    **dict.fromkeys(("transforms3d", "matlab"), (_FORMS["wxyz"], "enu")),
    "spice": (_FORMS["wxyz_inverse"], "enu"),
    **dict.fromkeys(("px4", "ardupilot"), (_FORMS["wxyz"], "ned")),
    "unity": (_quaternion("xyzw", "-y z x -w"), "enu"),
    "unreal": (_quaternion("xyzw", "-x y -z w"), "enu"),
}

CHOICES = (
    f"a form ({', '.join(name for name in _FORMS if not name.startswith('euler_'))}, "
    f"euler_sxyz ... euler_rzyz), FORM@AXES ({', '.join(WORLD_Q_ENU)}) "
    f"or a system ({', '.join(_SYSTEMS)})"
)


def _parse(convention: str) -> tuple[_Form, str]:
    text = str(convention).strip().lower()
    if text in _SYSTEMS:
        return _SYSTEMS[text]
    form, at, axes = text.partition("@")
    if form in _FORMS and (not at or axes in WORLD_Q_ENU):
        return _FORMS[form], axes or "enu"
    near = [] if at else get_close_matches(text[:40], [*_FORMS, *_SYSTEMS], n=1)
    hint = f" (did you mean {near[0]}?)" if near else ""
    raise ValueError(f"unknown convention {convention!r:.60}{hint}: expected {CHOICES}")


def _read(values: ArrayLike, convention: str, degrees: bool) -> Array:
    form, axes = _parse(convention)
    what = f"{convention.strip()} ({', '.join(form.labels)})"
    array = checks.finite(values, (), what)
    if len(form.labels) == 9 and array.shape[-2:] == (3, 3):
        array = array.reshape(*array.shape[:-2], 9)
    array = checks.finite(array, (len(form.labels),), what).copy()
    if degrees:
        array[..., form.angles] = np.radians(array[..., form.angles])
    in_enu = multiply(conjugate(WORLD_Q_ENU[axes]), form.read(array))
    return multiply(in_enu, conjugate(_FLU_Q_BODY[axes]))


def convert_labelled(values: ArrayLike, source: str, target: str, degrees: bool) -> Conversion:
    """`convert`, with a label for each value and whether Euler angles are at gimbal lock."""
    form, axes = _parse(target)
    q = multiply(multiply(WORLD_Q_ENU[axes], _read(values, source, degrees)), _FLU_Q_BODY[axes])
    result = form.write(q) + 0.0  # no negative zeros
    if degrees:
        result[..., form.angles] = np.degrees(result[..., form.angles])
    locked = bool(form.sequence and np.any(euler.is_gimbal_lock(q, form.sequence)))
    return Conversion(result, form.labels, locked)


def convert(values: ArrayLike, source: str, target: str, degrees: bool = False) -> Array:
    """Write the same physical attitude in another convention; one attitude, or one per row.

    `degrees` applies to the angles on both sides. Raises ValueError for what is no attitude.
    """
    return convert_labelled(values, source, target, degrees).values
