"""Finds and opens the storage files of a bag."""

import re
import tempfile
from pathlib import Path

from ..recording import RecordingError, Warn
from . import mcap, ros1, sqlite
from .storage import ZSTD_MAGIC, Storage

_MAGIC = (mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC, ZSTD_MAGIC)
_ENDINGS = (".db3", ".mcap", ".bag", ".zstd", ".active")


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


def listed_files(metadata: Path, files: list[Path], warn: Warn) -> list[Path]:
    """Those of a folder's files that belong to the bag."""
    import yaml

    try:
        listed = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        names = {Path(name).name.removesuffix(".zstd") for name in listed["relative_file_paths"]}
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return files  # they say all that is needed
    present = [file for file in files if file.name.removesuffix(".zstd") in names]
    missing = names - {file.name.removesuffix(".zstd") for file in present}
    if present and missing:
        warn(f"metadata.yaml lists files that are missing: {', '.join(sorted(missing))}")
    return present or files


def open_storages(files: list[Path], scratch: Path, warn: Warn) -> list[Storage]:
    storages: list[Storage] = []
    for file in files:
        path = _unpacked(file, scratch, warn) if _start(file).startswith(ZSTD_MAGIC) else file
        start = _start(path)
        if start.startswith(mcap.MAGIC):
            storages.append(mcap.McapStorage(path, warn))
        elif start.startswith(ros1.MAGIC):
            storages.append(ros1.Ros1Storage(path, warn))
        elif start.startswith(sqlite.MAGIC):
            storages.append(sqlite.SqliteStorage(path, warn, Path(tempfile.mkdtemp(dir=scratch))))
        else:
            problem = "not a sqlite3, MCAP or ROS 1 bag file" if start else "empty"
            if len(files) == 1:
                raise RecordingError(f"{path.name} is {problem}; check that it was copied whole")
            warn(f"{path.name} is {problem}; using the other files")
    return storages


def _unpacked(path: Path, scratch: Path, warn: Warn) -> Path:
    import zstandard

    target = scratch / path.stem
    with path.open("rb") as source, target.open("wb") as sink:
        try:
            zstandard.ZstdDecompressor().copy_stream(source, sink)
        except zstandard.ZstdError:
            warn(f"{path.name} is damaged; using what can be read")
    return target


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
