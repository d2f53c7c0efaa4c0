"""What stands between an aid's samples and the filter, and between the filter and the user."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..rotation.scalar import Quat
from ..samples import AidStatus, Window
from ..screening.health import AidFault, Health
from ..screening.mounting import StaticTree
from ..screening.queue import PATIENCE, Queue
from ..settings import Settings

# Stamped, clean, in the IMU's frame, and of the type that the filter takes.
Reading = tuple[int, Any]


class Report(NamedTuple):
    """How an aid stands, in words."""

    values: Mapping[str, str] = {}  # for the diagnostics
    warnings: Sequence[str] = ()  # for the node's status: states that are no faults
    use: str = ""  # for a recording's summary, after the aid's source
    lines: Sequence[str] = ()  # further lines there


class Screen(ABC):
    """Checks one aid's samples, queues them by stamp, and puts the filter's findings into words."""

    needs_gravity = False  # whether its readings are withheld while the acceleration shows none

    def __init__(self, settings: Settings, health: Health) -> None:
        self.settings, self.health = settings, health
        self._queues: list[Queue[Any]] = []

    def new_queue(
        self, out_of_step: AidFault, absent: AidFault | None = None, patience: float = PATIENCE
    ) -> Queue[Any]:
        """One that is restarted with the IMU's stream."""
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
        """Look up that frame's mounting. True if what the filter has learned no longer holds."""
        return False

    def change(self, settings: Settings) -> bool:
        """Take over live settings. True if what the filter has learned no longer holds."""
        self.settings = settings
        return False

    def restart(self, stamp: int) -> None:
        """The IMU's stream starts afresh at this stamp."""
        for queue in self._queues:
            queue.restart(stamp)

    def skip(self, start: int, end: int) -> list[Reading]:
        """The IMU was silent between these stamps. Returns the readings of that time, if the
        filter can bridge the gap with them."""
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
        """`status` is None while the aid is off. North may also be from another aid."""
        return Report()
