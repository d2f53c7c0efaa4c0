"""Holds the first samples back until /tf_static has given the sensors' mountings."""

import time
from collections.abc import Callable
from math import inf
from typing import Any

from ..aids import turned_on
from ..samples import ImuSample, Sample
from ..screening.mounting import StaticTree
from ..screening.pairing import AccelSample
from ..settings import Settings

# Counted from the first sample. A latched topic is often discovered later than a driver's topic.
_LONGEST_SECONDS = 2.0


class Holdback:
    def __init__(
        self, settings: Settings, tree: StaticTree, frame_of: Callable[[Any], str | None]
    ) -> None:
        """`frame_of` gives the frame whose mounting another sensor's sample needs."""
        self.active = bool(settings.base_frame or settings.separate_accel or turned_on(settings))
        self._tree, self._frame_of = tree, frame_of
        self._sensor_frame: str | None = None
        self._other_frames = {settings.base_frame}
        self._held: list[Sample | AccelSample] = []
        self._deadline = inf

    def add(self, sample: Sample | AccelSample) -> None:
        self._held.append(sample)
        if isinstance(sample, ImuSample):
            self._sensor_frame = sample.sensor.frame
            self._deadline = min(self._deadline, time.monotonic() + _LONGEST_SECONDS)
        elif frame := self._frame_of(sample):  # so a silent sensor causes no delay
            self._other_frames.add(frame)

    def release(self) -> list[Sample | AccelSample]:
        """All held samples in order, once no transform is missing or the time has run out."""
        if time.monotonic() > self._deadline:
            self.active = False
        elif self._sensor_frame is not None and any(
            frame and self._tree.rotation(self._sensor_frame, frame) is None
            for frame in self._other_frames
        ):
            return []
        held, self._held = self._held, []
        return held
