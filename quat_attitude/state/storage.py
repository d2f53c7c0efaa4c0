"""Files that a crash or a power cut never leaves half written."""

import fcntl
import os
import tempfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import IO

_LARGEST_BYTES = 1 << 16  # far more than any state file; the rest of a larger file is not read
_SHARED_MEMORY = Path("/dev/shm")


def read(path: Path) -> bytes | None:
    """None if there is no such file."""
    if not path.exists():
        return None
    if not path.is_file():  # reading a pipe would never end, and a device must not be replaced
        raise OSError("it is not a regular file")
    with path.open("rb") as file:
        return file.read(_LARGEST_BYTES)


def lock(path: Path) -> IO[bytes]:
    """Claim the file until the result is closed, or the process ends in any way.

    Raises BlockingIOError if another process has claimed it. The lock is on a file of its own,
    since each write replaces the other.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    file = _beside(path, "lock").open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise
    return file


def write_to_disk(path: Path, text: str) -> None:
    """Only for the holder of the lock. The new text is on the disk before it replaces the old."""
    # Always the same name, so that crashes cannot fill the folder.
    temporary = _beside(path, "new")
    try:
        temporary.unlink(missing_ok=True)
        with temporary.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError:
        with suppress(OSError):
            temporary.unlink()
        raise


class MemoryFile:
    """A state file's companion in RAM. It can be written often without wearing out an SD card,
    and outlives the process but not the boot. Where there is no such place, it stays empty."""

    def __init__(self, state_file: Path) -> None:
        digest = sha256(os.fsencode(state_file)).hexdigest()[:16]
        self._path = _SHARED_MEMORY / f"quat_attitude_{os.getuid()}_{digest}"

    def read(self) -> bytes | None:
        with suppress(OSError):
            if self._path.lstat().st_uid == os.getuid():  # any user can write in that folder
                return read(self._path)
        return None

    def write(self, text: str) -> None:
        with suppress(OSError):
            descriptor, temporary = tempfile.mkstemp(prefix=self._path.name, dir=_SHARED_MEMORY)
            try:
                with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                    file.write(text)
                os.replace(temporary, self._path)
            finally:
                Path(temporary).unlink(missing_ok=True)

    def delete(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}.{ending}")
