"""ROS processes for the demo, the tests and the benchmarks, kept to this machine."""

import fcntl
import os
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

_DOMAINS = range(30, 100)


@contextmanager
def own_domain() -> Iterator[int]:
    """Localhost discovery, and a domain id that no other run of ours is using."""
    saved = dict(os.environ)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") in ("humble", "iron"):
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    try:
        for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
            name = f"quat_attitude_{os.getuid()}_domain_{domain}"
            with (Path(tempfile.gettempdir()) / name).open("w") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                os.environ["ROS_DOMAIN_ID"] = str(domain)
                yield domain
                return
        raise RuntimeError("all domain ids are in use; end some runs")
    finally:
        os.environ.clear()
        os.environ.update(saved)


def wait_until(condition: Callable[[], object], seconds: float = 20.0) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def node_command(*ros_args: str, **parameters: object) -> list[str]:
    from ament_index_python.packages import get_package_prefix

    program = Path(get_package_prefix("quat_attitude")) / "lib/quat_attitude/attitude_node"
    settings = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    return [str(program), "--ros-args", *ros_args, *settings]


class Process:
    """A child whose output is kept; `stop` ends it by its id."""

    def __init__(self, command: Sequence[str]) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as this object
        self.popen = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=self._output, stderr=subprocess.STDOUT
        )

    @property
    def log(self) -> str:
        return os.pread(self._output.fileno(), 1 << 24, 0).decode(errors="replace")

    def says(self, text: str, seconds: float = 20.0) -> bool:
        wait_until(lambda: text in self.log or self.popen.poll() is not None, seconds)
        return text in self.log

    def stop(self, number: int = signal.SIGINT) -> int:
        self.popen.send_signal(number)
        try:
            return self.popen.wait(10)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            return self.popen.wait()
