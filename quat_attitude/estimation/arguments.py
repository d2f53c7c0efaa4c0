"""Checks the arguments of the Python call, and passes each aid the ones that it declares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..aids import AIDS
from ..aids.declaration import Declaration
from ..rotation.checks import Array
from ..rotation.scalar import Vec
from ..samples import AidSample

Tables = dict[Declaration, dict[str, Array]]  # for each aid that was passed, its arrays by name

_DECLARED = {argument.name: (aid, argument) for aid in AIDS for argument in aid.arguments}


def vector(values: Any, name: str) -> Vec:
    try:
        x, y, z = values.tolist() if isinstance(values, np.ndarray) else values
        return (float(x), float(y), float(z))
    except (TypeError, ValueError):
        raise ValueError(f"expected three numbers for {name}, got {values!r:.80}") from None


def number(value: Any, name: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"expected a number for {name}, got {value!r:.80}") from None


def readings(given: Mapping[str, Any]) -> dict[Declaration, dict[str, tuple[float, ...]]]:
    """The checked readings at one time, for each aid that has any."""
    found: dict[Declaration, dict[str, tuple[float, ...]]] = {}
    for name, value in given.items():
        if name not in _DECLARED:
            raise TypeError(f"update() got an unexpected keyword argument {name!r}")
        if value is not None:
            aid, (_, widths) = _DECLARED[name]
            single = 3 not in widths or (1 in widths and np.ndim(value) == 0)
            values = (number(value, name),) if single else vector(value, name)
            found.setdefault(aid, {})[name] = values
    return found


def numbers(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"expected {name} to be an array of numbers") from None


def table(values: ArrayLike, name: str, count: int, widths: tuple[int, ...] = (3,)) -> Array:
    """The values as an array, checked to have one row for each of `count` samples."""
    array = numbers(values, name)
    if not (count or array.size):
        return array.reshape(0, widths[0])
    if 1 in widths and array.shape == (count,):
        return array[:, None]
    if array.shape not in [(count, width) for width in widths]:
        shapes = " or ".join(f"({count},)" if w == 1 else f"({count}, {w})" for w in widths)
        raise ValueError(f"expected {name} to have shape {shapes}, to match t; got {array.shape}")
    return array


def tables(given: Mapping[str, Any], count: int) -> Tables:
    found: Tables = {}
    for name, (aid, argument) in _DECLARED.items():
        if given.get(name) is not None:
            found.setdefault(aid, {})[name] = table(given[name], name, count, argument.widths)
    return found


def settings_among(given: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in given.items() if name not in _DECLARED}


def samples_by_row(
    aids: Tables, rows: NDArray[np.int64], stamps: list[int]
) -> list[list[AidSample]]:
    """The aids' samples for each of these rows.

    A row of NaN gives no sample. The exception is a sensor that is part of the IMU: its NaN is
    passed on, and reported as a fault.
    """
    found: list[list[AidSample]] = [[] for _ in stamps]
    for aid, arrays in aids.items():
        parts = [array[rows] for array in arrays.values()]
        places = np.flatnonzero(aid.part_of_imu | ~np.isnan(np.hstack(parts)).all(axis=1))
        columns = [zip(*part[places].T.tolist(), strict=True) for part in parts]
        for place, *values in zip(places.tolist(), *columns, strict=True):
            by_name = dict(zip(arrays, values, strict=True))
            found[place] += aid.from_arguments(stamps[place], by_name, None)
    return found
