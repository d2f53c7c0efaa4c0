"""A run thinned to as many points as a figure can show, however long it is."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...estimation.blocks import Block, base_attitude
from ...estimation.tracker import Tracker
from ...rotation import algebra, euler
from ...rotation.checks import Array
from ...samples import GYRO, SECOND
from ...screening.timing import LONGEST_OUTAGE
from .summary import warnings

_MOST_POINTS = 16384
_MOST_SPANS = 500
_ALIGN_SECONDS = 1.0

Spans = list[tuple[float, float]]  # seconds


class Use(NamedTuple):
    """When a sensor's measurements were accepted, and when not."""

    accepted: Spans
    rejected: Spans


class Curves(NamedTuple):
    """Angles in degrees."""

    t: Array
    rpy: Array
    rpy_sigma: Array
    recorded_rpy: Array  # NaN where the recording has no orientation
    gyro_bias: Array
    at_rest: Array
    disturbed: Array
    gaps: Spans
    warnings: dict[str, Spans]
    uses: dict[str, Use]  # of gravity and of each aid that is on
    holds_yaw: dict[str, Spans]  # of each aid that was the source of heading
    yaw_aligned: bool  # whether recorded_rpy was turned to start at our yaw


class Trace:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._rows = np.empty((0, 23))
        self._gaps: Spans = []
        # Where the stamps ran on without a jump: the first, the last, and the time of the first.
        self._stretches: list[tuple[int, int, float]] = []
        self._stride, self._count = 1, 0
        names = ["gravity"] if tracker.settings.mode == "fused" else []
        self._uses = {name: Use([], []) for name in (*names, *tracker.screens.filter_types)}
        self._holds_yaw: dict[str, Spans] = {}
        self._stamp: int | None = None
        self._time = 0.0

    def add(self, block: Block) -> None:
        steps = (
            np.diff(block.stamps, prepend=block.stamps[0] if self._stamp is None else self._stamp)
            / SECOND
        )
        # Time runs on through a restart, and a clock that jumps by years must not flatten the plot.
        jumps = (steps > LONGEST_OUTAGE) | (steps < 0)
        steps = np.where(steps > LONGEST_OUTAGE, 10.0, np.maximum(steps, 0.0))
        t = self._time + np.cumsum(steps)
        self._add_stretches(block.stamps.tolist(), t, np.flatnonzero(jumps).tolist())
        self._stamp, self._time = int(block.stamps[-1]), float(t[-1])
        if len(self._gaps) < _MOST_POINTS:
            self._gaps += zip(
                (t - steps)[block.after_gap].tolist(), t[block.after_gap].tolist(), strict=True
            )
        self._add_uses(t, block.verdicts)
        for source, start, end in _runs(t, block.heading_sources):
            if source != GYRO:
                self._add_span(self._holds_yaw.setdefault(source, []), start, end)
        columns = (
            t,
            base_attitude(block.wxyz, self._tracker),
            base_attitude(block.device_wxyz, self._tracker),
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
        rpy = euler.rpy_from_wxyz(wxyz)
        recorded = np.full_like(rpy, np.nan)
        known = np.abs(np.hypot.reduce(device, axis=1) - 1) < 0.1
        # A driver without a filter may send one orientation throughout.
        known &= bool(np.diff(device[known], axis=0).any())
        turn = None
        if known.any() and not self._tracker.status().has_north:
            early = known & (t[:, 0] <= t[known][0] + _ALIGN_SECONDS)
            turn = _turn_about_z(wxyz[early], device[early])
        device = device[known] if turn is None else algebra.multiply(turn, device[known])
        recorded[known] = euler.rpy_from_wxyz(device)
        health = self._tracker.health
        spells = {f: self._in_seconds(health.spans.get(f, [])) for f in warnings(health)}
        for fault, spans in spells.items():
            if health.standing.get(fault):
                spans[-1] = (spans[-1][0], self._time)
        return Curves(
            t[:, 0],
            np.degrees(rpy),
            np.degrees(_rpy_sigma(rpy, covariance.reshape(-1, 3, 3))),
            np.degrees(recorded),
            np.degrees(bias),
            at_rest[:, 0],
            disturbed[:, 0],
            self._gaps,
            {fault.key: spans for fault, spans in spells.items()},
            self._uses,
            self._holds_yaw,
            turn is not None,
        )

    def _add_uses(self, t: Array, verdicts: NDArray[Any]) -> None:
        """From every row, since one reading in an hour must show too."""
        for of_window, start, end in _runs(t, verdicts):
            for name, accepted in of_window:
                if use := self._uses.get(name):
                    self._add_span(use.accepted if accepted else use.rejected, start, end)

    def _add_span(self, spans: Spans, start: float, end: float) -> None:
        nearest = self._time / _MOST_SPANS  # s; a figure cannot show a shorter pause
        joins = spans and start - spans[-1][1] <= nearest
        spans.append((spans.pop()[0] if joins else start, end))

    def _add_stretches(self, stamps: list[int], t: Array, jumps: list[int]) -> None:
        for start, end in pairwise([0, *jumps, len(stamps)]):
            if start == end or len(self._stretches) > _MOST_POINTS:
                continue
            goes_on = self._stretches and not start and jumps[:1] != [0]
            first, _, time = self._stretches.pop() if goes_on else (stamps[start], 0, t[start])
            self._stretches.append((first, stamps[end - 1], float(time)))

    def _in_seconds(self, spans: list[list[int]]) -> Spans:
        """A stamp that comes twice is placed at its first time after the one before it."""
        times: list[float] = []
        for stamp in chain.from_iterable(spans):
            found = (
                time + (stamp - first) / SECOND
                for first, last, time in self._stretches
                if first <= stamp <= last
            )
            before = times[-1] if times else 0.0
            is_start = times and not len(times) % 2
            times.append(
                next((t for t in found if t > before or (t == before and not is_start)), before)
            )
        # What was reported before the first sample has no span.
        return list(zip(times[::2], times[1::2], strict=True)) or [(0.0, 0.0)]


def _runs(t: Array, values: NDArray[Any]) -> Iterator[tuple[Any, float, float]]:
    """Each run of equal values, with its first and last time."""
    starts = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]
    for start, end in pairwise([*starts, len(t)]):
        yield values[start], t[start], t[end - 1]


def _turn_about_z(ours: Array, theirs: Array) -> Array | None:
    """The turn of the world that brings theirs nearest to ours; None if their z is not our z."""
    w, _, _, z = algebra.multiply(ours, algebra.conjugate(theirs)).T
    mean = np.mean((w + 1j * z) ** 2)
    half = np.angle(mean) / 2
    return np.array([np.cos(half), 0.0, 0.0, np.sin(half)]) if abs(mean) > 0.5 else None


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
