"""A CSV file, or a folder with one for each sensor, as a recording."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import isnan, nan
from operator import add, attrgetter
from pathlib import Path
from typing import Any

from ...samples import SECOND, ImuSample, MagSample, OdomSample, Sample, Sensor
from ...settings import GYRO_UNITS
from ..latest import Latest
from ..recording import ODOMETRY, Choices, Recording, RecordingError, UnclearError, Warn, no_samples
from .clock import readable
from .folder import tables_at, text_files
from .motion import stretch
from .plan import Plan
from .units import FACTORS

_MOTION_SAMPLES = 20_000


class TableRecording(Recording):
    kind = "table"

    def __init__(self, path: Path, choices: Choices, warn: Warn) -> None:
        super().__init__()
        if choices.accel_topic:
            raise RecordingError("--accel-topic is for bags; for CSV use --column accel=X,Y,Z")
        if choices.odom_topic:
            raise RecordingError(
                "--odom-topic is for bags; for CSV use --column speed=NAME or turn_rate=NAME"
            )
        self._warn = warn
        self.files = text_files(path) if path.is_dir() else [path]
        tables = tables_at(path, self.files, choices)
        self._plan = Plan(tables, choices, path.name)
        self.has_mag = bool(self._plan.mag)
        self.source = ", ".join(self._plan.gyro.names)
        self.unscaled = self._plan.unscaled
        self.units = {
            kind: vector.unit
            for feed in self._plan.feeds.values()
            for kind, vector in feed.vectors.items()
            if vector.unit and kind != "gravity"
        }
        if unit := self._unit_by_motion():
            choices = replace(choices, units={**choices.units, "time": unit})
            self._plan = Plan(tables, choices, path.name)
            self._plan.notes.append(
                f"time in {unit}, judged by the motion (--unit time= overrides)"
            )
        self.notes = list(dict.fromkeys(filter(None, self._plan.notes)))
        if not self._plan.accel:
            warn(
                f"{path.name} has no accelerometer columns, so tilt is not corrected; name them "
                "with --column accel=X,Y,Z, or give the folder if each sensor has its own file"
            )

    def samples(self, with_mag: bool, with_odom: bool = False) -> Iterator[Sample]:
        if with_mag and self._plan.mag_questions:
            raise UnclearError(*self._plan.mag_questions)
        aids = {"mag": with_mag, **dict.fromkeys(ODOMETRY, with_odom and bool(self.odom_source()))}
        return self._samples([kind for kind, used in aids.items() if not used], self._warn)

    def odom_source(self) -> str:
        return self._plan.odometry()

    def progress(self) -> float:
        return self._plan.gyro.table.progress

    def mag_is_live(self) -> bool:
        return any(series.head.any() for series in self._plan.mags)

    def _samples(self, without: list[str], warn: Warn) -> Iterator[Sample]:
        plan, streams = self._plan, []
        troubles: list[str] = []
        # At one stamp, the gyro's table comes last.
        for table, (clock, vectors) in reversed(plan.feeds.items()):
            if wanted := {kind: v for kind, v in vectors.items() if kind not in without}:
                streams.append(table.readings(wanted, clock.start(), troubles.append))
        apart = any("gravity" in feed.vectors for feed in plan.feeds.values())
        sensor, accels, gravities = Sensor(self._frame_name()), Latest(), Latest()
        count = bare = 0
        for stamp, found in heapq.merge(*streams, key=attrgetter("stamp")):
            if "mag" in found:
                yield MagSample(stamp, found["mag"], sensor.frame)
            if "speed" in found or "turn_rate" in found:
                speed, turn_rate = (found.get(name, (nan,))[0] for name in ODOMETRY)
                linear = None if isnan(speed) else (speed, 0.0, 0.0)
                angular = None if isnan(turn_rate) else (0.0, 0.0, turn_rate)
                if linear or angular:
                    yield OdomSample(stamp, linear, angular, sensor.frame)
            if "accel" in found:
                accels.put(stamp, found["accel"])
            if "gravity" in found:
                gravities.put(stamp, found["gravity"])
            if "gyro" in found:
                accel: Any = accels.at(stamp)
                if apart and accel:
                    accel = (gravity := gravities.at(stamp)) and tuple(map(add, accel, gravity))
                count, bare = count + 1, bare + (accel is None)
                yield ImuSample(stamp, found["gyro"], accel, sensor, found.get("orientation"))
        if not count:
            raise no_samples("; ".join(troubles) or f"the columns {self.source} are empty")
        if plan.accel and bare > 0.6 * count:
            troubles.append(
                f"{bare} of {count} rates have no acceleration of about their time, so tilt "
                "drifts; check that both are stamped from one clock, and choose it with "
                "--column time=NAME"
            )
        for trouble in troubles:
            warn(trouble)

    def _unit_by_motion(self) -> str:
        """Of two units of time that give a possible rate, the one that the motion shows, if any."""
        gyro = self._plan.gyro
        clock = self._plan.feeds[gyro.table].clock
        if not clock.rival:
            return ""
        samples: Any = islice(self._samples(["mag", *ODOMETRY], lambda _: None), _MOTION_SAMPLES)
        found = None if "gyro" in self.unscaled else stretch(list(samples))
        ratios = {
            u: FACTORS["time"][u] / FACTORS["time"][clock.unit] for u in (clock.unit, clock.rival)
        }
        for unit, ratio in ratios.items():
            for scale in [1.0] if "gyro" in self.units else GYRO_UNITS.values():
                if found and 1 / 3 < found / (ratio * scale) < 3:
                    return unit
        stamps = list(readable(clock.start(), gyro.rows))
        rate = SECOND * (len(stamps) - 1) / (max(stamps) - min(stamps) or 1)
        self._warn(
            f"{clock.name!r} was read as {clock.unit}, which gives {rate:.4g} Hz, but may be in "
            f"{clock.rival}, at {rate / ratios[clock.rival]:.4g} Hz; say which with --unit "
            f"time={clock.unit} or --unit time={clock.rival}"
        )
        return ""

    def _frame_name(self) -> str:
        gyro = self._plan.gyro
        columns = [
            i for i, name in enumerate(gyro.table.header) if name.lower().endswith("frame_id")
        ]
        names = (row[i].strip() for i in columns[:1] for row in gyro.rows if i < len(row))
        return next(filter(None, names), "imu")
