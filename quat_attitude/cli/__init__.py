"""The `quat-attitude` command. Each of its commands has a file."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    from ..recordings.limits import is_disk_full
    from .commands import parse
    from .console import say

    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        if arguments.ros_args and arguments.command != "play":
            raise ValueError("--ros-args is for play; give settings with -p and --params-file")
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return 141
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except ModuleNotFoundError as error:
        say(f"error: this needs the Python package {error.name}; install it with pip")
        return 1
    except MemoryError:
        say("error: there is not enough memory; free some, or split the recording")
        return 1
    except (ValueError, OSError) as error:
        say(f"error: {_no_room(error) if is_disk_full(error) else error}")
        return 1
    return 0


def _no_room(error: Any) -> str:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    return (
        f"the disk seems full ({error.strerror}), so no file was written or replaced; free some "
        "space for the output and in the temporary folder, or set TMPDIR to another folder"
    )


def _discard_output() -> None:
    """Or Python would try again to write it, at the exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run() -> NoReturn:
    """The installed command: being terminated cleans up as Ctrl-C does."""
    # An import that is interrupted can fail in any way, and so far there is nothing to clean up.
    usual = signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    from . import commands  # noqa: F401

    # Blocks of samples are many small tuples, which the collector would scan again and again.
    gc.set_threshold(100_000)
    # Once glibc has freed a block this large, it keeps smaller ones rather than ask for them anew.
    bytes(16 << 20)
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        # With PYTHONUNBUFFERED, what a full disk cuts off a write would be lost in silence.
        sys.stdout = os.fdopen(sys.stdout.fileno(), "w", closefd=False)
    try:
        signal.signal(signal.SIGINT, usual)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
