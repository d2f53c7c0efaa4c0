"""Chooses which parts of a fit to keep: those that the motion shows, and that cross-validate."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from . import model
from .coverage import swung
from .model import UNCHANGED, Agreement, agreement
from .rest import count_poses
from .solver import REAL_MAG, Fit, Group
from .windows import Windows

# How much a correction must lower the cost. Some model errors repeat in every window, such as a
# hand that leans into its motion. So a small gain in each window does not count, however many
# windows there are.
_GAIN, _GAIN_BY_WINDOW = 2.0, 0.8
# Observable directions. One pose gives fewer, and cannot separate a bias from a slope.
_LEAST_ACCEL = 4
# Those model errors also look like small sensor faults. So a small accelerometer correction needs
# still poses, and a small magnetometer correction must explain most of the residual.
_MIMICKED_ACCEL = 0.3  # m/s²; waving a good sensor by hand gives up to 0.25
_MIMICKED_OFFSET = 0.1  # of the field; carrying a good sensor about a room gives up to 0.075
# Share of the field's residual that may remain, in the best quarter of the windows.
_EXPLAINED = 0.3
# Share of the readings' range; a smaller fitted field does not turn with the gyro.
_LEAST_FIELD = 0.2
_EARTH = (22e-6, 67e-6)  # T, the Earth's weakest and strongest field
_FIELD_UNITS = (1.0, 1e4, 1e6, 1e9)  # a tesla in tesla, gauss, microtesla and nanotesla
_ROOM = 1.25  # margin for the error of a magnetometer's scale
_STEEPEST = 8.0  # the Earth's field divided by its horizontal part, wherever a compass is useful


class Choice(NamedTuple):
    x: Array
    unseen: dict[str, Array]  # for each direction of each group, the unobservable share
    levelled: bool  # whether the unobservable part of the offset had to be changed too
    before: Agreement
    after: Agreement  # each window with the corrections fitted to the others


def choose(windows: Windows, rest: Array, fit: Fit, base: Array, mag_unit: float) -> Choice:
    """Starts from `base`, the result of the search. The fit's changes are relative to it.

    `mag_unit` is the size, in the recording's unit, of a field of 1 in the windows.
    """
    shown = {name: fit.shown(name, base) for name in fit.groups}
    if len(shown["accel"]) < _LEAST_ACCEL:
        shown["accel"] = shown["accel"][:0]
    allowed = {name: group.only(shown[name]) for name, group in fit.groups.items()}

    def best(options: Sequence[tuple[Array, Mapping[str, Group]]]) -> Fit:
        """Each option frees more groups. Returns the fit of the last one that is better."""
        first, *others = (Fit(windows, rest, start, free, fit.x) for start, free in options)
        for other in others:
            if _is_better(windows, rest, other.held_back(), first.held_back()):
                first = other
        return first

    def steps(part: slice, *names: str) -> list[tuple[Array, dict[str, Group]]]:
        start = _with(fit.start, part, base)
        free = {name: group for name, group in fit.groups.items() if name not in names}
        return [
            (start, free | {name: allowed[name] for name in names[:count]})
            for count in range(len(names) + 1)
        ]

    options = steps(model.GYRO, "gyro bias", "gyro matrix")
    if (base[model.GYRO] != UNCHANGED[model.GYRO]).any():
        options.insert(0, (_with(fit.start, model.GYRO, UNCHANGED), options[0][1]))
    gyro = best(options)
    accel = best(steps(model.ACCEL, "accel", "accel axes"))
    change = _accel_change(windows, accel.x)
    if 0 < change < _MIMICKED_ACCEL and count_poses(windows, rest) < _LEAST_ACCEL:
        shown["accel"] = shown["accel"][:0]
        accel = best(steps(model.ACCEL, "accel", "accel axes")[:1])
    # The offset stays free until the end, since an error in it would hide the other differences.
    mag = best(steps(model.MAG_RESPONSE, "mag matrix"))
    if not REAL_MAG.allow(mag.x[model.MAG_RESPONSE]):
        shown["mag matrix"] = shown["mag matrix"][:0]
        mag = best(steps(model.MAG_RESPONSE, "mag matrix")[:1])

    x, rows = mag.x, mag.held_back()
    for part, own in ((model.GYRO, gyro), (model.ACCEL, accel)):
        x, rows = _with(x, part, own.x), _with(rows, part, own.held_back())
    offset, seen = fit.groups["mag offset"], _offset_shown(windows, mag)
    shown["mag offset"], levelled = seen, False

    def hidden(x: Array) -> Array:
        return offset.along(x) - offset.only(seen).along(x)

    given = _with(rows, model.MAG, UNCHANGED + hidden(rows))
    fitted, unfitted = mag.held_back(), _with(mag.held_back(), model.MAG, given)
    helps = _is_better(windows, rest, fitted, unfitted) and _stands_out(
        windows, rest, fitted, unfitted
    )
    field = agreement(windows, rest, x - hidden(x)).field_size()
    if helps and not _outgrows_the_earth(windows, field, mag_unit):
        levelled = len(seen) == 2 and field > _STEEPEST * mag.agreement.field_size()
        x = x if levelled else x - hidden(x)
    else:
        x, rows = _with(x, model.MAG, UNCHANGED), given
    given = _with(_with(given, model.GYRO, UNCHANGED), model.ACCEL, UNCHANGED)
    unseen = {name: 1 - (mixtures**2).sum(axis=0) for name, mixtures in shown.items()}
    return Choice(x, unseen, levelled, _judged(windows, rest, given), _judged(windows, rest, rows))


def _accel_change(windows: Windows, x: Array) -> float:
    """The root mean square of what the correction does to the readings."""
    readings = windows.accel[windows.valid > 0]
    corrected = (readings - x[model.ACCEL_BIAS]) @ x[model.ACCEL_MATRIX].reshape(3, 3).T
    return float(np.sqrt(np.square(corrected - readings).sum(axis=1).mean()))


def _stands_out(windows: Windows, rest: Array, new: Array, old: Array) -> bool:
    """Whether the offset is large, or the correction explains most of the misfit."""
    after, before = (_judged(windows, rest, rows) for rows in (new, old))
    offset = np.linalg.norm((new - old)[:, model.MAG_BIAS].mean(axis=0))
    explained = np.nanquantile(after.field_misfit() / before.field_misfit(), 0.25) < _EXPLAINED
    return bool(explained or offset > _MIMICKED_OFFSET * after.field_size())


def _outgrows_the_earth(windows: Windows, field: float, mag_unit: float) -> bool:
    """Whether readings of the Earth's size, in a usual unit, would become far too large for it."""
    before = np.median(np.linalg.norm(windows.mag[windows.mag_valid > 0], axis=1))
    weakest, strongest = np.outer(_EARTH, _FIELD_UNITS) / mag_unit
    return bool(((weakest < before) & (before < strongest) & (field > _ROOM * strongest)).any())


