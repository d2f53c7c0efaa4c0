"""Tells what kind of recording a path is."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .bags.reader import BagRecording, bag_files
from .recording import Choices, Recording, RecordingError, Warn
from .tables.reader import TableRecording


@contextmanager
def open_recording(path: Path, choices: Choices, warn: Warn) -> Iterator[Recording]:
    if not path.exists():
        raise RecordingError(f"{path} does not exist; give a bag, its folder, or a CSV file")
    if not (path.is_dir() or path.is_file()):
        raise RecordingError(f"{path} is a pipe or a device; save it to a file first")
    if path.name == "metadata.yaml":
        path = path.parent
    kind = BagRecording if bag_files(path) else TableRecording
    with closing(kind(path, choices, warn)) as recording:
        yield recording
