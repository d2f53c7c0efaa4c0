"""One node's state file: opens and claims it, and writes it without making the caller wait."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO

from . import storage
from .contents import (
    DamagedError,
    ForeignError,
    SavedAttitude,
    State,
    attitude_text,
    parse_attitude,
    parse_state,
    state_text,
)

_OWN_FILE = "Give each node a state_file of its own."


class StateFile:
    """Nothing here raises. Each problem goes to `complain` once, from any thread."""

    def __init__(self, name: str, node: str, complain: Callable[[str], None]) -> None:
        self.path = Path(os.path.realpath(os.path.expanduser(name)))
        self.found: State | None = None  # what the file held at the start
        self.is_new = False
        self.after_crash = False  # whether the node's last run on this boot did not end in order
        self.lasting_problem = ""  # while the file cannot be written
        self._node, self._complain = node, complain
        self._memory = storage.MemoryFile(self.path)
        self._lock: IO[bytes] | None = None
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="state_file")
        self._last_job: Future[None] | None = None
        self._open()

    @property
    def busy(self) -> bool:
        """Whether a write is still under way, as on a slow SD card."""
        return self._last_job is not None and not self._last_job.done()

    def save(self, state: State) -> None:
        self._submit(lambda: self._write(state))

    def save_attitude(self, attitude: SavedAttitude | None) -> None:
        """To RAM alone."""
        self._submit(lambda: self._memory.write(attitude_text(attitude)))

    def delete(self) -> None:
        self._submit(self._delete)

    def close(self) -> None:
        """Waits for the writes, and gives the file up."""
        self._writer.shutdown()
        if self._lock:
            if not self.lasting_problem:
                self._memory.delete()
            self._lock.close()

    def _open(self) -> None:
        # Read before claiming, so that a second node never keeps the owner from its file.
        damage = ""
        try:
            data = storage.read(self.path)
            found = None if data is None else parse_state(data)
        except DamagedError as error:
            found, damage = None, str(error)
        except ForeignError as error:
            return self._do_without(f"{error}. Delete it, or set state_file to another path.")
        except OSError as error:
            return self._do_without(f"{_reason(error)}. Check the path and its permissions.")
        if found and found.node != self._node:
            owner = f"it belongs to the node {found.node!r:.80}"
            return self._do_without(f"{owner}. {_OWN_FILE} If the node was renamed, delete it.")
        try:
            self._lock = storage.lock(self.path)
        except BlockingIOError:
            return self._do_without(f"another running node uses it. {_OWN_FILE}")
        except OSError as error:
            self._report_failure(error)
        else:
            if damage:
                self._complain(
                    f"Ignoring the state file {self.path}: {damage}. The node learns everything "
                    "again, and replaces the file."
                )
            self.is_new = data is None
        self.found = found and self._with_latest_attitude(found)

    def _with_latest_attitude(self, state: State) -> State:
        """After a crash, the file in RAM is there, and is the later one."""
        data = self._memory.read()
        self.after_crash = data is not None
        return state if data is None else state._replace(attitude=parse_attitude(data))

    def _do_without(self, reason: str) -> None:
        self.lasting_problem = f"The state file {self.path} is not used: {reason}"
        self._complain(self.lasting_problem)

    def _submit(self, job: Callable[[], None]) -> None:
        if self._lock:
            self._last_job = self._writer.submit(job)

    def _write(self, state: State) -> None:
        self._memory.write(attitude_text(state.attitude))
        try:
            storage.write_to_disk(self.path, state_text(state))
        except OSError as error:
            self._report_failure(error)
        else:
            self.lasting_problem = ""

    def _delete(self) -> None:
        self._memory.delete()
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            self._report_failure(error)

    def _report_failure(self, error: OSError) -> None:
        if not self.lasting_problem:
            self.lasting_problem = (
                f"Cannot write the state file {self.path}: {_reason(error)}. What is learned now "
                "will be lost at a restart. Set state_file to a path in a writable folder."
            )
            self._complain(self.lasting_problem)


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