def _offset_shown(windows: Windows, fit: Fit) -> Array:
    """The observable directions of the offset. The response matrix is held fixed, because the
    offset can compensate for its errors."""
    seen = fit.shown("mag offset", UNCHANGED, fit.groups.keys() & {"mag matrix"})
    if len(seen):
        seen = seen[swung(windows, fit.x, seen @ fit.start[model.MAG_RESPONSE].reshape(3, 3))]
    return seen if fit.agreement.field_size() > _LEAST_FIELD else seen[:0]


def _with(x: Array, part: slice, source: Array) -> Array:
    x = x.copy()
    x[..., part] = source[..., part]
    return x


def _is_better(windows: Windows, rest: Array, new: Array, old: Array) -> bool:
    gains = _judged(windows, rest, old).cost() - _judged(windows, rest, new).cost()
    affected = np.abs(gains).sum() ** 2 / ((gains**2).sum() + 1e-9)
    return bool(gains.sum() > _GAIN + _GAIN_BY_WINDOW * affected)


def _judged(windows: Windows, rest: Array, rows: Array) -> Agreement:
    """The residuals, with the field's vertical part estimated under these corrections."""
    found = agreement(windows, rest, rows)
    if found.dip.worth.any():
        found.dip.residual[:] -= np.median(found.dip.residual[found.dip.worth > 0])
    return found
