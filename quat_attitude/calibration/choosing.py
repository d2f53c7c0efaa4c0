"""Chooses how much of a fit to keep: what the motion shows, and what helps on unseen windows."""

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

# What a step must gain in cost. Some errors of the model recur in every window, as when a hand
# leans into its motion, so a gain that is thin in each is none, however many windows there are.
_GAIN, _GAIN_BY_WINDOW = 2.0, 0.8
_LEAST_ACCEL = 4  # directions; fewer come from one pose, which tells no bias from a slope
# Those errors also mimic small faults, which are therefore taken only from the motion that is free
# of them: the accelerometer's from still poses, and the field's where little else is wrong.
_MIMICKED_ACCEL = 0.3  # m/s²; waving a good sensor by hand gives up to 0.25
_MIMICKED_OFFSET = 0.1  # of the field; carrying a good sensor about a room gives up to 0.075
_EXPLAINED = 0.3  # of the field's misfit, left in the best quarter of the windows
_LEAST_FIELD = 0.2  # of its reach; a smaller one does not turn with the gyro at all
_EARTH = (22e-6, 67e-6)  # T, its weakest and its strongest field
_FIELD_UNITS = (1.0, 1e4, 1e6, 1e9)  # a tesla in tesla, gauss, microtesla and nanotesla
_ROOM = 1.25  # for the error of a magnetometer's scale
_STEEPEST = 8.0  # of the Earth's field over its horizontal part, wherever a compass is of use


class Choice(NamedTuple):
    x: Array
    unseen: dict[str, Array]  # for each direction of each group, the share not shown
    levelled: bool  # the offset's unseen part could not stay as it was
    before: Agreement
    after: Agreement  # each window with the corrections fitted to the others


def choose(windows: Windows, rest: Array, fit: Fit, base: Array, mag_unit: float) -> Choice:
    """`base` holds what the search found; the fit's own changes are counted from it.

    `mag_unit` is what a field of 1 in the windows was in the recording.
    """
    shown = {name: fit.shown(name, base) for name in fit.groups}
    if len(shown["accel"]) < _LEAST_ACCEL:
        shown["accel"] = shown["accel"][:0]
    allowed = {name: group.only(shown[name]) for name, group in fit.groups.items()}

    def best(options: Sequence[tuple[Array, Mapping[str, Group]]]) -> Fit:
        """Of fits from these starts, with ever more groups free, the last that gains."""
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
    # The offset stays free until the end: a wrong part of it would drown what is being compared.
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
    """With the response held, since the offset makes up for what that leaves out."""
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
    """With the field's upward part as these corrections see it."""
    found = agreement(windows, rest, rows)
    if found.dip.worth.any():
        found.dip.residual[:] -= np.median(found.dip.residual[found.dip.worth > 0])
    return found
