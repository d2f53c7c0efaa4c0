"""Time from a counter and a sample rate."""

from collections.abc import Sequence

import numpy as np

from ...rotation.checks import Array

_WRAPS = (1 << 8, 1 << 16, 1 << 32)


class SampleCounter:
    """Call it with each count in turn, for the number of that sample."""

    def __init__(self, first_counts: Sequence[int]) -> None:
        steps = np.array([s for s in map(_step, first_counts, first_counts[1:]) if s > 0], float)
        self.shared = _is_shared(steps)
        # What is usual between two samples: the longest step, and the mean one.
        self._longest = float(np.percentile(steps, 90)) if self.shared else 1.0
        self._stride = float(steps[steps <= self._longest].mean()) if self.shared else 1.0
        self._last: int | None = None
        self._number = 0

    def __call__(self, count: int) -> int:
        if self._last is None:
            self._number = round(count / self._stride)
        elif 0 < (step := _step(self._last, count)) <= max(self._longest, 1.75 * self._stride):
            self._number += 1
        else:
            self._number += round(step / self._stride)
        self._last = count
        return self._number


def _step(last: int, count: int) -> int:
    wrap = next((size for size in _WRAPS if 0.9 * size < last - count < size), 0)
    return count + wrap - last


def _is_shared(steps: Array) -> bool:
    """Whether it also counts other packets. Those come often or regularly; losses do neither."""
    places = np.flatnonzero(steps > 1)
    if len(places) < 4 or len(places) < 0.15 * len(steps):
        return False
    apart = np.diff(places)
    return len(places) > 0.4 * len(steps) or bool(np.percentile(apart, 95) <= np.median(apart) + 1)
