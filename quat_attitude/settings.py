"""The settings, declared once for the node, the command line and the Python call."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .rotation.scalar import ZERO, Vec

GRAVITY = 9.80665
GYRO_UNITS = {"rad/s": 1.0, "deg/s": math.pi / 180}
ACCEL_UNITS = {"m/s^2": 1.0, "g": GRAVITY}

Matrix = tuple[float, ...]  # nine values by rows
NO_MATRIX: Matrix = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_LEAST_GAIN = 1e-15  # of a matrix in any direction; far below any sensor's resolution
_SHORTEST_DT = 1e-6  # s
# Limits for matrix * bias, above any sensor's range. The bias alone may be in raw counts.
_LARGEST_BIAS = {"gyro": (1e3, "rad/s"), "accel": (1e4, "m/s^2")}

_MADGWICK_ONLY = {
    "gain": "this filter needs no tuning",
    "zeta": "gyro bias is always learned",
    "orientation_stddev": "the covariance is estimated",
    "yaw_offset": "use initial_rpy, or declination with a magnetometer",
    "stateless": "there is no such mode",
    "publish_debug_topics": "~/rpy is always published",
}


class Setting(NamedTuple):
    default: object  # its type is the setting's type
    description: str
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] = (-math.inf, math.inf)
    live: bool = False  # whether it may change while the node runs


def _setting(default: object, description: str, **more: Any) -> Any:
    """A `Setting` typed as Any, so that `Settings` can annotate it with the value's type."""
    return Setting(default, description, **more)


def _mag_bias(axis: str) -> Any:
    about = f"Hard-iron offset that is subtracted from the magnetometer's {axis} axis, in tesla."
    return _setting(0.0, about, limits=(-1e9, 1e9), live=True)


def _matrix(sensor: str) -> Any:
    about = f"Nine values, row by row. The {sensor}'s reading becomes matrix * (reading - bias)."
    return _setting(NO_MATRIX, about, limits=(-1e9, 1e9))


