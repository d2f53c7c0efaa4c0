"""What the motion says about the unit of time."""

from collections.abc import Sequence

import numpy as np

from ...samples import SECOND, ImuSample

_LEAST_WINDOWS = 20
_CORRELATION = 0.7


def stretch(samples: Sequence[ImuSample]) -> float | None:
    """How many times further gravity turns than the gyro and the stamps say that it does.

    None if the sensor tilts too little, or too fast for its rate, to tell.
    """
    rows = np.array([(s.stamp / SECOND, *s.gyro, *s.accel) for s in samples if s.accel])
    rows = rows.reshape(-1, 7)
    rows = rows[(np.abs(rows) < 1e12).all(axis=1) & rows[:, 4:].any(axis=1)]
    best, found = _CORRELATION, None
    # Noise hides the turn from one sample to the next, and long windows hide quick turns.
    for length in (1, 4, 16, 64, 256):
        if len(rows) // length <= _LEAST_WINDOWS:
            break
        means = rows[: len(rows) // length * length].reshape(-1, length, 7).mean(axis=1)
        up = means[:, 4:] / np.linalg.norm(means[:, 4:], axis=1, keepdims=True).clip(1e-30)
        rates = (means[1:, 1:4] + means[:-1, 1:4]) / 2
        seen = np.diff(up, axis=0)
        told = np.cross((up[1:] + up[:-1]) / 2, rates) * np.median(np.diff(means[:, 0]))
        both, sizes = float((seen * told).sum()), np.linalg.norm(seen) * np.linalg.norm(told)
        # A bias and a slow drift are correlated too, so the turn must be a real one.
        if up.std(axis=0).max() > 0.02 and both > best * sizes:
            best, found = both / float(sizes), both / float((told * told).sum())
    return found
