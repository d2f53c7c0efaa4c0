"""The tables in a file or a folder."""

from pathlib import Path

from ..recording import Choices, RecordingError, no_samples
from .columns import SENSORS, listing
from .foreign import known_format
from .layout import Layout
from .table import Table, tables_in

ENDINGS = (".csv", ".tsv", ".txt")
MAX_FILES = 256


def text_files(folder: Path) -> list[Path]:
    files = [path for path in _visible(folder) if path.suffix.lower() in ENDINGS and path.is_file()]
    if len(files) > MAX_FILES:
        raise RecordingError(
            f"{folder.name} holds over {MAX_FILES} text files; give one file, or a folder with one "
            "recording"
        )
    return files


def tables_at(path: Path, files: list[Path], choices: Choices) -> list[Table]:
    """In a folder, a file that is no table of readings is passed over."""
    tables, errors = [], []
    for file in files:
        try:
            tables += tables_in(Layout(file, choices))
        except RecordingError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if len(errors) == 1 else _nothing_in(path)
    if not any(table.head for table in tables):
        raise no_samples(f"{tables[0].name} has a header and no rows")
    # Errors list the first one's columns.
    return sorted(
        (table for table in tables if table.head), key=lambda t: not t.sets.keys() & set(SENSORS)
    )


def _nothing_in(folder: Path) -> RecordingError:
    paths = _visible(folder)
    known = (known_format(path) for path in paths[:MAX_FILES] if path.is_file())
    return RecordingError(
        next(filter(None, known), "")
        or f"{folder.name} has no bag, and no CSV file with gyro columns; give the file or folder "
        f"that holds one recording (it has {listing([path.name for path in paths]) or 'nothing'})"
    )


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.name[0] != ".")
