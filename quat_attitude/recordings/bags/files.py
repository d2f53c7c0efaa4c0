"""Finds and opens the storage files of a bag."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .. import limits
from ..recording import RecordingError, Warn
from . import mcap, ros1, sqlite
from .chunks import ZSTD_MAGIC
from .storage import Storage

_MAGIC = (mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC, ZSTD_MAGIC)
_ENDINGS = (".db3", ".mcap", ".bag", ".zstd", ".active")
_PIECE = 1 << 20  # bytes unpacked at a time
_LEFT_FREE = 64 << 20  # bytes of disk space that are left free for other programs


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
    packed, unpacked = sum(file.stat().st_size for file in files), 0
    for path in files:
        if _start(path).startswith(ZSTD_MAGIC):
            source, path = path, scratch / path.stem
            for size in _unpack(source, path, warn):
                unpacked += size
                limits.BAG.check(source.name, packed, unpacked, "unpack it with zstd -d first")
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


def _unpack(path: Path, target: Path, warn: Warn) -> Iterator[int]:
    """Yields each piece's size before it is written."""
    import zstandard

    with path.open("rb") as packed, target.open("wb") as sink:
        source = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True)
        try:
            while piece := source.read1(_PIECE):
                yield len(piece)
                if shutil.disk_usage(target.parent).free < _LEFT_FREE:
                    raise RecordingError(
                        f"there is no room to unpack {path.name} in {tempfile.gettempdir()}; set "
                        "TMPDIR to a folder with room"
                    )
                sink.write(piece)
        except zstandard.ZstdError:
            warn(f"{path.name} is damaged; using what can be read")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
