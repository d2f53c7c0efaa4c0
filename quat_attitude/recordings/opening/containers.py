"""Unpacks compressed files, archives and workbooks into a temporary folder."""

import re
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from .. import limits
from ..recording import RecordingError, Warn
from ..tables.foreign import known_format

MAX_MEMBERS = 1000

_FOLDERS = 10  # in a tar, for each file that it may hold
_DEEPEST = 3  # as in a .tar.gz of .csv.gz files
_STREAMS = {rb"\x1f\x8b\x08": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_STREAM_ENDINGS = (".gz", ".bz2", ".xz")
_READABLE = (".csv", ".tsv", ".txt", ".db3", ".mcap", ".bag")


class Unpacker:
    def __init__(self, warn: Warn) -> None:
        self.inputs: list[Path] = []
        self._warn = warn
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._packed = self._unpacked = 0

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def opened(self, path: Path, depth: int = 0) -> Path:
        """A file or folder with what `path` holds; itself if it is not packed."""
        if depth > _DEEPEST:
            raise RecordingError(
                f"{path.name} has archives nested over {_DEEPEST} deep; unpack it first"
            )
        if path.is_dir():
            return self._with_files_unpacked(path)
        unpack = self._way_to_unpack(path)
        if not unpack:
            return path
        self._count_input(path)
        return self.opened(_innermost(self._guarded(unpack, path, self._new_folder())), depth + 1)

    def _with_files_unpacked(self, folder: Path) -> Path:
        """For a folder in which each sensor's file is compressed."""
        files = [path for path in folder.iterdir() if path.is_file() and path.name[0] != "."]
        packed = [
            path
            for path in files
            if path.suffix.lower() in _STREAM_ENDINGS
            and Path(path.stem).suffix.lower() in _READABLE
            and not path.with_name(path.stem).exists()
        ]
        if not packed:
            return folder
        target = self._new_folder() / (folder.resolve().name or "folder")
        target.mkdir()
        for path in files:
            if path in packed and (unpack := self._way_to_unpack(path)):
                self._count_input(path)
                self._guarded(unpack, path, target)
            else:
                (target / path.name).symlink_to(path.resolve())
        return target

    def _way_to_unpack(self, path: Path) -> Callable[[Path, Path], Path] | None:
        with path.open("rb") as file:
            start = file.read(262)
        for magic, module in _STREAMS.items():
            if re.match(magic, start):
                return lambda path, folder: self._stream(module, path, folder)
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not known_format(path):
            return self._zip
        return self._tar if start[257:] == b"ustar" else None

    def _guarded(self, unpack: Callable[[Path, Path], Path], path: Path, folder: Path) -> Path:
        try:
            return unpack(path, folder)
        except (RecordingError, ImportError):
            raise
        except Exception as error:  # each library has its own, and many
            if limits.is_disk_full(error):
                raise
            raise RecordingError(
                f"cannot unpack {path.name} ({error!s:.100}); check that it was copied whole, or "
                "unpack it first"
            ) from None

    def _stream(self, module: str, path: Path, folder: Path) -> Path:
        target = folder / (path.stem if path.suffix.lower() in _STREAM_ENDINGS else path.name)
        with import_module(module).open(path) as source:
            try:
                self._copy(source, target, path)
            except EOFError:
                self._warn(f"{path.name} is cut short; using what can be read")
        return target

    def _zip(self, path: Path, folder: Path) -> Path:
        import zipfile

        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)
            self._check(path, self._unpacked + size, len(members))
            if "xl/workbook.xml" in archive.namelist():
                self._check(path, size, limit=limits.WORKBOOK)
                return self._workbook(archive, path, folder / path.name)
            for member in members:
                with archive.open(member) as source:
                    self._copy(source, _inside(folder / path.name, member.filename), path)
        return folder / path.name

    def _tar(self, path: Path, folder: Path) -> Path:
        import tarfile

        with tarfile.open(path, "r:") as archive:
            files = folders = 0
            for member in archive:
                files, folders = files + (not member.isdir()), folders + member.isdir()
                self._check(path, self._unpacked + member.size, max(files, folders // _FOLDERS))
                if member.isfile() and (source := archive.extractfile(member)):
                    self._copy(source, _inside(folder / path.name, member.name), path)
        return folder / path.name

    def _workbook(self, archive: Any, path: Path, folder: Path) -> Path:
        """Each sheet becomes a text file of its name."""
        from .workbook import Workbook

        folder.mkdir()
        try:
            book = Workbook(archive)
            for title in book.sheets:
                name = path.name if len(book.sheets) == 1 else title.replace("/", " ") + ".csv"
                with _inside(folder, name).open("w", encoding="utf-8") as sink:
                    for line in book.lines(title):
                        self._unpacked += sink.write(line)
                        self._check(path, self._unpacked)
        except RecordingError:
            raise
        except (ValueError, LookupError) as error:
            raise RecordingError(
                f"cannot read the workbook {path.name}: {error!s:.100}; save it as CSV"
            ) from None
        return folder

    def _copy(self, source: Any, target: Path, packed: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as sink:
            while data := source.read1(1 << 20):
                self._unpacked += len(data)
                self._check(packed, self._unpacked)
                sink.write(data)

    def _check(
        self, path: Path, size: int, members: int = 1, limit: limits.Limit | None = None
    ) -> None:
        fix = "unpack it, or save it as CSV, and give that"
        (limit or limits.ARCHIVE).check(path.name, self._packed, size, fix)
        if members > MAX_MEMBERS:
            raise RecordingError(f"{path.name} unpacks to over {MAX_MEMBERS} files; {fix}")

    def _count_input(self, path: Path) -> None:
        if not (self._scratch and path.is_relative_to(self._scratch.name)):
            self.inputs.append(path)
            self._packed += path.stat().st_size

    def _new_folder(self) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="quat_attitude_")
        return Path(tempfile.mkdtemp(dir=self._scratch.name))


def _inside(folder: Path, name: str) -> Path:
    """Where a member goes, whatever its name says."""
    parts = PurePosixPath(name.replace("\\", "/")).parts
    return folder.joinpath(*(part for part in parts if part.strip("./")))


def _innermost(path: Path) -> Path:
    """Goes down through folders that hold only one thing to read."""
    if not path.exists():
        raise RecordingError(f"{path.name} is empty")
    while path.is_dir():
        inside = [p for p in path.iterdir() if p.name[0] != "." and p.name != "__MACOSX"]
        inside = list(filter(_may_be_recording, inside)) or inside
        if len(inside) != 1:
            break
        path = inside[0]
    return path


def _may_be_recording(path: Path) -> bool:
    endings = (*_READABLE, *_STREAM_ENDINGS, ".zstd", ".xlsx")
    is_note = path.stem.lower() in ("readme", "license")
    return path.is_dir() or (path.suffix.lower() in endings and not is_note)
