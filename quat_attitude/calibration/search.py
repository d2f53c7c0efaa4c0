"""Finds the errors too large for a fit to reach: exchanged or mirrored axes, ranges and units."""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..settings import GYRO_UNITS
from . import model
from .model import UNCHANGED, WORTH, apply
from .solver import Fit, groups
from .windows import STEP, Windows, mean, most_varied, spread

# All 48, those nearest to the identity first.
ARRANGEMENTS = np.array(
    sorted(
        (
            np.eye(3)[list(order)] * signs
            for order in permutations(range(3))
            for signs in product((1, -1), repeat=3)
        ),
        key=lambda matrix: (-np.sum(np.diag(matrix) == 1), -np.abs(np.diag(matrix)).sum()),
    )
)
# A field and its opposite move alike, so half of them serve the magnetometer.
_MAG_ARRANGEMENTS = ARRANGEMENTS[np.linalg.det(ARRANGEMENTS) > 0]
_USUAL_SCALES = np.array(
    [unit * 2.0**power for unit in GYRO_UNITS.values() for power in range(-4, 5)]
)
_BRISK_RATES = 0.1 * 1.45 ** np.arange(13)  # rad/s: what the fastest motion may have been
_TIE = 12.0  # costs closer than this decide nothing
_TIE_SHARE = 0.2  # nor those closer than this share of what the best gains on a dead gyro
_EXPLAINED = 0.5  # a new arrangement must cut the misfit of a dead gyro by this, as a logarithm
_FINE_SCALE = 0.15  # a smaller error of scale is left to the fit


class Coarse(NamedTuple):
    start: Array  # the corrections to fit from
    gyro_certain: bool  # no other arrangement does as well
    mag_certain: bool