class Settings:
    """All settings. A bad value raises a ValueError that says which values are allowed.

    The aids declare more settings, which are read as `settings["use_mag"]`.
    """

    mode: str = _setting(
        "fused",
        "gyro: only integrate the gyro. fused: also correct tilt and gyro bias, and correct "
        "heading if an aid such as the magnetometer is on.",
        choices=("fused", "gyro"),
    )
    initial_rpy: Vec = _setting(
        ZERO,
        "Roll, pitch and yaw at the start and after a reset, in radians. In fused mode, the "
        "accelerometer sets roll and pitch.",
        limits=(-math.tau - 0.01, math.tau + 0.01),
        live=True,
    )
    gyro_timing: str = _setting(
        "interval",
        "A gyro sample is the mean rate since the last stamp (interval) or the rate at its own "
        "stamp (instant).",
        choices=("interval", "instant"),
    )
    gyro_unit: str = _setting(
        "rad/s",
        "Unit of the incoming rates. Changing it restarts the estimate.",
        choices=tuple(GYRO_UNITS),
        live=True,
    )
    accel_unit: str = _setting(
        "auto",
        "Unit of the incoming acceleration. Changing it restarts the estimate.",
        choices=("auto", *ACCEL_UNITS),
        live=True,
    )
    constant_dt: float = _setting(
        0.0,
        "If above 0, the time between samples in seconds. It replaces the differences of the "
        "stamps.",
        limits=(0.0, 1.0),
        live=True,
    )
    separate_accel: bool = _setting(
        False, "Read the acceleration from imu/accel, which can have its own rate. Node only."
    )
    gyro_bias_limit: float = _setting(
        0.095,
        "Largest expected gyro bias on one axis, in rad/s. Increase it if your gyro has more.",
        limits=(1e-5, 0.5),
    )
    gyro_bias: Vec = _setting(
        ZERO,
        "Subtracted from each rate before gyro_matrix is applied, in rad/s.",
        limits=(-1e9, 1e9),
    )
    gyro_matrix: Matrix = _matrix("gyro")
    accel_bias: Vec = _setting(
        ZERO,
        "Subtracted from each acceleration before accel_matrix is applied, in m/s^2.",
        limits=(-1e9, 1e9),
    )
    accel_matrix: Matrix = _matrix("accelerometer")
    declination: float = _setting(
        0.0,
        "Angle from true north to magnetic north in radians, positive to the east. Used with "
        "use_mag.",
        limits=(-3.1416, 3.1416),
        live=True,
    )
    mag_bias_x: float = _mag_bias("x")
    mag_bias_y: float = _mag_bias("y")
    mag_bias_z: float = _mag_bias("z")
    mag_matrix: Matrix = _matrix("magnetometer")
    learn_mag_bias: bool = _setting(
        True, "Learn the magnetometer's remaining offset while running."
    )
    moves_along_x: bool = _setting(
        False,
        "Set this if the base hardly moves sideways, like a car or a differential-drive robot. "
        "With use_gnss, driving straight is then enough to find the heading.",
    )
    world_frame: str = _setting(
        "enu",
        "The axes of the world frame. The axes of the body do not change.",
        choices=("enu", "nwu", "ned"),
    )
    base_frame: str = _setting(
        "",
        "The frame that the pose, TF and set_euler describe. The IMU's mounting is read from "
        "/tf_static. If empty, the IMU's own frame is used.",
    )
    imu_in_base_frame: bool = _setting(
        False, "Express imu/data in base_frame: its orientation, vectors, covariances and frame_id."
    )
    fixed_frame: str = _setting("world", "The pose's frame_id, and the parent frame in TF.")
    child_frame: str = _setting("attitude", "The child frame in TF. No other node may publish it.")
    publish_tf: bool = _setting(True, "Publish the attitude on /tf.", live=True)
    reverse_tf: bool = _setting(False, "Swap parent and child in TF and invert the rotation.")
    remove_gravity_vector: bool = _setting(
        False, "Subtract gravity from the acceleration in imu/data.", live=True
    )
    publish_rate: float = _setting(
        0.0,
        "If above 0, the highest output rate in Hz, measured by the stamps. Every sample is still "
        "integrated. It applies to topics and to written bags.",
        limits=(0.0, 1e6),
        live=True,
    )
    state_file: str = _setting(
        "",
        "The file that keeps learned values across restarts. If empty, nothing is saved. Node "
        "only.",
    )
    fast_path: bool = _setting(
        True, "Receive samples without rclpy's executor, to use much less CPU. Node only."
    )

    def __init__(self, **values: object) -> None:
        vars(self).update(DEFAULTS, **{name: checked(name, v) for name, v in values.items()})
        if self.fixed_frame == self.child_frame:
            raise ValueError(
                f"fixed_frame and child_frame must differ; both are {self.fixed_frame!r}"
            )
        for sensor in _LARGEST_BIAS:
            _check_bias(sensor, self[f"{sensor}_matrix"], self[f"{sensor}_bias"])

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("settings are frozen; `changed` gives new ones")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    @property
    def mag_bias(self) -> Vec:
        return (self.mag_bias_x, self.mag_bias_y, self.mag_bias_z)

    def changed(self, values: Mapping[str, object]) -> "Settings":
        return Settings(**{**vars(self), **values})

    def __str__(self) -> str:
        return ", ".join(f"{name}={getattr(self, name)!r}" for name in ABOUT)


ABOUT: dict[str, Mapping[str, Any]] = {}
DEFAULTS: dict[str, Any] = {}


def add_settings(settings: Mapping[str, Setting]) -> None:
    for name, setting in settings.items():
        ABOUT[name], DEFAULTS[name] = setting._asdict(), setting.default


add_settings({name: item for name, item in vars(Settings).items() if isinstance(item, Setting)})


