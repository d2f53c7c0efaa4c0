"""A bag as a recording: finds its files and topics, and decodes its messages."""

import heapq
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from ...messages import cdr, contents
from ...messages.kinds import IMU, MAG, TF
from ...messages.transforms import read_transforms
from ...samples import ImuSample, MagSample, Transform
from ..recording import Choices, Recording, RecordingError, Warn
from . import mcap, ros1, sqlite
from .storage import ZSTD_MAGIC, Storage, decompress
from .types import decode

_MAGIC = (mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC, ZSTD_MAGIC)
_ENDINGS = (".db3", ".mcap", ".bag", ".zstd", ".active")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _unzipped(message: bytes) -> bytes:
    """For a bag whose messages were compressed one by one."""
    try:
        return decompress("zstd", message) if message[:4] == ZSTD_MAGIC else message
    except EOFError:
        return b""


def bag_files(path: Path) -> list[Path]:
    """The storage files at a path, in recording order; none if it is no bag."""
    if not path.is_dir():
        return [path] if path.suffix.lower() in _ENDINGS or _start(path).startswith(_MAGIC) else []
    names = {p.name for p in path.iterdir() if p.suffix.lower() in _ENDINGS and p.name[0] != "."}
    # Playing a compressed bag leaves its decompressed copy beside it.
    names -= {f"{name}.zstd" for name in names}
    return [
        path / name
        for name in sorted(names, key=lambda n: re.sub(r"\d+", lambda m: m[0].zfill(20), n))
    ]


class BagRecording(Recording):
    def __init__(self, path: Path, choices: Choices, warn: Warn) -> None:
        super().__init__()
        if choices.columns or choices.units or choices.sample_rate:
            raise RecordingError(
                "--column, --unit and --sample-rate are for CSV; for a bag use --topic, or -p with "
                "gyro_unit, accel_unit or constant_dt"
            )
        self._warn = warn
        self._scratch = tempfile.TemporaryDirectory(prefix="quat_attitude_")
        try:
            self._open(path, choices)
        except BaseException:
            self.close()
            raise

    def _open(self, path: Path, choices: Choices) -> None:
        files = bag_files(path)
        self.files = [*files, (path if path.is_dir() else path.parent) / "metadata.yaml"]
        if path.is_dir():
            files = self._listed_files(path / "metadata.yaml", files)
        if len(files) > 1:
            self.notes.append(f"read {len(files)} files, {files[0].name} to {files[-1].name}")
        self._storages = [s for file in files if (s := self._storage(file, alone=len(files) == 1))]
        self._contents = [storage.topics() for storage in self._storages]
        self.topics = {name: kind for topics in self._contents for name, kind in topics.items()}
        self.is_ros2 = not any(storage.ros1 for storage in self._storages)
        self.source = self._choose(IMU, choices.topic, "--topic")
        self._mag_choice = choices.mag_topic
        self.has_mag = bool(choices.mag_topic) or MAG in self.topics.values()

    def mag_topic(self) -> str:
        return self._choose(MAG, self._mag_choice, "--mag-topic")

    def static_topics(self) -> list[str]:
        return [
            name
            for name, kind in self.topics.items()
            if kind == TF and name.rpartition("/")[2] == "tf_static"
        ]

    def samples(self, with_mag: bool) -> Iterator[ImuSample | MagSample]:
        imu = self._decoded(self.source, IMU)
        if not (with_mag and self.has_mag):
            return imu
        return heapq.merge(self._decoded(self.mag_topic(), MAG), imu, key=lambda s: s.arrival or 0)

    def transforms(self) -> list[Transform]:
        found = {}
        for topic in self.static_topics():
            for storage in self._storages_with(topic):
                for _, data in storage.messages(topic):
                    transforms = read_transforms(_unzipped(data), storage.ros1) or ()
                    found.update({t.child: t for t in transforms})
        return list(found.values())

    def progress(self) -> float:
        sizes = [storage.path.stat().st_size for storage in self._storages]
        done = (
            size * s.progress(self.source) for size, s in zip(sizes, self._storages, strict=True)
        )
        return sum(done) / sum(sizes)

    def close(self) -> None:
        self._scratch.cleanup()

    def _storages_with(self, topic: str) -> list[Storage]:
        return [
            s for s, topics in zip(self._storages, self._contents, strict=True) if topic in topics
        ]

    def _decoded(self, topic: str, kind: str) -> Iterator[ImuSample | MagSample]:
        readers = (
            (cdr.read_imu, cdr.read_ros1_imu) if kind == IMU else (cdr.read_mag, cdr.read_ros1_mag)
        )
        convert = contents.imu_sample if kind == IMU else contents.mag_sample
        unreadable = 0
        for storage in self._storages_with(topic):
            read = readers[storage.ros1]
            for time, data in storage.messages(topic):
                if sample := read(data, time) or read(data := _unzipped(data), time):
                    yield sample
                elif message := decode(data, kind, storage.ros1):
                    yield convert(message, time)
                else:
                    unreadable += 1
        if unreadable:
            self._warn(f"skipped {unreadable} messages on {topic} that could not be decoded")

    def _choose(self, kind: str, wanted: str, option: str) -> str:
        names = sorted(name for name, its_kind in self.topics.items() if its_kind == kind)
        matches = [name for name in names if not wanted or name.strip("/") == wanted.strip("/")]
        if len(matches) == 1:
            return matches[0]
        if not names:
            others = ", ".join(sorted(self.topics)[:20]) or "none"
            raise RecordingError(
                f"the bag has no {kind} messages; record that topic too (it has: {others})"
            )
        problem = f"has no {kind} topic {wanted!r}" if wanted else f"has several {kind} topics"
        raise RecordingError(f"the bag {problem}; choose with {option}: {', '.join(names)}")

    def _storage(self, path: Path, alone: bool) -> Storage | None:
        if _start(path).startswith(ZSTD_MAGIC):
            path = self._unpacked(path)
        start = _start(path)
        if start.startswith(mcap.MAGIC):
            return mcap.McapStorage(path, self._warn)
        if start.startswith(ros1.MAGIC):
            return ros1.Ros1Storage(path, self._warn)
        if start.startswith(sqlite.MAGIC):
            return sqlite.SqliteStorage(
                path, self._warn, Path(tempfile.mkdtemp(dir=self._scratch.name))
            )
        problem = f"{path.name} is {'not a sqlite3, MCAP or ROS 1 bag file' if start else 'empty'}"
        if alone:
            raise RecordingError(f"{problem}; check that it was copied whole")
        self._warn(f"{problem}; using the other files")
        return None

    def _unpacked(self, path: Path) -> Path:
        import zstandard

        target = Path(self._scratch.name) / path.stem
        with path.open("rb") as source, target.open("wb") as sink:
            try:
                zstandard.ZstdDecompressor().copy_stream(source, sink)
            except zstandard.ZstdError:
                self._warn(f"{path.name} is damaged; using what can be read")
        return target

    def _listed_files(self, metadata: Path, files: list[Path]) -> list[Path]:
        """Those of the folder's files that belong to the bag."""
        try:
            listed = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
            names = {
                Path(name).name.removesuffix(".zstd") for name in listed["relative_file_paths"]
            }
        except (OSError, yaml.YAMLError, KeyError, TypeError):
            return files  # they say all that is needed
        present = [file for file in files if file.name.removesuffix(".zstd") in names]
        missing = names - {file.name.removesuffix(".zstd") for file in present}
        if present and missing:
            self._warn(f"metadata.yaml lists files that are missing: {', '.join(sorted(missing))}")
        return present or files
