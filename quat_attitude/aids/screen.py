"""The base class that checks an aid's samples for the filter, and reports its faults."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..rotation.scalar import Quat
from ..samples import AidStatus, Window
from ..screening.health import AidFault, Health
from ..screening.mounting import StaticTree
from ..screening.queue import PATIENCE, Queue
from ..settings import Settings

# A stamp and a checked value. The value is in the IMU's frame, in the type that the filter takes.
Reading = tuple[int, Any]


class Report(NamedTuple):
    """The state of an aid, as text for the user."""

    values: Mapping[str, str] = {}  # for the diagnostics
    warnings: Sequence[str] = ()  # for the node's status: conditions that are not faults
    use: str = ""  # for a recording's summary, after the aid's source
    lines: Sequence[str] = ()  # more lines for that summary


class Screen(ABC):
    """Checks one aid's samples, queues them by stamp, and reports what the filter finds."""

    needs_gravity = False  # if true, readings are dropped while the acceleration shows no gravity

    def __init__(self, settings: Settings, health: Health) -> None:
        self.settings, self.health = settings, health
        self._queues: list[Queue[Any]] = []

    def new_queue(
        self, out_of_step: AidFault, absent: AidFault | None = None, patience: float = PATIENCE
    ) -> Queue[Any]:
        """Make a queue that restarts whenever the IMU's stream does."""
        self._queues.append(Queue(self.health, out_of_step, absent, patience))
        return self._queues[-1]

    @abstractmethod
    def add(self, sample: Any, now: int | None) -> None:
        """`now` is the stamp of the IMU's latest sample, if there is one."""

    @abstractmethod
    def take(self, now: int, window: Window, strapdown: Quat) -> list[Reading]:
        """The readings that are due at the end of this window."""

    def peek(self, now: int) -> Reading | None:
        """The first reading that is due, for an aid that gives the attitude at the start."""
        return None

    def frame_of(self, sample: Any) -> str | None:
        """The frame whose mounting this sample needs, if it needs one."""
        frame: str | None = sample.frame
        return frame

    def mount(self, tree: StaticTree, sensor_frame: str, frame: str) -> bool:
        """Look up the mounting of `frame`. Return True if the filter must restart this aid."""
        return False

    def change(self, settings: Settings) -> bool:
        """Apply changed settings. Return True if the filter must restart this aid."""
        self.settings = settings
        return False

    def restart(self, stamp: int) -> None:
        """Called when the IMU's stream restarts at this stamp."""
        for queue in self._queues:
            queue.restart(stamp)

    def skip(self, start: int, end: int) -> list[Reading]:
        """Called after a gap in the IMU's samples between these stamps.

        Returns the aid's readings from the gap, if the filter can use them to bridge it.
        """
        for queue in self._queues:
            queue.skip(start, end)
        return []

    def objection_to_gyro(self, status: AidStatus) -> str:
        """The end of "The gyro disagrees with ...", if the aid has evidence against the gyro."""
        return ""

    def doubts_accel(self, status: AidStatus) -> bool:
        """Whether the aid contradicts an acceleration that has never changed."""
        return False

    def review(self, status: AidStatus) -> None:  # noqa: B027 - not every aid has findings
        """Report the faults that the filter has found. Called once a second."""

    def report(self, status: AidStatus | None, has_north: bool) -> Report:
        """`status` is None while the aid is off. `has_north` may be due to another aid."""
        return Report()
