"""Tells what kind of recording a path is."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..bags.files import bag_files
from ..bags.reader import BagRecording
from ..recording import Choices, Recording, RecordingError, Warn
from .containers import Unpacker


@contextmanager
def open_recording(path: Path, choices: Choices, warn: Warn) -> Iterator[Recording]:
    if not path.exists():
        raise RecordingError(f"{path} does not exist; give a bag, its folder, or a CSV file")
    if not (path.is_dir() or path.is_file()):
        raise RecordingError(f"{path} is a pipe or a device; save it to a file first")
    if path.name == "metadata.yaml":
        path = path.parent
    with closing(Unpacker(warn)) as unpacker:
        path = unpacker.opened(path.resolve() if path.name in ("", "..") else path)
        with closing(_recording(path, choices, warn)) as recording:
            recording.files += unpacker.inputs
            yield recording


def _recording(path: Path, choices: Choices, warn: Warn) -> Recording:
    if bag_files(path):
        return BagRecording(path, choices, warn)
    from ..tables.reader import TableRecording  # imported late, to open bags faster

    return TableRecording(path, choices, warn)
