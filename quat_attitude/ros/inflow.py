"""Passes decoded samples to the tracker. It holds the first back, and pairs split ones."""

from collections.abc import Callable
from typing import Any

from ..estimation.tracker import Tracker
from ..samples import ImuSample, Output, Sample, Transform
from ..screening.mounting import StaticTree
from ..screening.pairing import AccelSample, Pairing
from .holdback import Holdback


class Inflow:
    """Call every method while holding the tracker's lock."""

    def __init__(
        self, tracker: Tracker, tree: StaticTree, publish: Callable[[Output], None]
    ) -> None:
        self._tracker, self._publish = tracker, publish
        self._holdback = Holdback(tracker.settings, tree, self._frame_of)
        self._pairing = Pairing() if tracker.settings.separate_accel else None

    def admit(self, sample: Sample | AccelSample) -> None:
        if self._holdback.active:
            self._holdback.add(sample)
            self.release()
        else:
            self._route(sample)

    def add_transforms(self, transforms: list[Transform]) -> None:
        """Call after they were added to the static tree."""
        self._tracker.add_transforms(transforms)
        if self._pairing:
            self._pairing.add_transforms(transforms)
        self.release()

    def release(self) -> None:
        """Pass on the samples that were held back, if they need not wait any longer."""
        for sample in self._holdback.release():
            self._route(sample)

    def flush(self) -> None:
        """Call when the input has stopped."""
        for sample in self._pairing.flush() if self._pairing else ():
            self._feed(sample)
        for output in self._tracker.flush():
            self._publish(output)

    def _route(self, sample: Sample | AccelSample) -> None:
        if isinstance(sample, ImuSample) and not self._pairing:
            self._feed(sample)
        elif not isinstance(sample, ImuSample | AccelSample):
            self._tracker.feed_aid(sample)
        elif self._pairing:
            for whole in self._pairing.add(sample):
                self._feed(whole)

    def _feed(self, sample: ImuSample) -> None:
        for output in self._tracker.feed(sample):
            self._publish(output)
        self._tracker.catch_up()

    def _frame_of(self, sample: Any) -> str | None:
        if isinstance(sample, AccelSample):
            return sample.message.sensor.frame
        return self._tracker.screens.frame_of(sample)