def unknown_name(name: str) -> str:
    """The error message for a setting that does not exist."""
    if name in _MADGWICK_ONLY:
        return f"unknown parameter {name!r} (imu_filter_madgwick's): {_MADGWICK_ONLY[name]}"
    nearest = get_close_matches(name[:60].lower(), ABOUT, n=1, cutoff=0.0)[0]
    return f"unknown parameter {name!r:.80}; the nearest is {nearest!r}"


def frame_name(text: str) -> str:
    """The name as tf2 accepts it: without a leading slash."""
    return text.strip().lstrip("/")


def checked(name: str, value: object) -> Any:
    """The value, converted to the setting's type. Raises ValueError if it is not allowed."""
    if name not in ABOUT:
        raise ValueError(unknown_name(name))
    default, choices, (low, high) = DEFAULTS[name], ABOUT[name]["choices"], ABOUT[name]["limits"]
    plain: Any = value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    def in_range(number: Any) -> bool:
        return isinstance(number, Real) and not isinstance(number, bool) and low <= number <= high

    if choices:
        if isinstance(plain, str) and plain.strip().lower() in choices:
            return plain.strip().lower()
        expected = "one of " + ", ".join(choices)
    elif isinstance(default, bool):
        if isinstance(plain, bool):
            return plain
        expected = "true or false"
    elif name.endswith("_file"):
        if isinstance(plain, str) and plain.isprintable() and len(plain) <= 4000:
            return plain.strip()
        expected = "a file's path, as printable text of up to 4000 characters"
    elif isinstance(default, str):
        if isinstance(plain, str) and plain.isprintable() and len(plain) <= 255:
            return frame_name(plain) or default
        expected = "a frame name, as printable text of up to 255 characters"
    elif isinstance(default, float):
        if name == "constant_dt" and in_range(plain) and 0 < plain < _SHORTEST_DT:
            expected = f"0, or at least {_SHORTEST_DT:g} seconds"
        elif in_range(plain):
            return float(plain)
        else:
            expected = f"a number from {low:g} to {high:g}"
    else:
        numbers = _flat(plain)
        fits = len(numbers) == len(default) and all(map(in_range, numbers))
        if fits and (len(numbers) == 3 or _can_be_undone(numbers)):
            return tuple(map(float, numbers))
        if name == "initial_rpy":
            expected = "three numbers in radians, within one turn, such as [0.0, 0.0, 1.57]"
        elif len(default) == 3:
            expected = "three numbers, such as [0.0, 0.0, 0.0]"
        else:
            expected = (
                "nine numbers, the rows of a matrix that can be inverted, with gains from "
                f"{_LEAST_GAIN:g} to {high:g}"
            )
    raise ValueError(f"{name} must be {expected}; got {plain!r:.80}")


def _check_bias(sensor: str, matrix: Matrix, bias: Vec) -> None:
    largest, unit = _LARGEST_BIAS[sensor]
    size = float(np.linalg.norm(np.reshape(matrix, (3, 3)).dot(bias)))
    if size > largest:
        raise ValueError(
            f"{sensor}_bias is {size:.3g} {unit} after {sensor}_matrix, which is beyond any "
            f"sensor's range; if it is in counts, {sensor}_matrix must include their scale"
        )


def _flat(value: Any) -> list[Any]:
    """The items of a sequence, or of a matrix's three rows."""
    items = list(value) if hasattr(value, "__len__") else []
    rows = [row for row in items if isinstance(row, list | tuple | np.ndarray) and len(row) == 3]
    return [item for row in rows for item in row] if len(rows) == len(items) else items


def _can_be_undone(matrix: list[float]) -> bool:
    rows = np.reshape(matrix, (3, 3)).astype(float)
    least_gain = np.linalg.svd(rows, compute_uv=False)[-1]
    return bool(np.linalg.matrix_rank(rows) == 3 and least_gain >= _LEAST_GAIN)
