"""Reports what a calibration found, what it left unchanged, and what it assumed."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from ...calibration.fitting import EQUATOR, POSES, TURNS, Calibration
from ...calibration.parameters import given_corrections
from ...calibration.windows import STEP
from ...rotation.arrangements import ARRANGEMENTS
from ...rotation.checks import Array
from .readings import Readings

_REST = "lay it still for five seconds"
# The name in the report, the group and which of its directions, and the movement that shows them.
_WANTED = (
    ("gyro bias", "gyro bias", slice(3), _REST),
    ("gyro scale", "gyro matrix", slice(3), TURNS),
    ("accelerometer bias", "accel", slice(3), POSES),
    ("accelerometer scale", "accel", slice(3, 6), POSES),
    ("magnetometer offset", "mag offset", slice(3), TURNS),
    ("soft iron", "mag matrix", slice(5), TURNS),
)
_LATE = 0.05  # s
# The residual that most windows should stay under, and the advice if they do not: for the
# acceleration in m/s², and for the field in %.
_TOO_MUCH = (
    (1.0, "move the sensor more gently, and check that each axis of the gyro responds"),
    (15.0, "record away from steel, magnets and motor currents"),
)


def report(
    found: Calibration, readings: Readings, values: Mapping[str, Any], hemisphere: str
) -> list[str]:
    has_mag = bool(found.windows.mag_valid.any())
    seconds = sum(stretch.t[-1] - stretch.t[0] for stretch in readings.stretches)
    figures = [
        f"{name} {_typical(before)} -> {_typical(after)}{unit}"
        for (name, unit, before), (_, _, after) in zip(found.before, found.after, strict=True)
        if np.isfinite(after).any()
    ]
    used = f"used {found.windows.valid.sum() * STEP:.0f} s of {seconds:.0f} s"
    if any(given.changes for given in given_corrections(readings.settings).values()):
        used += "; changes are on top of the calibration that was given"
    lines = [
        used,
        f"gyro: {_changes('gyro', found, values)}",
        f"accelerometer: {_changes('accel', found, values)}",
        f"magnetometer: {_changes('mag', found, values) if has_mag else _no_mag(readings)}",
        f"on data not used in the fit, before -> after: {'; '.join(figures)}",
        *_left_alone(found, has_mag),
        *_doubts(found, hemisphere),
    ]
    warned = any(line.startswith("warning") for line in lines)
    if "mag" in found.corrections and not (readings.settings["use_mag"] or warned):
        lines.append("suggestion: use_mag:=true takes heading from the magnetometer")
    return lines


def _typical(values: Array) -> str:
    """The geometric mean, which is what the fit lowers."""
    size = np.exp(np.nanmean(np.log(values + 1e-3)))
    return f"{size:.2f}" if size < 10 else f"{size:.0f}"


def _no_mag(readings: Readings) -> str:
    if any(np.isfinite(stretch.mag).any() for stretch in readings.stretches):
        return "not calibrated: it never changes, or its stamps are on another clock than the IMU's"
    return "no readings"


def _changes(sensor: str, found: Calibration, values: Mapping[str, Any]) -> str:
    """Relative to the settings that were given."""
    if sensor not in found.corrections:
        return "unchanged"
    matrix, bias = found.corrections[sensor]
    axes = ARRANGEMENTS[np.argmax((ARRANGEMENTS * matrix).sum(axis=(1, 2)))]
    rest = matrix @ axes.T
    parts = []
    if (axes != np.eye(3)).any():
        names = ("-"[: int(row.sum() < 0)] + "xyz"[np.abs(row).argmax()] for row in axes)
        parts.append(f"x, y, z are its {', '.join(names)}")
    if f"{sensor}_unit" in values and abs(np.log(rest[0, 0])) > 1:
        parts.append(f"{sensor}_unit is {values[f'{sensor}_unit']}")
    if sensor == "mag":
        stretches = np.linalg.svd(matrix, compute_uv=False)
        parts += [f"offset {_listed(bias, '.4g')}"] if bias.any() else []
        parts += [f"soft iron {np.ptp(stretches):.1%}"] if np.ptp(stretches) > 1e-4 else []
    else:
        if (np.diag(rest) != 1).any():
            parts.append(f"readings times {_listed(np.diag(rest), '#.4g')}")
        if (centre := found.centres[sensor]).any():
            parts.append(f"centred on {_listed(centre, '.5g')}")
            bias = bias - centre
        if bias.any() and sensor == "gyro":
            parts.append(f"bias {_listed(np.degrees(matrix @ bias), '.2f')} deg/s")
        elif bias.any():
            parts.append(f"bias {_listed(matrix @ bias, '.3f')} m/s^2")
    crossed = np.abs(rest / np.diag(rest)[:, None] - np.eye(3)).max()
    if crossed > 1e-3:
        parts.append(f"up to {crossed:.1%} between axes")
    return "; ".join(parts)


def _listed(vector: Array, form: str) -> str:
    return ", ".join(format(value, form) for value in vector)


def _left_alone(found: Calibration, has_mag: bool) -> Iterator[str]:
    by_movement: dict[str, list[str]] = {}
    for name, group, directions, movement in _WANTED:
        missing = found.unseen[group][directions] > 0.3
        if missing.any() and (has_mag or not group.startswith("mag")):
            if not missing.all():
                axes = ", ".join(compress("xyz", missing)) if len(missing) == 3 else "in part"
                name += f" ({axes})"
            by_movement.setdefault(movement, []).append(name)
    if not (found.gyro_certain or found.gyro_rearranged):
        by_movement.setdefault(TURNS, []).append("gyro axes")
    if has_mag and not found.mag_certain:
        by_movement.setdefault(TURNS, []).append("magnetometer axes")
    for movement, names in by_movement.items():
        yield (
            f"not calibrated, because this motion does not show it: {', '.join(names)}. To "
            f"calibrate that too, {movement}"
        )


def _doubts(found: Calibration, hemisphere: str) -> Iterator[str]:
    if found.gyro_rearranged:
        yield "assumed: the accelerometer's axes are the right ones, and it reads upwards at rest"
    if found.gyro_rearranged and not found.gyro_certain:
        yield (
            "assumed: several orders of the gyro's axes fit this motion, and the smallest change "
            f"was chosen; to be sure, {TURNS}"
        )
    elif found.mag_rearranged and found.mag_certain and not found.gyro_certain:
        yield "assumed: the gyro's axes are the right ones"
    if found.mag_rearranged and not found.mag_certain:
        yield (
            "warning: the magnetometer does not turn as the gyro does, so the axes of one of them "
            f"are wrong; keep use_mag off, or {TURNS}, and calibrate again"
        )
    elif found.mag_rearranged and not abs(found.field_up) > EQUATOR:
        yield (
            "assumed: the magnetometer's axes are right-handed, because the field's inclination is "
            "too small to show it; if heading is off by 180 degrees, negate mag_matrix"
        )
    elif not hemisphere and (found.mag_rearranged or found.field_up > EQUATOR):
        here, other = ("south", "north") if found.field_up > 0 else ("north", "south")
        yield (
            f"assumed: this was recorded in the {here}ern hemisphere; if not, heading is off by "
            f"180 degrees, so give --hemisphere {other}"
        )
    if found.levelled:
        yield (
            "assumed: the magnetic field is horizontal. Along the axis of turning, the "
            "magnetometer read far more than the Earth's field can be, so all of that went into "
            "the offset"
        )
    for residual, (limit, advice) in zip(found.after, _TOO_MUCH, strict=False):
        if np.sum(residual.values > limit) > 0.5 * np.isfinite(residual.values).sum():
            yield (f"warning: the {residual.name} is still large; {advice}")
    if abs(found.mag_lag) > _LATE:
        yield (
            f"note: the magnetometer's stamps are {abs(found.mag_lag) * 1e3:.0f} ms "
            f"{'late' if found.mag_lag > 0 else 'early'}; the fit took that into account, but the "
            "parameter file cannot correct it"
        )
