"""A run thinned to as many points as a figure can show, however long it is."""

from typing import NamedTuple

import numpy as np

from ..estimation.blocks import Block, base_attitude
from ..estimation.tracker import Tracker
from ..rotation import euler
from ..rotation.checks import Array
from ..samples import SECOND

_MOST_POINTS = 16384


class Curves(NamedTuple):
    """Angles in degrees."""

    t: Array
    rpy: Array
    rpy_sigma: Array
    recorded_rpy: Array  # NaN where the recording has no orientation
    gyro_bias: Array
    at_rest: Array
    disturbed: Array
    gaps: list[tuple[float, float]]


class Trace:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._rows = np.empty((0, 23))
        self._gaps: list[tuple[float, float]] = []
        self._stride, self._count = 1, 0
        self._stamp: int | None = None
        self._time = 0.0

    def add(self, block: Block) -> None:
        steps = (
            np.diff(block.stamps, prepend=block.stamps[0] if self._stamp is None else self._stamp)
            / SECOND
        )
        # Time runs on through a restart, and a clock that jumps by years must not flatten the plot.
        steps = np.where(steps > 3600, 10.0, np.maximum(steps, 0.0))
        t = self._time + np.cumsum(steps)
        self._stamp, self._time = int(block.stamps[-1]), float(t[-1])
        if len(self._gaps) < _MOST_POINTS:
            self._gaps += zip(
                (t - steps)[block.after_gap].tolist(), t[block.after_gap].tolist(), strict=True
            )
        columns = (
            t,
            block.wxyz,
            block.device_wxyz,
            block.covariance,
            block.gyro_bias,
            block.at_rest,
            block.disturbed,
        )
        self._rows = np.vstack(
            [self._rows, np.column_stack(columns)[-self._count % self._stride :: self._stride]]
        )
        self._count += len(block)
        while len(self._rows) > _MOST_POINTS:
            self._rows, self._stride = self._rows[::2], self._stride * 2

    def curves(self) -> Curves:
        t, wxyz, device, covariance, bias, at_rest, disturbed = np.split(
            self._rows, [1, 5, 9, 18, 21, 22], axis=1
        )
        rpy = euler.rpy_from_wxyz(base_attitude(wxyz, self._tracker))
        recorded = np.full_like(rpy, np.nan)
        known = np.abs(np.hypot.reduce(device, axis=1) - 1) < 0.1
        recorded[known] = euler.rpy_from_wxyz(base_attitude(device[known], self._tracker))
        angles = map(
            np.degrees, (rpy, _rpy_sigma(rpy, covariance.reshape(-1, 3, 3)), recorded, bias)
        )
        rpy, sigma, recorded, bias = angles
        return Curves(
            t[:, 0], rpy, sigma, recorded, bias, at_rest[:, 0], disturbed[:, 0], self._gaps
        )


def _rpy_sigma(rpy: Array, covariance: Array) -> Array:
    """Sigmas of the Euler angles, from a covariance about the world's axes."""
    cos, sin, zero = np.cos(rpy[:, 2]), np.sin(rpy[:, 2]), np.zeros(len(rpy))
    secant, tangent = 1 / np.cos(rpy[:, 1]), np.tan(rpy[:, 1])
    jacobian = np.array(
        [
            [cos * secant, sin * secant, zero],
            [-sin, cos, zero],
            [cos * tangent, sin * tangent, zero + 1],
        ]
    )
    variance = np.einsum("ijn,njk,ikn->ni", jacobian, covariance, jacobian)
    return np.asarray(np.sqrt(np.clip(variance, 0.0, np.pi**2)))
