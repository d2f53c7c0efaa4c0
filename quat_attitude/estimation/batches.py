"""Runs whole recordings through the tracker, with ordinary samples a window at a time.

The numbers are those that `Tracker.feed` gives one by one, in under half the time.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

import numpy as np

from ..samples import ImuBatch, ImuSample, MagSample, Output, Sample
from .blocks import BLOCK_ROWS, Block, table
from .tracker import Passage, Tracker


def track(
    tracker: Tracker, samples: Iterable[Sample | ImuBatch], details: bool = True
) -> Iterator[Block]:
    """All of them, holding only about one block at a time."""
    pieces: list[Block] = []
    for piece in _pieces(tracker, samples, details):
        pieces.append(piece)
        if sum(map(len, pieces)) >= BLOCK_ROWS:
            yield Block.join(pieces)
            pieces = []
    tracker.close_window()
    if pieces:
        yield Block.join(pieces)


def _pieces(
    tracker: Tracker, samples: Iterable[Sample | ImuBatch], details: bool
) -> Iterator[Block]:
    outputs: list[Output] = []
    for sample in samples:
        if isinstance(sample, ImuSample):
            outputs += tracker.feed(sample)
        elif isinstance(sample, MagSample):
            tracker.feed_mag(sample)
        elif isinstance(sample, ImuBatch):
            for row, passages in _passages(tracker, sample, outputs):
                if outputs:
                    yield Block.of(outputs, details)
                    outputs.clear()
                yield _block(tracker, sample, row, passages, details)
        else:
            tracker.feed_odom(sample)
        if len(outputs) >= BLOCK_ROWS:
            yield Block.of(outputs, details)
            outputs.clear()
    if outputs := outputs + tracker.flush():
        yield Block.of(outputs, details)


def _passages(
    tracker: Tracker, batch: ImuBatch, outputs: list[Output]
) -> Iterator[tuple[int, list[Passage]]]:
    """Each run of ordinary windows, with its first row. Other samples add to `outputs`."""
    count, row = len(batch.stamps), 0
    stamps = batch.stamps.tolist()
    steps = (np.diff(batch.stamps, prepend=batch.stamps[0]) * 1e-9).tolist()
    odd = [*np.flatnonzero(~tracker.ordinary(batch)).tolist(), count]
    while row < count:
        first, end, passages = row, odd[bisect_left(odd, row)], []
        while row < end and (passage := tracker.feed_window(batch, stamps, steps, row, end)):
            passages.append(passage)
            row += passage.length
        if passages:
            yield first, passages
        else:
            outputs += tracker.feed(batch.sample(row))
            row += 1


def _block(
    tracker: Tracker, batch: ImuBatch, row: int, passages: list[Passage], details: bool
) -> Block:
    lengths, steps, paths, beliefs = zip(*passages, strict=True)
    index = np.repeat(np.arange(len(steps)), lengths)
    strapdown = np.frombuffer(bytearray().join(steps)).reshape(len(index), -1)
    wxyz = tracker.attitudes(table(paths, len(paths[0])).T.take(index, axis=1).T, strapdown)
    rows, count = slice(row, row + len(index)), len(index)
    block = Block.bare(batch.stamps[rows], wxyz, beliefs, index, np.zeros(count, dtype=np.bool_))
    if details:
        block.gyro, block.accel, sensor = tracker.cleaned(batch, rows)
        block.strapdown, block.device_wxyz = strapdown[:, :4], batch.orientation[rows]
        block.sensors, block.rows = np.empty(count, dtype=object), batch.rows[rows]
        block.sensors.fill(sensor)
    return block
