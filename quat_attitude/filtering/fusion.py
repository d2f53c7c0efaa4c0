"""The one loop that gates, fuses and records the measurements of all aids.

An isolated aid may also repeat these measurements in copies of the filter that it keeps.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from .aid import Aid, Step
from .kalman import Innovation, Kalman

Innovations = dict[str, list[Innovation]]  # of one window, by the name of the aid


@dataclass
class Usage:
    """Of one aid, since it joined the filter."""

    seconds: float = 0.0
    seconds_in_use: float = 0.0
    measurements: int = 0
    accepted: int = 0

    @property
    def used_share(self) -> float:
        return self.seconds_in_use / self.seconds if self.seconds else 0.0

    @property
    def accepted_share(self) -> float:
        return self.accepted / self.measurements if self.measurements else 0.0

    def add(self, seconds: float, in_use: bool, innovations: list[Innovation]) -> None:
        self.seconds += seconds
        self.seconds_in_use += seconds * in_use
        self.measurements += len(innovations)
        for innovation in innovations:
            self.accepted += innovation.accepted


def fuse_all(aids: Mapping[str, Aid], step: Step, kalman: Kalman) -> Innovations:
    """Gate and fuse each aid's measurements, and tell the aid what became of them."""
    records = {}
    for name, aid in aids.items():
        innovations = [aid.target(kalman).fuse(each) for each in aid.measurements(step, kalman)]
        aid.review(step, kalman, innovations)
        records[name] = innovations
    return records


def verdicts(records: Innovations) -> tuple[tuple[str, bool], ...]:
    """For each aid that gave measurements: whether all of them were accepted."""
    found = []
    for name, innovations in records.items():
        if innovations:
            accepted = True
            for innovation in innovations:
                accepted &= innovation.accepted
            found.append((name, accepted))
    return tuple(found)
