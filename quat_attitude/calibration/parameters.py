"""Corrections, and the settings that hold them."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..settings import ACCEL_UNITS, GRAVITY, GYRO_UNITS, Settings

_UNITS = {"gyro": GYRO_UNITS, "accel": ACCEL_UNITS}
_NEAR = 1.33  # a magnitude within this factor of a unit, or of gravity, counts as that
_DIGITS = 6


class Correction(NamedTuple):
    """A reading becomes matrix (reading - bias)."""

    matrix: Array
    bias: Array

    def __call__(self, readings: Array) -> Array:
        return np.asarray((readings - self.bias) @ self.matrix.T)

    @property
    def changes(self) -> bool:
        return bool(self.bias.any() or (self.matrix != np.eye(3)).any())

    def after(self, first: "Correction") -> "Correction":
        bias = first.bias + np.linalg.solve(first.matrix, self.bias)
        return Correction(self.matrix @ first.matrix, bias)


def is_near(size: float, other: float) -> bool:
    return bool(other / _NEAR < size < other * _NEAR)


def given_corrections(settings: Settings) -> dict[str, Correction]:
    mag_bias = settings.mag_bias_x, settings.mag_bias_y, settings.mag_bias_z
    return {
        sensor: Correction(np.reshape(matrix, (3, 3)), np.array(bias))
        for sensor, matrix, bias in (
            ("gyro", settings.gyro_matrix, settings.gyro_bias),
            ("accel", settings.accel_matrix, settings.accel_bias),
            ("mag", settings.mag_matrix, mag_bias),
        )
    }


def accel_unit_for(accel: Array, settings: Settings) -> str:
    """The unit that `accel_unit: auto` gives for these readings."""
    accel = accel[(np.abs(accel) < 1e12).all(axis=1) & accel.any(axis=1)]
    in_g = np.linalg.norm(given_corrections(settings)["accel"](accel * GRAVITY), axis=1)
    return "g" if len(accel) and is_near(np.median(in_g), GRAVITY) else "m/s^2"


def changed_settings(
    settings: Settings,
    corrections: Mapping[str, Correction],
    stated: Collection[str],
    sensor_from_mag: Array,
) -> dict[str, Any]:
    """The values that apply `corrections` on top of `settings`.

    A file that names a sensor's unit overrides the unit setting, so for the sensors in `stated`
    the matrix carries the whole scale.
    """
    values: dict[str, Any] = {}
    for sensor, (matrix, bias) in corrections.items():
        if sensor == "mag":
            matrix, bias = sensor_from_mag.T @ matrix @ sensor_from_mag, bias @ sensor_from_mag
        matrix, bias = Correction(matrix, bias).after(given_corrections(settings)[sensor])
        if sensor in _UNITS and sensor not in stated:
            units, old = _UNITS[sensor], getattr(settings, f"{sensor}_unit")
            scale = np.cbrt(abs(np.linalg.det(matrix))) * units[old]
            new = next((name for name, size in units.items() if is_near(scale, size)), old)
            matrix, bias = matrix * units[old] / units[new], bias * units[new] / units[old]
            values[f"{sensor}_unit"] = new
        if sensor == "mag":
            values |= {f"mag_bias_{a}": v for a, v in zip("xyz", _rounded(bias), strict=True)}
        else:
            values[f"{sensor}_bias"] = _rounded(bias)
        values[f"{sensor}_matrix"] = _rounded(matrix)
    return values


def _rounded(values: Array) -> tuple[float, ...]:
    places = _DIGITS - int(np.ceil(np.log10(np.abs(values).max() or 1.0)))
    return tuple(round(value, places) + 0.0 for value in values.ravel().tolist())
