"""A second pass over a whole recording, so that each estimate also uses the samples after it."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from ..filtering.smoothing import IN_MEMORY, Path, Smoother
from ..rotation.algebra import make_continuous
from ..screening.health import Fault
from .blocks import Block
from .failures import FAILURES, described
from .tracker import Tracker

MAX_SAMPLES = 3_000_000
MAX_SECONDS = 14_400.0


def check_length(samples: float, seconds: float) -> None:
    if samples > MAX_SAMPLES or seconds > MAX_SECONDS:
        raise ValueError(
            f"smoothing keeps the whole recording and takes up to {MAX_SAMPLES:,} samples and "
            f"{MAX_SECONDS / 3600:g} hours, not about {samples:,.0f} and {seconds / 3600:.1f}; "
            "split the recording, or turn smoothing off"
        )


def smoothed(blocks: Iterable[Block], tracker: Tracker) -> Iterator[Block]:
    """Yield the smoothed blocks, after reading all of `blocks`.

    The blocks must have their details, and the tracker must have been made with `keep_records`.
    """
    with tempfile.SpooledTemporaryFile(IN_MEMORY) as file:
        count = 0
        for block in blocks:
            pickle.dump((block, tracker.sensor_q_base), file)
            count += 1
        file.seek(0)
        yield from _rewritten(_loaded(file, count, tracker), tracker)


def _loaded(file: IO[bytes], count: int, tracker: Tracker) -> Iterator[Block]:
    """Also restores each block's mounting in the tracker, because the writers read it there."""
    for _ in range(count):
        block, tracker.sensor_q_base = pickle.load(file)
        yield block


def _path(smoother: Smoother, tracker: Tracker) -> Path | None:
    """None if smoothing fails. The run then keeps its unsmoothed estimates."""
    try:
        return smoother.finish()
    except FAILURES as error:
        tracker.health.report(Fault.SMOOTHING_FAILED, described(error))
        return None


def _rewritten(blocks: Iterable[Block], tracker: Tracker) -> Iterator[Block]:
    smoothers = tracker.runs.smoothers if tracker.runs else []
    runs = [(start, _path(smoother, tracker)) for start, smoother in smoothers]
    ends = [start for start, _ in runs[1:]] + [tracker.outputs]
    done, first, last = 0, 0, np.zeros(4)
    for block in blocks:
        for run in range(first, len(runs)):
            (start, path), end = runs[run], ends[run]
            if start >= done + len(block):
                break
            first, part = run, block[max(start - done, 0) : end - done]
            if path and len(part):
                part.wxyz[:], part.covariance[:], part.gyro_bias[:], part.disturbed[:] = path.at(
                    part.stamps, part.strapdown
                )
                make_continuous(
                    part.wxyz, np.array([1.0, 0.0, 0.0, 0.0]) if start >= done else last
                )
                last = part.wxyz[-1].copy()
        done += len(block)
        yield block