def search(windows: Windows) -> Coarse:
    pieces = most_varied(windows.split(2), 40)
    few, none = most_varied(windows, 20), np.zeros(windows.valid.shape[1])
    fits = [
        Fit(few, few.valid * none, start, groups(start, coarse=True))
        for start in (_start(pieces, *guess)[0] for guess in _guesses(most_varied(pieces, 14)))
    ]
    best = min(fits, key=lambda fit: fit.cost + _TIE * (fit is not fits[0])).x
    scale, bias = float(np.linalg.norm(best[model.GYRO_MATRIX][:3])), best[model.GYRO_BIAS]
    lag = float(best[model.MAG_LAG][0])

    scales = [scale] if abs(np.log(scale)) < _FINE_SCALE else [1.0, scale]
    matrices = np.concatenate([ARRANGEMENTS * size for size in scales])
    costs = _costs(pieces, matrices, bias, lag)
    gain = _costs(pieces, np.zeros((1, 3, 3)), bias, lag)[0] - costs[costs.sum(axis=1).argmin()]
    totals = costs.sum(axis=1)
    tied = np.flatnonzero(totals <= totals.min() + max(_TIE, _TIE_SHARE * gain.sum()))
    explained = np.sort(gain)[-max(len(gain) // 4, 1) :].mean() > _EXPLAINED * WORTH / 2
    if tied[0] == 0 or not explained:
        matrix, bias = np.eye(3), fits[0].x[model.GYRO_BIAS]
    else:
        matrix = (
            matrices[tied[0]] / scale * _usual(scale) if tied[0] >= 48 else ARRANGEMENTS[tied[0]]
        )
    start, mag_certain = _start(pieces, matrix, bias, lag)
    return Coarse(start, bool(explained and len(tied) == 1), mag_certain)


def _usual(scale: float) -> float:
    nearest = _USUAL_SCALES[np.argmin(np.abs(np.log(_USUAL_SCALES / scale)))]
    return float(nearest if abs(nearest / scale - 1) < 0.05 else scale)


def _guesses(pieces: Windows) -> list[tuple[Array, Array]]:
    """Matrix and bias: as they are, and the best on a grid for each likely bias."""
    means, spreads = mean(pieces.gyro, pieces.valid), spread(pieces.gyro, pieces.valid)
    guesses = [(np.eye(3), np.zeros(3))]
    tried: list[Array] = []
    for bias in (means[spreads.argmin()], np.zeros(3), means.mean(axis=0)):
        brisk = np.quantile(np.hypot(spreads, np.linalg.norm(means - bias, axis=1)), 0.8)
        if brisk > 0 and all(np.linalg.norm(bias - other) > 0.15 * brisk for other in tried):
            tried.append(bias)
            grid = [ARRANGEMENTS * rate / brisk for rate in _BRISK_RATES]
            costs = np.concatenate([_costs(pieces, row, bias).sum(axis=1) for row in grid])
            guesses.append((np.concatenate(grid)[costs.argmin()], bias))
    return guesses


def _start(pieces: Windows, matrix: Array, bias: Array, lag: float = 0.0) -> tuple[Array, bool]:
    """The corrections with the magnetometer's arrangement, and whether that one is certain."""
    attitude = _attitudes(pieces, matrix[None], bias)
    mag, valid = _field(pieces, lag)
    costs = _field_costs(attitude, mag, valid)[0].sum(axis=0)
    costs += _dip_costs(attitude[0], _halved(pieces.accel), mag, valid)
    tied = np.flatnonzero(costs <= costs.min() + _TIE)
    start = UNCHANGED.copy()
    start[model.GYRO_MATRIX], start[model.GYRO_BIAS] = matrix.ravel(), bias
    start[model.MAG_RESPONSE], start[model.MAG_LAG] = _MAG_ARRANGEMENTS[tied[0]].T.ravel(), lag
    start[model.MAG_BIAS] = mean(mag.reshape(-1, 3), valid.ravel())
    return start, len(tied) == 1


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
    attitude, valid = _attitudes(pieces, matrices, bias), _halved(pieces.valid)
    velocity = np.cumsum(apply(attitude, _halved(pieces.accel)), axis=2) * 2 * STEP
    time = np.cumsum(valid, axis=1)[..., None]
    time = time - mean(time, valid)[:, None]
    velocity -= time * (mean(velocity * time, valid) / mean(time**2, valid))[:, :, None]
    costs = WORTH / 4 * np.log1p((spread(velocity, valid) / model.VELOCITY_FLOOR) ** 2)
    field = _field_costs(attitude, *_field(pieces, lag))
    return np.asarray(costs + field[np.arange(len(field)), :, field.sum(axis=1).argmin(axis=1)])


def _field_costs(attitude: Array, mag: Array, valid: Array) -> Array:
    """By gyro matrix, piece and arrangement; each piece has its own field and offset."""
    weight = valid / np.maximum(valid.sum(axis=1, keepdims=True), 1)
    centred = (mag - mean(mag, valid)[:, None]) * weight[..., None]
    flat = attitude.reshape(*attitude.shape[:3], 9)
    moments = (flat.swapaxes(2, 3) @ centred).reshape(*flat.shape[:2], 3, 9)
    pull = moments @ _MAG_ARRANGEMENTS.reshape(-1, 9).T
    average = mean(flat, valid).reshape(*flat.shape[:2], 3, 3)
    turned = (1 + 1e-4) * np.eye(3) - average @ average.swapaxes(2, 3)
    left = spread(mag, valid)[:, None] ** 2 - (pull * (np.linalg.inv(turned) @ pull)).sum(axis=2)
    worth = np.clip(valid.sum(axis=1) - 2, 0, WORTH / 2)[:, None]
    return np.asarray(worth / 2 * np.log1p(np.maximum(left, 0) / model.FIELD_FLOOR**2))


def _dip_costs(attitude: Array, accel: Array, mag: Array, valid: Array) -> Array:
    """By arrangement: how much the field's upward part differs between pieces."""
    rows = valid.any(axis=1)
    if not rows.any():
        return np.zeros(len(_MAG_ARRANGEMENTS))
    up = apply(attitude.swapaxes(2, 3), apply(attitude, accel).mean(axis=1, keepdims=True))
    up /= np.linalg.norm(up, axis=2, keepdims=True)
    products = mean((up[..., None] * mag[:, :, None]).reshape(*valid.shape, 9), valid)
    upward = (products @ _MAG_ARRANGEMENTS.reshape(-1, 9).T)[rows]
    design = np.column_stack([mean(up, valid), np.ones(len(up))])[rows]
    left = upward - design @ np.linalg.lstsq(design, upward, rcond=None)[0]
    return np.asarray(rows.sum() / 4 * np.log1p((left**2).mean(axis=0) / model.DIP_FLOOR**2))
