"""From readings to the corrections that are worth keeping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..settings import ACCEL_UNITS, GRAVITY
from . import model
from .choosing import choose
from .counts import centres
from .coverage import turned_around
from .model import UNCHANGED, Agreement
from .parameters import Correction, is_near
from .rest import resting
from .search import search
from .solver import REAL_ACCEL, REAL_GYRO, Fit, groups
from .windows import STEP, Stretch, Windows, cut, mean, most_varied

EQUATOR = 0.17  # sine of the inclination below which the hemisphere is unknown
_LEAST_SECONDS = 6.0
_MOST_WINDOWS = 75
_FASTEST = 15.0  # rad/s, kept up
_CLIPS_FROM = (4.0, 1.8 * GRAVITY)  # the narrowest ranges sold: 250 deg/s and 2 g
TURNS = "turn it slowly, a full turn about each axis"
POSES = "lay it still on each of its six sides"
_OR_UNIT = "if the rates are in deg/s, give gyro_unit with --params-file"


class Residual(NamedTuple):
    name: str
    unit: str
    values: Array  # by window; NaN where it has none


class Residuals(NamedTuple):
    accel: Residual
    field: Residual
    rest: Residual


@dataclass(frozen=True)
class Calibration:
    corrections: dict[str, Correction]  # only for the sensors that a correction improves
    centres: dict[str, Array]  # zero levels of unsigned gyro and accelerometer counts
    unseen: dict[str, Array]  # for each direction of each group, the unobservable share
    windows: Windows  # those that were used, with the field as a share of mag_unit
    mag_unit: float
    before: Residuals
    after: Residuals  # each window with the corrections fitted to the others
    gyro_rearranged: bool
    gyro_certain: bool  # no other arrangement of its axes fits
    mag_rearranged: bool
    mag_certain: bool
    levelled: bool  # whether the unobservable part of the offset was too large to leave
    field_up: float  # the sine of the field's angle above the horizon; NaN if not shown
    mag_lag: float


def calibrate(
    stretches: Sequence[Stretch], bias_limit: float = 0.095, hemisphere: str = ""
) -> Calibration:
    """The accelerometer's axes are the reference. `hemisphere` is north, south or empty."""
    windows, first, mag_unit = _prepared(stretches)
    coarse = search(windows, bias_limit)
    start, gyro_matrix = coarse.start.copy(), coarse.start[model.GYRO_MATRIX].reshape(3, 3)
    # If the sensor turned little, the readings' range is smaller than the field.
    larger = max(coarse.field_size, 1.0)
    windows, mag_unit = replace(windows, mag=windows.mag / larger), mag_unit * larger
    start[model.MAG_BIAS] /= larger
    windows = _without_clipping(windows, gyro_matrix)
    _check_rates(windows, start, first["gyro"].bias)
    rest = resting(windows, gyro_matrix, bias_limit)
    if rest.any():
        start[model.GYRO_BIAS] = np.median(windows.gyro[rest > 0], axis=0)
    free = groups(start)
    if not coarse.gravity_turns:
        scales = turned_around(windows, gyro_matrix, start[model.GYRO_BIAS])
        free["gyro matrix"] = free["gyro matrix"].holding(~np.append(scales, [False] * 6))
    fit = Fit(windows, rest, start, free)
    if not is_near(np.median(fit.agreement.force), GRAVITY):
        as_read = np.linalg.norm(mean(windows.accel, windows.valid), axis=1)
        if is_near(np.median(as_read), GRAVITY):
            raise _misfit("gyro", f"{TURNS}; {_OR_UNIT}")
        raise ValueError(
            "the acceleration does not include gravity, which calibration needs as its reference; "
            "record the raw acceleration, not the linear one"
        )

    base = UNCHANGED.copy()
    for part in (model.GYRO_MATRIX, model.MAG_RESPONSE):
        base[part] = start[part]
    x, unseen, levelled, before, after = choose(windows, rest, fit, base, mag_unit)
    _check_real(x)
    mag_rearranged = _rearranged(x[model.MAG_RESPONSE])
    if mag_rearranged and not coarse.mag_certain:
        x[model.MAG_RESPONSE] = UNCHANGED[model.MAG_RESPONSE]

    field = max(after.field_size(), 0.5)
    whole = coarse.mag_certain and unseen["mag offset"].sum() < 0.5
    field_up = float(x[model.FIELD_UP][0]) / field if whole else np.nan
    sign = _field_sign(field_up, mag_rearranged, hemisphere)
    gyro, accel, mag = (
        Correction(x[part][:9].reshape(3, 3), x[part][9:])
        for part in (model.GYRO, model.ACCEL, model.MAG)
    )
    corrections = {
        "gyro": gyro.after(first["gyro"]),
        "accel": accel.after(first["accel"]),
        "mag": Correction(sign * np.linalg.inv(mag.matrix), mag.bias * mag_unit),
    }
    return Calibration(
        {sensor: correction for sensor, correction in corrections.items() if correction.changes},
        {sensor: correction.bias for sensor, correction in first.items()},
        unseen,
        windows,
        mag_unit,
        _residuals(before, field),
        _residuals(after, field),
        _rearranged(x[model.GYRO_MATRIX]),
        coarse.gyro_certain,
        mag_rearranged,
        coarse.mag_certain,
        levelled,
        sign * field_up,
        float(x[model.MAG_LAG][0]),
    )


