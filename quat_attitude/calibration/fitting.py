"""From readings to the corrections that are worth keeping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..settings import ACCEL_UNITS, GRAVITY
from . import model
from .model import UNCHANGED, Agreement, agreement
from .parameters import Correction, is_near
from .rest import resting
from .search import search
from .solver import Fit, groups
from .windows import STEP, Stretch, Windows, cut, most_varied

EQUATOR = 0.17  # sine of the dip under which it does not tell the hemisphere
_LEAST_SECONDS = 6.0
_MOST_WINDOWS = 75
_GAIN = 3.0  # in cost, on the windows held back, for a correction to be kept
_CLIPS_FROM = (4.0, 1.8 * GRAVITY)  # the narrowest ranges sold: 250 deg/s and 2 g

# What is kept or dropped as one, in the order in which it is tried.
_STAGES = {
    "gyro": [("gyro bias",), ("gyro scale", "gyro axes")],
    "accel": [("accel bias", "accel scale"), ("accel axes",)],
    "mag": [("mag offset",), ("mag soft iron", "mag axes")],
}
_PARTS = {
    "gyro": (model.GYRO_MATRIX, model.GYRO_BIAS),
    "accel": (model.ACCEL_MATRIX, model.ACCEL_BIAS),
    "mag": (model.MAG_RESPONSE, model.MAG_BIAS),
}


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
    corrections: dict[str, Correction]  # only of the sensors that gain by one
    unseen: dict[str, Array]  # by group, the projection onto what the motion does not show
    windows: Windows  # those that were used, with the field as a share of mag_unit
    mag_unit: float
    before: Residuals
    after: Residuals  # each window with the corrections fitted to the others
    gyro_rearranged: bool
    gyro_certain: bool  # no other arrangement of its axes fits
    mag_rearranged: bool
    mag_certain: bool
    field_up: float  # the sine of the field's angle above the horizon; NaN if not shown
    mag_lag: float


def calibrate(
    stretches: Sequence[Stretch], bias_limit: float = 0.095, hemisphere: str = ""
) -> Calibration:
    """The accelerometer's axes are the reference. `hemisphere` is north, south or empty."""
    windows, accel_scale, mag_unit = _prepared(stretches)
    coarse = search(windows)
    start, gyro_matrix = coarse.start.copy(), coarse.start[model.GYRO_MATRIX].reshape(3, 3)
    windows = _without_clipping(windows, gyro_matrix)
    rest = resting(windows, gyro_matrix, bias_limit)
    if rest.any():
        start[model.GYRO_BIAS] = np.median(windows.gyro[rest > 0], axis=0)
    fit = Fit(windows, rest, start, groups(start))
    if not is_near(np.median(fit.agreement.force), GRAVITY):
        raise ValueError(
            "the acceleration does not hold gravity, which calibration measures by; record the "
            "raw acceleration, not the linear one"
        )

    base = UNCHANGED.copy()
    for part in (model.GYRO_MATRIX, model.MAG_RESPONSE):
        base[part] = start[part]
    shown = {name: fit.shown(name, base) for name in fit.groups}
    # The last row is the fit to all windows; each other row has not seen its window.
    fitted = np.vstack([fit.held_back(), fit.x])
    kept, given = fitted.copy(), fitted.copy()
    for sensor, parts in _PARTS.items():
        options = _options(sensor, fit, fitted, base, shown)
        costs = [_judged(windows, rest, option[:-1]).cost().sum() for option in options]
        best, own = np.argmin(costs + _GAIN * np.arange(len(options))), np.r_[parts]
        given[:, own], kept[:, own] = UNCHANGED[own], options[best][:, own]
    mag_rearranged = _rearranged(kept[-1, model.MAG_RESPONSE])
    if mag_rearranged and not coarse.mag_certain:
        kept[:, model.MAG_RESPONSE] = UNCHANGED[model.MAG_RESPONSE]

    x, fields = kept[-1], fit.agreement.h[fit.agreement.dip.worth > 0]
    field = float(np.median(np.linalg.norm(fields, axis=1))) if len(fields) else 1.0
    whole = coarse.mag_certain and np.trace(shown["mag offset"]) > 2.5
    field_up = float(x[model.FIELD_UP][0]) / field if whole else np.nan
    sign = _field_sign(field_up, mag_rearranged, hemisphere)
    gyro, accel, mag = (Correction(x[m].reshape(3, 3), x[b]) for m, b in _PARTS.values())
    corrections = {
        "gyro": gyro,
        "accel": accel.after(Correction(np.eye(3) * accel_scale, np.zeros(3))),
        "mag": Correction(sign * np.linalg.inv(mag.matrix), mag.bias * mag_unit),
    }
    as_given = replace(windows, accel=windows.accel / accel_scale)
    return Calibration(
        {name: c for name, c in corrections.items() if (c(np.eye(4, 3)) != np.eye(4, 3)).any()},
        {name: np.eye(len(seen)) - seen for name, seen in shown.items()},
        windows,
        mag_unit,
        _residuals(_judged(as_given, rest, given[:-1]), max(field, 0.5)),
        _residuals(_judged(windows, rest, kept[:-1]), max(field, 0.5)),
        _rearranged(x[model.GYRO_MATRIX]),
        coarse.gyro_certain,
        mag_rearranged,
        coarse.mag_certain,
        sign * field_up,
        float(x[model.MAG_LAG][0]),
    )


