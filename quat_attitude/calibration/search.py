"""Finds errors that are too large for the fit: swapped or mirrored axes, ranges and units."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..rotation.arrangements import ARRANGEMENTS, TURNS
from ..rotation.checks import Array
from ..settings import GYRO_UNITS
from . import model
from .coverage import turned_around
from .model import UNCHANGED, WORTH, apply
from .rest import resting
from .solver import BIAS, Fit, Group, groups, surprise
from .windows import STEP, Windows, mean, most_varied, spread

# Ranges differ by powers of two, and most chips' counts are such fractions of a degree.
_USUAL_SCALES = np.append(2.0 ** np.arange(-4, 5), GYRO_UNITS["deg/s"] * 2.0 ** np.arange(-8, 5))
_COUNTS = 0.01  # rad/s; a smaller unit is a raw count, which may have any size
_BRISK_RATES = 0.1 * 1.45 ** np.arange(13)  # rad/s: candidates for the fastest rate
_PIECES = 40
_TIE = 12.0  # costs that differ by less are a tie
_STEADILY = 2.0  # standard errors over the pieces; a smaller lead is also a tie
_MOST_RIVALS = 5  # turning about one axis leaves four
# The least gain over a gyro that reads zero, in the best pieces. With less, the motion shows no
# turn.
_EXPLAINED = 2.0
# The residuals that small errors can cause, which are not yet known.
_VELOCITY_FLOOR = 0.1  # m/s
_FIELD_SHARE = 0.15  # of how far the field moves
_DIP_FLOOR = 0.08  # of the field
_FINE_SCALE = 0.15  # a smaller error of scale is left to the fit


class Coarse(NamedTuple):
    start: Array  # the corrections to fit from
    gyro_certain: bool  # no other arrangement does as well
    mag_certain: bool
    field_size: float
    gravity_turns: bool  # whether gravity turns as the gyro says; if not, it cannot check the gyro


class _Trial(NamedTuple):
    """A fit in which the gyro keeps its arrangement, and has one scale."""

    arrangement: int
    scale: float
    bias: Array
    mag_lag: float
    field_size: float
    cost: float


def search(windows: Windows, bias_limit: float) -> Coarse:
    found = _search(windows, bias_limit, gravity_turns=True)
    matrix, bias = found.start[model.GYRO_MATRIX].reshape(3, 3), found.start[model.GYRO_BIAS]
    pieces = most_varied(windows.split(2), _PIECES)
    live, dead = _velocity_costs(pieces, _attitudes(pieces, np.array([matrix, 0 * matrix]), bias))
    if _explains(dead - live) and dead.sum() > live.sum():
        return found
    # A multicopter's acceleration follows its thrust, so a smaller gyro scale fits it better.
    windows = replace(windows, has_gravity=np.zeros(len(windows), dtype=bool))
    return _search(windows, bias_limit, gravity_turns=False)


def _explains(gains: Array) -> bool:
    """By the gain in each piece over a gyro that reads nothing."""
    return bool(np.sort(gains)[-1 - len(gains) // 4 :].mean() > _EXPLAINED)


def _search(windows: Windows, bias_limit: float, gravity_turns: bool) -> Coarse:
    pieces, few = most_varied(windows.split(2), _PIECES), most_varied(windows, 20)

    def trial(arrangement: int, scale: float, bias: Array) -> _Trial:
        matrix = ARRANGEMENTS[arrangement] * scale
        start = _starts(pieces, matrix, bias)[0]
        free = {**groups(start), "gyro matrix": Group(model.GYRO_MATRIX, 0.5 * matrix[None])}
        fit = Fit(few, resting(few, matrix, bias_limit), start, free)
        scale, bias = np.abs(fit.x[model.GYRO_MATRIX]).max(), fit.x[model.GYRO_BIAS]
        # A large bias is unlikely, wherever the fit started.
        cost = fit.agreement.cost().sum() + surprise(scale * bias / BIAS)
        lag = fit.x[model.MAG_LAG][0]
        return _Trial(arrangement, scale, bias, lag, fit.agreement.field_size(), cost)

    as_given = trial(0, 1.0, np.zeros(3))
    guesses = [trial(*guess) for guess in _guesses(most_varied(pieces, 14))]
    best = min([as_given, *guesses], key=lambda t: t.cost + _TIE * (t is not as_given))

    # With scale and bias known, every arrangement can be tried on more of the motion.
    matrices = np.vstack([ARRANGEMENTS * best.scale, np.zeros((1, 3, 3))])
    costs = _costs(pieces, matrices, best.bias, best.mag_lag)
    *_, over_dead_gyro = losses = costs - costs[costs[:-1].sum(axis=1).argmin()]
    explained = _explains(over_dead_gyro)
    lost, scatter = losses[:-1].sum(axis=1), np.linalg.norm(losses[:-1], axis=1)
    rivals = np.flatnonzero(lost < np.maximum(_TIE, _STEADILY * scatter))
    finalists = [as_given]
    if explained:
        nearest = sorted({0, int(np.argmax(lost < _TIE / 2))} - {best.arrangement})
        finalists += [best, *(trial(index, best.scale, best.bias) for index in nearest)]

    def handicap(finalist: _Trial) -> float:
        """Each kind of change must improve every window enough. In a tie, the smallest one wins."""
        changes = (finalist.arrangement > 0) + (abs(np.log(finalist.scale)) > _FINE_SCALE)
        return float(changes * (_TIE + len(few)) + finalist.arrangement / 8)

    best = min(finalists, key=lambda finalist: finalist.cost + handicap(finalist))
    matrix = ARRANGEMENTS[best.arrangement] * (_usual(best.scale) if explained else 1.0)
    certain = explained and rivals.tolist() == [best.arrangement]
    shown = gravity_turns or turned_around(windows, matrix, best.bias).any()
    if not (shown and (_is_sold(np.abs(matrix).max()) or (gravity_turns and certain))):
        degrees = GYRO_UNITS["deg/s"]
        in_degrees = explained and 1 / 2 < best.scale / degrees < 2
        matrix, certain = np.eye(3) * (degrees if in_degrees else 1.0), False
    starts = _starts(pieces, matrix, best.bias, best.mag_lag)[:_MOST_RIVALS]
    if len(starts) > 1:
        # The full model separates candidates better, since all windows share one offset.
        rest = resting(few, matrix, bias_limit)
        totals = np.array([Fit(few, rest, start, groups(start)).cost for start in starts])
        starts = list(compress(starts, totals < totals.min() + _TIE + len(few) / 2))
    return Coarse(starts[0], certain, len(starts) == 1, best.field_size, gravity_turns)


def _is_sold(scale: float) -> bool:
    """Whether a wrong range or unit gives this scale. Any other scale needs strong evidence."""
    return bool(scale in _USUAL_SCALES or scale < _COUNTS)


def _usual(scale: float) -> float:
    if abs(np.log(scale)) <= _FINE_SCALE:
        return 1.0
    nearest = _USUAL_SCALES[np.argmin(np.abs(np.log(_USUAL_SCALES / scale)))]
    return float(nearest if abs(nearest / scale - 1) < 0.08 else scale)


def _guesses(pieces: Windows) -> Iterator[tuple[int, float, Array]]:
    """For each likely bias, the arrangement and the scale that do best on a grid."""
    means, spreads = mean(pieces.gyro, pieces.valid), spread(pieces.gyro, pieces.valid)
    tried: list[Array] = []
    for bias in (means[spreads.argmin()], np.zeros(3), means.mean(axis=0)):
        brisk = np.quantile(np.hypot(spreads, np.linalg.norm(means - bias, axis=1)), 0.8)
        if brisk > 0 and all(np.linalg.norm(bias - other) > 0.15 * brisk for other in tried):
            tried.append(bias)
            scales = _BRISK_RATES / brisk
            costs = [_costs(pieces, ARRANGEMENTS * scale, bias).sum(axis=1) for scale in scales]
            row, arrangement = divmod(int(np.argmin(costs)), len(ARRANGEMENTS))
            yield arrangement, scales[row], bias


def _starts(pieces: Windows, matrix: Array, bias: Array, lag: float = 0.0) -> list[Array]:
    """Corrections for each magnetometer arrangement that may fit: as given first, then by cost."""
    attitude = _attitudes(pieces, matrix[None], bias)
    mag, valid = _field(pieces, lag)
    costs = _field_costs(attitude, mag, valid)[0].sum(axis=0)
    costs += _dip_costs(attitude[0], _halved(pieces.accel), mag, valid)
    tied = np.flatnonzero(costs <= costs.min() + _TIE).tolist() if valid.any() else [0]
    starts = np.tile(UNCHANGED, (len(costs), 1))
    starts[:, model.GYRO] = np.append(matrix, bias)
    starts[:, model.MAG_RESPONSE] = TURNS.swapaxes(1, 2).reshape(-1, 9)
    starts[:, model.MAG_BIAS] = mean(mag.reshape(-1, 3), valid.ravel())
    starts[:, model.MAG_LAG] = lag
    return [starts[index] for index in sorted(tied, key=lambda index: (index > 0, costs[index]))]


def _halved(values: Array) -> Array:
    """At the rate of the magnetometer's slots."""
    return np.asarray((values[:, ::2] + values[:, 1::2]) / 2)


