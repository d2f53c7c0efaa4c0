"""Output that appears whole or not at all, and never in place of an input."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..recording import RecordingError


@contextmanager
def staged(target: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Gives a path to write to, and moves it to `target` if no error follows."""
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise RecordingError(f"{target} is an input and is never overwritten; choose another name")
    if target.exists() and not target.is_file():
        raise RecordingError(
            f"{target} exists and is not a file; remove it, or choose another name"
        )
    final = target.resolve()
    if not final.parent.is_dir():
        raise RecordingError(f"the folder {target.parent} does not exist; create it first")
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".quat_attitude_", dir=final.parent)
    except OSError as error:
        raise RecordingError(f"cannot write in {final.parent}: {error.strerror}") from None
    with scratch:
        path = Path(scratch.name) / target.name
        yield path
        path.replace(final)