def _prepared(stretches: Sequence[Stretch]) -> tuple[Windows, float, float]:
    """Windows with gravity near its true size and a field near 1, and the scales that took."""
    windows = cut(stretches)
    seconds = windows.valid.sum() * STEP if windows else 0.0
    if not windows or seconds < _LEAST_SECONDS:
        raise ValueError(
            f"only {seconds:.1f} s have both gyro and accelerometer readings without holes; "
            f"calibration needs {_LEAST_SECONDS:g} s, and does better with a minute"
        )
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
    return replace(windows, accel=windows.accel * scale, mag=windows.mag / unit), scale, unit


def _without_clipping(windows: Windows, gyro_matrix: Array) -> Windows:
    """An extreme below every range was no clipping. Where the gyro clips, nothing can be used."""
    sizes = [np.abs(v).max(axis=2) for v in (windows.gyro @ gyro_matrix.T, windows.accel)]
    clipped = windows.clipped * (np.stack(sizes, axis=2) > _CLIPS_FROM)
    whole = ~clipped[..., 0].any(axis=1)
    windows = replace(windows, clipped=clipped)
    return windows[whole] if whole.sum() >= 3 else windows


def _options(
    sensor: str, fit: Fit, fitted: Array, base: Array, shown: Mapping[str, Array]
) -> list[Array]:
    """The rows of `fitted` with none of one sensor's correction, and with more and more of it."""
    own = np.r_[_PARTS[sensor]]
    options = [fitted.copy(), fitted.copy()]
    options[0][:, own], options[1][:, own] = UNCHANGED[own], base[own]
    for stage in _STAGES[sensor]:
        option = options[-1].copy()
        for name in stage:
            columns = fit.groups[name].columns()
            option += (fitted - base) @ (columns @ shown[name] @ np.linalg.pinv(columns)).T
        options.append(option)
    return options


def _judged(windows: Windows, rest: Array, x: Array) -> Agreement:
    """With the field's upward part as these corrections see it."""
    found = agreement(windows, rest, x)
    if found.dip.worth.any():
        found.dip.residual[:] -= np.median(found.dip.residual[found.dip.worth > 0])
    return found


def _residuals(found: Agreement, field_size: float) -> Residuals:
    field = np.hypot(found.field.size() * model.FIELD_FLOOR, found.dip.size() * model.DIP_FLOOR)
    field = np.where(found.dip.worth > 0, 100 * field / field_size, np.nan)
    rest = np.where(found.rest.worth > 0, np.degrees(found.rest.size() * model.REST_FLOOR), np.nan)
    return Residuals(
        Residual("unexplained acceleration", " m/s^2", found.unexplained),
        Residual("unexplained field", "%", field),
        Residual("rate at rest", " deg/s", rest),
    )


def _rearranged(matrix: Array) -> bool:
    return bool((matrix.reshape(3, 3).diagonal() < 0.5 * np.abs(matrix).max()).any())


def _field_sign(field_up: float, rearranged: bool, hemisphere: str) -> float:
    """No motion tells a field from its opposite. Axes that agree as they are keep their sign."""
    if not abs(field_up) > EQUATOR or not (hemisphere or rearranged):
        return 1.0
    return 1.0 if (field_up > 0) == (hemisphere == "south") else -1.0