def _attitudes(pieces: Windows, matrices: Array, bias: Array) -> Array:
    """By matrix, piece and slot."""
    return model.attitudes(
        _halved(pieces.gyro - bias) @ matrices[:, None].swapaxes(2, 3) * 2 * STEP
    )


def _field(pieces: Windows, lag: float) -> tuple[Array, Array]:
    slots = np.arange(pieces.mag.shape[1]) + round(lag / (2 * STEP))
    inside = slots.clip(0, len(slots) - 1)
    return pieces.mag[:, inside], pieces.mag_valid[:, inside] * (slots == inside)


def _costs(pieces: Windows, matrices: Array, bias: Array, lag: float = 0.0) -> Array:
    """By gyro matrix and piece, with whichever magnetometer arrangement suits each matrix."""
    attitude = _attitudes(pieces, matrices, bias)
    field = _field_costs(attitude, *_field(pieces, lag))
    best = field[np.arange(len(field)), :, field.sum(axis=1).argmin(axis=1)]
    return np.asarray(_velocity_costs(pieces, attitude) + best)


def _velocity_costs(pieces: Windows, attitude: Array) -> Array:
    """By gyro matrix and piece."""
    valid = _halved(pieces.valid)
    velocity = np.cumsum(apply(attitude, _halved(pieces.accel)), axis=2) * 2 * STEP
    time = np.cumsum(valid, axis=1)[..., None]
    time = time - mean(time, valid)[:, None]
    velocity -= time * (mean(velocity * time, valid) / mean(time**2, valid))[:, :, None]
    costs = WORTH / 4 * np.log1p((spread(velocity, valid) / _VELOCITY_FLOOR) ** 2)
    return np.asarray(costs * pieces.has_gravity)


