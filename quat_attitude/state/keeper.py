"""Joins a tracker to its state file: what is restored, what the user is told, and when to save."""

import json
import time
from collections.abc import Callable, Sequence
from math import inf, sqrt
from typing import NamedTuple

from ..estimation.tracker import Tracker
from ..rotation import scalar
from ..samples import SECOND, ImuSample, LastAttitude, Learned, Memory
from ..screening.pairing import by_stamp
from ..settings import DEFAULTS
from .contents import Group, Moment, SavedAttitude, Source, State
from .file import StateFile

# After a longer absence, the old yaw is no better than `initial_rpy`.
LONGEST_ABSENCE_SECONDS = 30.0
# The time between two writes to disk doubles from the first to the second: most is learned early,
# and an SD card wears out.
FIRST_WRITE_SECONDS, LONGEST_WRITE_SECONDS = 15.0, 600.0
_NOTICE_SECONDS = 10.0  # for which the status tells of a restart, or of a file that was ignored

# The settings that change the sensor's readings, and with them what there is to learn.
_CALIBRATION = (
    *("gyro_unit", "gyro_bias", "gyro_matrix", "accel_bias", "accel_matrix"),
    *("mag_bias_x", "mag_bias_y", "mag_bias_z", "mag_matrix"),
)

Log = Callable[[str], None]


class KeptState(NamedTuple):
    """For the diagnostics."""

    restored: Sequence[str] = ()  # the names of what came from the file
    warnings: Sequence[str] = ()  # which have already been logged


NO_STATE_FILE = KeptState()


class StateKeeper:
    """Call all but `close` while holding the tracker's lock. None of them waits for the disk."""

    def __init__(self, tracker: Tracker, node: str, topic: str, inform: Log, warn: Log) -> None:
        self.waiting = True  # for the first sample, which names the sensor
        self._restored: list[str] = []
        self._tracker, self._node, self._topic = tracker, node, topic
        self._inform, self._warn = inform, warn
        self._notice, self._notice_ends = "", inf
        self._file = StateFile(tracker.settings.state_file, node, self._complain)
        self._state = self._file.found  # as last read or written
        self._interval, self._write_due = FIRST_WRITE_SECONDS, -inf
        if self._file.is_new:
            inform(f"The state file {self._file.path} does not exist yet; it will be created.")

    def restore(self, first: ImuSample) -> None:
        """Call with the first sample, before the tracker gets it."""
        self.waiting = False
        self._notice_ends = time.monotonic() + _NOTICE_SECONDS
        if not self._state:
            return
        if difference := _difference(self._state.source, self._source(first.sensor.frame)):
            self._state = None
            self._complain(
                f"Ignoring the state file {self._file.path}: it was written {difference}. The "
                "node learns everything again, and replaces the file."
            )
            return
        now = Moment.now()
        learned = {
            name: Learned(group.values, group.sigmas, now.seconds_since(group.saved))
            for name, group in self._state.groups.items()
        }
        attitude = self._last_attitude(self._state.attitude, by_stamp(first), now)
        self._tracker.memory = Memory(learned, attitude)
        self._write_due = time.monotonic() + self._interval
        self._restored = [*learned, *(["yaw"] if attitude else [])]
        self._inform(f"Read from {self._file.path}: {', '.join(self._restored) or 'nothing'}.")
        self._tell_of_yaw(attitude)

    def review(self) -> KeptState:
        """Call once a second."""
        now = time.monotonic()
        if not self._file.busy:
            if now >= self._write_due and self._tracker.running:
                self._save()
                self._write_due = now + self._interval
                self._interval = min(2 * self._interval, LONGEST_WRITE_SECONDS)
            else:
                self.save_attitude()
        notice = self._notice if now < self._notice_ends else ""
        warnings = dict.fromkeys(filter(None, (notice, self._file.lasting_problem)))
        return KeptState(self._restored, list(warnings))

    def save_attitude(self) -> None:
        """To RAM. Call also when the attitude was set, so that a crash does not undo that."""
        if self._tracker.running:
            self._file.save_attitude(self._saved_attitude(self._tracker.filter.learned()))

    def forget(self) -> None:
        self.waiting, self._restored, self._state, self._notice = False, [], None, ""
        self._notice_ends = -inf
        self._interval, self._write_due = FIRST_WRITE_SECONDS, -inf
        self._file.delete()

    def close(self) -> None:
        """Call when no more samples come. It waits until the file is written."""
        if self._tracker.running:
            self._save()
        self._file.close()

    def _save(self) -> None:
        """What this run has not learned stays as it was, unless the sensor has changed."""
        memory, now = self._tracker.filter.learned(), Moment.now()
        source = self._source(self._tracker.screens.sensor_frame or "")
        earlier = self._state.groups if self._state and self._state.source == source else {}
        groups = {name: Group(it.values, it.sigmas, now) for name, it in memory.learned.items()}
        self._state = State(self._node, source, {**earlier, **groups}, self._saved_attitude(memory))
        self._file.save(self._state)

    def _source(self, frame: str) -> Source:
        settings = self._tracker.settings
        changed = {n: settings[n] for n in _CALIBRATION if settings[n] != DEFAULTS[n]}
        return Source(self._topic, frame, json.loads(json.dumps(changed)))  # lists, as when read

    def _saved_attitude(self, memory: Memory) -> SavedAttitude | None:
        if not memory.attitude:
            return None
        q, variance, rate, _ = memory.attitude
        world, stamp = self._tracker.settings.world_frame, self._tracker.stamp
        return SavedAttitude(scalar.to_rpy(q), world, sqrt(variance), rate, stamp, Moment.now())

    def _last_attitude(
        self, saved: SavedAttitude | None, stamp: int, now: Moment
    ) -> LastAttitude | None:
        """Both the stamps and the computer's clock must show a short absence."""
        settings = self._tracker.settings
        if not saved or saved.world_frame != settings.world_frame or stamp <= saved.stamp:
            return None
        absence = max((stamp - saved.stamp) / SECOND, now.seconds_since(saved.saved))
        if absence > LONGEST_ABSENCE_SECONDS:
            return None
        q = scalar.from_rpy(*saved.sensor_rpy)
        return LastAttitude(q, saved.yaw_sigma**2, saved.rate, absence)

    def _tell_of_yaw(self, attitude: LastAttitude | None) -> None:
        if attitude:
            self._complain(
                f"The node has restarted after {attitude.age:.1f} s. Yaw continues from its last "
                "value, with a wider covariance, because a turn in that time was not seen. An aid "
                "that gives north corrects it; otherwise, call set_euler."
            )
        elif self._file.after_crash:
            self._complain(
                "The node has restarted after a crash, and the last yaw is too old or does not fit "
                "the new stamps. Yaw starts again from initial_rpy, or from north."
            )

    def _complain(self, text: str) -> None:
        self._notice = text
        self._warn(text)


def _difference(old: Source, new: Source) -> str:
    """The end of "it was written ...", or empty if both are the same sensor."""
    if old.topic != new.topic:
        return f"for the topic {old.topic!r:.80}, and the input is now {new.topic!r}"
    if old.frame != new.frame:
        return f"for the frame {old.frame!r:.80}, and the IMU's is now {new.frame!r:.80}"
    names = sorted(old.calibration.keys() | new.calibration.keys())
    changed = [name for name in names if old.calibration.get(name) != new.calibration.get(name)]
    return f"with another value of {', '.join(changed):.200}" if changed else ""
