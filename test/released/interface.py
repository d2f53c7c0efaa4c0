"""The released parameters and files, which every way of running the estimator must take."""

from pathlib import Path
from typing import NamedTuple

import yaml

FILES = Path(__file__).parent / "files"
RELEASES = {"b1890c4": FILES, "a762e66": FILES / "a762e66", "41db3db": FILES / "41db3db"}
WITH_CALIBRATION = ["a762e66", "41db3db"]
_IDENTITY = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
_SKEWED = [1.01, 0.02, 0.0, 0.0, 0.99, 0.0, -0.01, 0.0, 1.0]


class Parameter(NamedTuple):
    default: object
    other: object  # a second value that it takes
    live: bool


PARAMETERS = {
    "mode": Parameter("fused", "gyro", live=False),
    "initial_rpy": Parameter([0.0, 0.0, 0.0], [0.1, 0.2, 0.3], live=True),
    "gyro_timing": Parameter("interval", "instant", live=False),
    "gyro_unit": Parameter("rad/s", "deg/s", live=True),
    "accel_unit": Parameter("auto", "m/s^2", live=True),
    "constant_dt": Parameter(0.0, 0.01, live=True),
    "gyro_bias_limit": Parameter(0.095, 0.5, live=False),
    "use_mag": Parameter(False, True, live=False),
    "declination": Parameter(0.0, 0.05, live=True),
    "mag_bias_x": Parameter(0.0, 1e-6, live=True),
    "mag_bias_y": Parameter(0.0, 2e-6, live=True),
    "mag_bias_z": Parameter(0.0, -3e-6, live=True),
    "world_frame": Parameter("enu", "ned", live=False),
    "base_frame": Parameter("", "imu_link", live=False),
    "fixed_frame": Parameter("world", "map", live=False),
    "child_frame": Parameter("attitude", "body", live=False),
    "publish_tf": Parameter(True, False, live=True),
    "reverse_tf": Parameter(False, True, live=False),
    "remove_gravity_vector": Parameter(False, True, live=True),
    "fast_path": Parameter(True, False, live=False),
    # Since a762e66.
    "gyro_bias": Parameter([0.0, 0.0, 0.0], [0.01, 0.02, 0.03], live=False),
    "gyro_matrix": Parameter([*_IDENTITY], [*_SKEWED], live=False),
    "accel_bias": Parameter([0.0, 0.0, 0.0], [0.1, 0.2, 0.3], live=False),
    "accel_matrix": Parameter([*_IDENTITY], [*_SKEWED], live=False),
    "mag_matrix": Parameter([*_IDENTITY], [*_SKEWED], live=False),
    "learn_mag_bias": Parameter(True, False, live=False),
    "use_odom": Parameter(False, True, live=False),
    "imu_in_base_frame": Parameter(False, True, live=False),
    # Since 41db3db.
    "publish_rate": Parameter(0.0, 50.0, live=True),
}
DEFAULTS = {name: parameter.default for name, parameter in PARAMETERS.items()}
OTHERS = {name: parameter.other for name, parameter in PARAMETERS.items()}


def write_parameter_file(path, values):
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return path
