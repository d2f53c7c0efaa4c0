"""A CSV file, or a folder with one for each sensor, as a recording."""

import heapq
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from ...rotation.scalar import Quat, Vec
from ...samples import SECOND, ImuSample, MagSample, Sensor
from ..recording import Choices, Recording, RecordingError, Warn
from .columns import listing
from .table import NoHeaderError, Readings, Table

_ENDINGS = (".csv", ".tsv", ".txt")
_MAX_FILES = 64
# An acceleration from a row of its own serves the gyro rows for this long.
_HOLD = SECOND // 4


class TableRecording(Recording):
    def __init__(self, path: Path, choices: Choices, warn: Warn) -> None:
        super().__init__()
        self.files = _text_files(path) if path.is_dir() else [path]
        tables = []
        for file in self.files:
            try:
                tables.append(Table(file, choices, warn))
            except NoHeaderError:
                if not path.is_dir():
                    raise
        self._sources = {
            kind: t for kind in ("gyro", "accel", "mag") if (t := _table_with(kind, tables))
        }
        if "gyro" not in self._sources:
            found = listing(tables[0].header) if tables else "no bag or CSV file"
            raise RecordingError(
                f"{path} has no gyro columns (it has {found}); name them with --column gyro=X,Y,Z"
            )
        self._gyro = self._sources["gyro"]
        self.has_mag = "mag" in self._sources
        self.source = ", ".join(
            self._gyro.header[column] for column in self._gyro.vectors["gyro"].columns
        )
        self.units = {
            kind: unit
            for kind, table in self._sources.items()
            if (unit := table.vectors[kind].unit)
        }
        self.notes = list(
            dict.fromkeys(table.note for table in self._sources.values() if table.note)
        )
        if "accel" not in self._sources:
            warn(
                f"{path.name} has no accelerometer columns, so tilt is not corrected; name them "
                "with "
                "--column accel=X,Y,Z, or give the folder if each sensor has its own file"
            )

    def samples(self, with_mag: bool) -> Iterator[ImuSample | MagSample]:
        kinds = [
            kind
            for kind in ("mag", "accel", "gyro")
            if kind in self._sources and (with_mag or kind != "mag")
        ]
        streams = [
            self._own_readings(table)
            for table in dict.fromkeys(self._sources[kind] for kind in kinds)
        ]
        sensor = Sensor(self._gyro.frame)
        accel, accel_stamp = None, 0
        for stamp, vectors in heapq.merge(*streams, key=lambda readings: readings.stamp):
            if with_mag and "mag" in vectors:
                yield MagSample(stamp, cast(Vec, vectors["mag"]), sensor.frame)
            if "accel" in vectors:
                accel, accel_stamp = cast(Vec, vectors["accel"]), stamp
            if "gyro" in vectors:
                fresh = accel if 0 <= stamp - accel_stamp <= _HOLD else None
                orientation = cast(Quat | None, vectors.get("orientation"))
                yield ImuSample(stamp, cast(Vec, vectors["gyro"]), fresh, sensor, orientation)

    def progress(self) -> float:
        return self._gyro.progress

    def _own_readings(self, table: Table) -> Iterator[Readings]:
        others = [kind for kind in table.vectors if self._sources.get(kind, table) is not table]
        for readings in table.readings():
            for kind in others:
                readings.vectors.pop(kind, None)
            yield readings


def _text_files(folder: Path) -> list[Path]:
    files = sorted(
        p
        for p in folder.iterdir()
        if p.suffix.lower() in _ENDINGS and p.is_file() and p.name[0] != "."
    )
    if len(files) > _MAX_FILES:
        raise RecordingError(
            f"{folder} holds over {_MAX_FILES} text files; give one file, or a folder with one "
            "recording"
        )
    return files


def _table_with(kind: str, tables: list[Table]) -> Table | None:
    found = [table for table in tables if kind in table.vectors]
    # Phone apps also export copies without gravity, and without calibration.
    preferred = [
        t for t in found if not any(word in t.path.stem.lower() for word in ("linear", "uncal"))
    ]
    found = preferred or found
    if len(found) > 1:
        names = ", ".join(table.path.name for table in found)
        raise RecordingError(
            f"several files hold {kind} columns ({names}); give one file, or a folder with one "
            "for each sensor"
        )
    return found[0] if found else None
