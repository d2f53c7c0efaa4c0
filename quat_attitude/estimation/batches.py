"""Runs whole recordings through the tracker, passing normal samples one window at a time.

The results are the same as from `Tracker.feed`, in less than half the time.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from struct import pack
from typing import NamedTuple

import numpy as np

from ..filtering.attitude import WINDOW_SECONDS, attitudes
from ..rotation.algebra import make_continuous
from ..samples import Belief, ImuBatch, ImuSample, Output, Sample, Transform
from .blocks import BLOCK_ROWS, Block, table
from .tracker import Tracker

_FIRST_LOOK = 128  # samples fed one by one, after which a batch is screened again


class _Passage(NamedTuple):
    """Samples of one window that were fed together. Their attitudes are computed later."""

    length: int
    steps: bytes  # as doubles; Python objects would leave the CPU cache before they are read
    path: tuple[float, ...]
    belief: Belief


def track(
    tracker: Tracker, samples: Iterable[Sample | ImuBatch | Transform], details: bool = True
) -> Iterator[Block]:
    """Process all samples, with only about one block in memory at a time.

    A block ends before a transform is applied, so the tracker's mounting is valid for the block.
    """
    pieces: list[Block] = []
    for piece in _pieces(tracker, samples, details):
        if isinstance(piece, Transform):
            if pieces:
                yield Block.join(pieces)
                pieces = []
            tracker.add_transforms([piece])
            continue
        pieces.append(piece)
        if sum(map(len, pieces)) >= BLOCK_ROWS:
            yield Block.join(pieces)
            pieces = []
    tracker.close_window()
    if pieces:
        yield Block.join(pieces)


def _pieces(
    tracker: Tracker, samples: Iterable[Sample | ImuBatch | Transform], details: bool
) -> Iterator[Block | Transform]:
    outputs: list[Output] = []
    for sample in samples:
        if isinstance(sample, ImuSample):
            outputs += tracker.feed(sample)
        elif isinstance(sample, ImuBatch):
            for row, passages in _passages(tracker, sample, outputs):
                if outputs:
                    yield Block.of(outputs, details)
                    outputs.clear()
                yield _block(tracker, sample, row, passages, details)
        elif isinstance(sample, Transform):
            if outputs:
                yield Block.of(outputs, details)
                outputs.clear()
            yield sample
        else:
            tracker.feed_aid(sample)
        if len(outputs) >= BLOCK_ROWS:
            yield Block.of(outputs, details)
            outputs.clear()
    if outputs := outputs + tracker.flush():
        yield Block.of(outputs, details)


def _passages(
    tracker: Tracker, batch: ImuBatch, outputs: list[Output]
) -> Iterator[tuple[int, list[_Passage]]]:
    """Yield each run of normal windows with its first row. Other samples go to `outputs`."""
    count, row = len(batch.stamps), 0
    stamps = batch.stamps.tolist()
    steps = (np.diff(batch.stamps, prepend=batch.stamps[0]) * 1e-9).tolist()
    odd, singles, next_look = _odd_rows(tracker, batch), 0, _FIRST_LOOK
    while row < count:
        first, end, passages = row, odd[bisect_left(odd, row)], []
        while row < end and (passage := _passage(tracker, batch, stamps, steps, row, end)):
            passages.append(passage)
            row += passage.length
        if passages:
            yield first, passages
        else:
            outputs += tracker.feed(batch.sample(row))
            row += 1
            singles += 1
        # Unusual samples widen the range that counts as normal, especially at the start.
        if singles == next_look:
            odd, next_look = _odd_rows(tracker, batch), 2 * next_look


def _odd_rows(tracker: Tracker, batch: ImuBatch) -> list[int]:
    """The rows that must be screened one by one, followed by the length of the batch."""
    return [*np.flatnonzero(~tracker.readings.ordinary(batch)).tolist(), len(batch.stamps)]


def _passage(
    tracker: Tracker, batch: ImuBatch, stamps: list[int], steps: list[float], row: int, end: int
) -> _Passage | None:
    """Feed ordinary samples from this row on, until the window is full or `end` is reached.

    None if they must go to `Tracker.feed` after all.
    """
    readings, attitude, timeline = tracker.readings, tracker.filter, tracker.timeline
    if not (timeline.is_at(stamps[row - 1]) and tracker.running and tracker.sensor_q_base):
        return None
    end = min(end, row + int(WINDOW_SECONDS / timeline.period) + 2)
    if not timeline.are_even(steps := steps[row:end]):
        return None
    scale = readings.accel_scale
    tracker.catch_up()
    if not tracker.running:  # the filter has failed
        return None
    if attitude.starting or not readings.calm or readings.accel_scale != scale:
        return None
    count, seconds = 0, attitude.propagator.seconds
    for dt in steps:
        count, seconds = count + 1, seconds + dt
        if seconds >= WINDOW_SECONDS:
            break
    rows = slice(row, row + count)
    stamps, steps = stamps[rows], steps[:count]
    tracker.stamp = tracker.health.now = stamps[-1]
    tracker.outputs += count
    timeline.admit_even(stamps, batch.arrivals[rows].tolist(), steps)
    gyros, accels = readings.pass_ordinary(batch.gyro[rows].tolist(), batch.accel[rows].tolist())
    numbers = attitude.propagate(stamps, zip(gyros, accels, steps, strict=True))
    return _Passage(count, pack(f"{len(numbers)}d", *numbers), attitude.slew.path, attitude.belief)


def _block(
    tracker: Tracker, batch: ImuBatch, row: int, passages: list[_Passage], details: bool
) -> Block:
    lengths, steps, paths, beliefs = zip(*passages, strict=True)
    index = np.repeat(np.arange(len(steps)), lengths)
    strapdown = np.frombuffer(bytearray().join(steps)).reshape(len(index), -1)
    wxyz = attitudes(table(paths, len(paths[0])).T.take(index, axis=1).T, strapdown)
    make_continuous(wxyz, tracker.published)
    tracker.published = tuple(wxyz[-1].tolist())
    rows, count = slice(row, row + len(index)), len(index)
    block = Block.bare(batch.stamps[rows], wxyz, beliefs, index, np.zeros(count, dtype=np.bool_))
    if details:
        block.gyro, block.accel = tracker.readings.in_si(batch.gyro[rows], batch.accel[rows])
        block.strapdown, block.device_wxyz = strapdown[:, :4], batch.orientation[rows]
        block.sensors, block.rows = np.empty(count, dtype=object), batch.rows[rows]
        block.sensors.fill(tracker.readings.with_own_covariances(batch.sensor, rate_unknown=False))
    return block
