"""The screens of all aids, and the frames that join them to the IMU."""

from collections.abc import Mapping

from ..aids import AIDS, turned_on
from ..aids.screen import Reading, Report, Screen
from ..filtering.aid import Aid
from ..rotation.scalar import Quat
from ..samples import AidSample, AidStatus, Findings, Window
from ..screening.health import Health
from ..screening.mounting import StaticTree
from ..settings import Settings


class Screens:
    def __init__(self, settings: Settings, health: Health) -> None:
        self.tree = StaticTree()
        self.sensor_frame: str | None = None
        self.filter_types: dict[str, type[Aid]] = {}
        self.all = {aid.name: aid.screen(settings, health) for aid in AIDS}
        self._on: dict[str, Screen] = {}
        self._by_sample: dict[type, Screen] = {}  # only for the aids that are on
        self._frames: dict[type, str | None] = {}  # the latest frame of each type of sample
        self.change(settings)

    def change(self, settings: Settings) -> list[str]:
        """Apply the settings, and return the names of the aids that the filter must restart."""
        for aid in turned_on(settings):
            self._on[aid.name] = screen = self.all[aid.name]
            self._by_sample.update({source.sample: screen for source in aid.inputs})
            self.filter_types = {**self.filter_types, aid.name: aid.filter}
        changed = [name for name, screen in self.all.items() if screen.change(settings)]
        return [name for name in changed if name in self._on]

    def frame_of(self, sample: AidSample) -> str | None:
        """The frame whose mounting this sample needs, if any."""
        screen = self._by_sample.get(type(sample))
        return screen.frame_of(sample) if screen else None

    def add(self, sample: AidSample, now: int | None) -> bool:
        """Pass the sample to its screen. Return True if its frame is new: then call `mount`."""
        screen = self._by_sample.get(type(sample))
        if not screen:
            return False
        screen.add(sample, now)
        frame = screen.frame_of(sample)
        if frame == self._frames.get(type(sample)):
            return False
        self._frames[type(sample)] = frame
        return True

    def mount(self, sensor_frame: str) -> list[str]:
        """Look up the mountings, and return the names of the aids that the filter must restart."""
        moved = [
            self._by_sample[kind]
            for kind, frame in self._frames.items()
            if frame is not None and self._by_sample[kind].mount(self.tree, sensor_frame, frame)
        ]
        return [name for name, screen in self._on.items() if screen in moved]

    def first(self, now: int) -> dict[str, Reading]:
        """The first reading that is due, of each aid that can give the attitude at the start."""
        return {name: found for name, screen in self._on.items() if (found := screen.peek(now))}

    def take(
        self, now: int, window: Window, strapdown: Quat, has_gravity: bool
    ) -> dict[str, list[Reading]]:
        due = {}
        for name, screen in self._on.items():
            readings = screen.take(now, window, strapdown)
            due[name] = readings if has_gravity or not screen.needs_gravity else []
        return due

    def restart(self, stamp: int) -> None:
        for screen in self._on.values():
            screen.restart(stamp)

    def skip(self, start: int, end: int) -> dict[str, list[Reading]]:
        return {name: screen.skip(start, end) for name, screen in self._on.items()}

    def objection_to_gyro(self, found: Mapping[str, AidStatus]) -> str:
        objections = (self.all[name].objection_to_gyro(status) for name, status in found.items())
        return next(filter(None, objections), "")

    def doubt_accel(self, found: Mapping[str, AidStatus]) -> bool:
        return any(self.all[name].doubts_accel(status) for name, status in found.items())

    def review(self, found: Mapping[str, AidStatus]) -> None:
        for name, status in found.items():
            self.all[name].review(status)

    def reports(self, found: Findings) -> dict[str, Report]:
        """Includes the aids that are off, so that the diagnostics always have the same keys."""
        return {
            name: screen.report(found.aids.get(name), found.has_north)
            for name, screen in self.all.items()
        }