def _field_costs(attitude: Array, mag: Array, valid: Array) -> Array:
    """By gyro matrix, piece and arrangement; each piece has its own field and offset."""
    weight = valid / np.maximum(valid.sum(axis=1, keepdims=True), 1)
    centred = (mag - mean(mag, valid)[:, None]) * weight[..., None]
    flat = attitude.reshape(*attitude.shape[:3], 9)
    moments = (flat.swapaxes(2, 3) @ centred).reshape(*flat.shape[:2], 3, 9)
    pull = moments @ TURNS.reshape(-1, 9).T
    average = mean(flat, valid).reshape(*flat.shape[:2], 3, 3)
    turned = (1 + 1e-4) * np.eye(3) - average @ average.swapaxes(2, 3)
    moved = spread(mag, valid)[:, None]
    floor = np.hypot(model.FIELD_FLOOR, _FIELD_SHARE * moved)
    left = moved**2 - (pull * (np.linalg.inv(turned) @ pull)).sum(axis=2)
    worth = np.clip(valid.sum(axis=1) - 2, 0, WORTH / 2)[:, None]
    return np.asarray(worth / 2 * np.log1p(np.maximum(left, 0) / floor**2))


def _dip_costs(attitude: Array, accel: Array, mag: Array, valid: Array) -> Array:
    """By arrangement: how much the field's upward part differs between pieces."""
    rows = valid.any(axis=1)
    if not rows.any():
        return np.zeros(len(TURNS))
    up = apply(attitude.swapaxes(2, 3), apply(attitude, accel).mean(axis=1, keepdims=True))
    up /= np.linalg.norm(up, axis=2, keepdims=True)
    products = mean((up[..., None] * mag[:, :, None]).reshape(*valid.shape, 9), valid)
    upward = (products @ TURNS.reshape(-1, 9).T)[rows]
    design = np.column_stack([mean(up, valid), np.ones(len(up))])[rows]
    left = upward - design @ np.linalg.lstsq(design, upward, rcond=None)[0]
    return np.asarray(rows.sum() / 4 * np.log1p((left**2).mean(axis=0) / _DIP_FLOOR**2))