def _prepared(stretches: Sequence[Stretch]) -> tuple[Windows, dict[str, Correction], float]:
    """Centres and scales the windows, so that gravity has about its size and the field is near 1.
    Also returns the centres and scales that were used."""
    windows = cut(stretches)
    seconds = windows.valid.sum() * STEP if windows else 0.0
    if not windows or seconds < _LEAST_SECONDS:
        raise ValueError(
            f"only {seconds:.1f} s have both gyro and accelerometer readings without gaps; "
            f"calibration needs {_LEAST_SECONDS:g} s, and does better with a minute"
        )
    gyro_centre, accel_centre = centres(windows)
    windows = replace(windows, gyro=windows.gyro - gyro_centre, accel=windows.accel - accel_centre)
    windows = most_varied(windows, _MOST_WINDOWS)
    sizes = np.linalg.norm(windows.split(4).accel, axis=2)
    calm = np.argsort(sizes.std(axis=1))[: len(sizes) // 3 + 1]
    size = float(np.median(sizes[calm]))
    scale = next((u for u in ACCEL_UNITS.values() if is_near(size * u, GRAVITY)), GRAVITY / size)

    unit, mag = 1.0, windows.mag[windows.mag_valid > 0]
    if len(mag) > 2:
        reach = np.linalg.norm(mag - np.median(mag, axis=0), axis=1)
        noise = np.quantile(np.linalg.norm(np.diff(mag, axis=0), axis=1), 0.1)
        unit = float(max(np.quantile(reach, 0.8), 30 * noise) or 1.0)
    first = {
        "gyro": Correction(np.eye(3), gyro_centre),
        "accel": Correction(np.eye(3) * scale, accel_centre),
    }
    return replace(windows, accel=windows.accel * scale, mag=windows.mag / unit), first, unit


def _check_rates(windows: Windows, x: Array, centre: Array) -> None:
    rates = windows.gyro[windows.valid > 0] @ x[model.GYRO_MATRIX].reshape(3, 3).T
    bias = x[model.GYRO_MATRIX].reshape(3, 3) @ x[model.GYRO_BIAS]
    rate = np.quantile(np.linalg.norm(rates - bias, axis=1), 0.8)
    if rate > _FASTEST:
        about = f" off its centre of {np.median(centre):.0f}" if centre.any() else ""
        raise ValueError(
            f"the gyro reads {rate:.3g}{about} for a long time, which cannot be rad/s, and this "
            "motion does not show its scale; turn the sensor by hand about each axis, or give "
            "gyro_unit or gyro_matrix with --params-file"
        )


def _check_real(x: Array) -> None:
    """Refuses a fit that no real sensor could need. It has fitted the motion, not the sensor."""
    for name, part, limits, advice in (
        ("gyro", model.GYRO_MATRIX, REAL_GYRO, f"{TURNS}; {_OR_UNIT}"),
        ("accelerometer", model.ACCEL_MATRIX, REAL_ACCEL, POSES),
    ):
        if not limits.allow(x[part]):
            raise _misfit(name, advice)


def _misfit(sensor: str, advice: str) -> ValueError:
    return ValueError(
        f"the {sensor} does not fit this motion, and no real sensor has the errors that would make "
        f"it fit. Record again, and {advice}"
    )


def _without_clipping(windows: Windows, gyro_matrix: Array) -> Windows:
    """An extreme below the smallest range sold is not clipping. Steps in which the gyro clips
    cannot be used."""
    sizes = [np.abs(v).max(axis=2) for v in (windows.gyro @ gyro_matrix.T, windows.accel)]
    clipped = windows.clipped * (np.stack(sizes, axis=2) > _CLIPS_FROM)
    whole = ~clipped[..., 0].any(axis=1)
    has_gravity = windows.has_gravity & ~clipped[..., 1].any(axis=1)
    windows = replace(windows, clipped=clipped, has_gravity=has_gravity)
    return windows[whole] if whole.sum() >= 3 else windows


def _residuals(found: Agreement, field_size: float) -> Residuals:
    field = 100 * found.field_misfit() / field_size
    rest = np.where(found.rest.worth > 0, np.degrees(found.rest.size() * model.REST_FLOOR), np.nan)
    return Residuals(
        Residual("unexplained acceleration", " m/s^2", found.unexplained),
        Residual("unexplained field", "%", field),
        Residual("rate at rest", " deg/s", rest),
    )


def _rearranged(matrix: Array) -> bool:
    return bool((matrix.reshape(3, 3).diagonal() < 0.5 * np.abs(matrix).max()).any())


def _field_sign(field_up: float, rearranged: bool, hemisphere: str) -> float:
    """No motion can distinguish a field from its opposite. Axes that already agree with the gyro
    keep their sign."""
    if not abs(field_up) > EQUATOR or not (hemisphere or rearranged):
        return 1.0
    return 1.0 if (field_up > 0) == (hemisphere == "south") else -1.0
