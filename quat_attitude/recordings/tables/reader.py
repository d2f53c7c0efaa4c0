"""A CSV file, or a folder with one for each sensor, as a recording."""

import heapq
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from operator import add, attrgetter
from pathlib import Path
from typing import Any

from ...aids import AIDS
from ...aids.declaration import Declaration
from ...samples import SECOND, ImuSample, Sample, Sensor
from ...settings import GYRO_UNITS
from ..latest import Latest
from ..recording import Choices, Recording, RecordingError, Warn, column_options, no_samples
from .clock import readable
from .folder import tables_at, text_files
from .held import HeldReadings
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
        for aid in choices.named:
            for source in filter(choices.topic_of, aid.inputs):
                raise RecordingError(
                    f"{source.flag} is for bags; for CSV use {column_options(aid)}"
                )
        self._warn = warn
        self.files = text_files(path) if path.is_dir() else [path]
        tables = tables_at(path, self.files, choices)
        self._plan = Plan(tables, choices, path.name)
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

    def samples(self, aids: Collection[Declaration] = ()) -> Iterator[Sample]:
        return self._samples([aid for aid in aids if self.source_of(aid)], self._warn)

    def source_of(self, aid: Declaration) -> str:
        return self._plan.include(aid)

    def offers(self, aid: Declaration) -> list[str]:
        return self._plan.offers(aid)

    def progress(self) -> float:
        return self._plan.gyro.table.progress

    def _samples(self, aids: list[Declaration], warn: Warn) -> Iterator[Sample]:
        without = {quantity for aid in AIDS if aid not in aids for quantity in aid.quantities}
        makers = [(set(aid.quantities), aid.from_columns or aid.from_arguments) for aid in aids]
        plan, streams = self._plan, []
        troubles: list[str] = []
        # At one stamp, the gyro's table comes last.
        for table, (clock, vectors) in reversed(plan.feeds.items()):
            if wanted := {kind: v for kind, v in vectors.items() if kind not in without}:
                streams.append(table.readings(wanted, clock.start(), troubles.append))
        apart = any("gravity" in feed.vectors for feed in plan.feeds.values())
        sensor, accels, gravities = Sensor(self._frame_name()), Latest(), Latest()
        held = HeldReadings()
        count = bare = 0
        for stamp, found in heapq.merge(*streams, key=attrgetter("stamp")):
            for quantities, make_samples in makers:
                if not quantities.isdisjoint(found):
                    yield from held.new_among(make_samples(stamp, found, sensor.frame), count)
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
                f"{bare} of {count} rates have no acceleration at about the same time, so tilt "
                "drifts; check that both are stamped from one clock, and choose it with --column "
                "time=NAME"
            )
        for trouble in troubles:
            warn(trouble)

    def _unit_by_motion(self) -> str:
        """Of two units of time that give a possible rate, the one that the motion shows, if any."""
        gyro = self._plan.gyro
        clock = self._plan.feeds[gyro.table].clock
        if not clock.rival:
            return ""
        samples: Any = islice(self._samples([], lambda _: None), _MOTION_SAMPLES)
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
