"""Time from a counter and a sample rate."""

from collections.abc import Sequence
from math import exp

import numpy as np

from ...rotation.checks import Array

_WRAPS = (1 << 8, 1 << 16, 1 << 32)
_RARE = 0.001  # below this probability, a long step is a loss and not other packets


class SampleCounter:
    """Call it with each count in turn, for the number of that sample."""

    def __init__(self, first_counts: Sequence[int]) -> None:
        steps = np.array([s for s in map(_step, first_counts, first_counts[1:]) if s > 0], float)
        self.shared = _is_shared(steps)
        # What is usual between two samples: the longest step, and the mean one.
        self._longest = _longest_usual(steps) if self.shared else 1.0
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
    """Whether it also counts other packets. Those are frequent or regular; losses are not."""
    places = np.flatnonzero(steps > 1)
    if len(places) < 4 or len(places) < 0.15 * len(steps):
        return False
    apart = np.diff(places)
    return len(places) > 0.4 * len(steps) or bool(np.percentile(apart, 95) <= np.median(apart) + 1)


def _longest_usual(steps: Array) -> float:
    """The longest step of a shared counter that other packets explain without a loss.

    Slow packets at times come between the same two samples: by chance, as often as in a Poisson
    process, or because they are sent together, and then regularly.
    """
    shortest, longest = np.percentile(steps, [5, 90]).round()
    slow = min(float(steps.clip(shortest, longest + 1).mean() - shortest), 1.0)
    count, chance = 1, slow * exp(-slow)
    while chance > _RARE:
        longest = max(longest, shortest + count)
        count += 1
        chance *= slow / count
    apart = np.diff(np.flatnonzero(steps > longest))
    return float(steps.max() if len(apart) > 1 and np.ptp(apart) <= 2 else longest)
