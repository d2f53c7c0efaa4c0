"""Makes and keeps the environment that `./dev` runs in. Uses the standard library only."""

from __future__ import annotations

import configparser
import fcntl
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_TOOLS = ROOT / "tools"
_PYTHONS = {"kilted": ("3.12", "3.11", "3.13", "3.10"), "jazzy": ("3.12",)}
_LINKED = ("quat_attitude", "launch", "config", "scripts")

Environment = dict[str, str]


class SetupError(Exception):
    pass


def say(text: str) -> None:
    print(f"dev: {text}", file=sys.stderr, flush=True)


def choose_release(wanted: str) -> str:
    sourced = os.environ.get("ROS_VERSION") == "2" and os.environ.get("AMENT_PREFIX_PATH")
    has_wheels = platform.system() == "Linux" and platform.machine() == "x86_64"
    if not wanted:
        if not (sourced or has_wheels):
            say(
                f"there are no ROS wheels for {platform.system()} on {platform.machine()}, and no "
                "ROS 2 is sourced"
            )
        return "sourced" if sourced else "kilted" if has_wheels else "none"
    if wanted not in (*_PYTHONS, "sourced", "none"):
        raise SetupError(f"unknown release {wanted!r}; choose kilted, jazzy, sourced or none")
    if wanted in _PYTHONS and not has_wheels:
        raise SetupError(
            "the ROS wheels are for x86-64 Linux only; source a ROS 2, or use --ros none"
        )
    if wanted == "sourced" and not sourced:
        raise SetupError("no ROS 2 is sourced; run: source /opt/ros/RELEASE/setup.bash")
    return wanted


def find_python(versions: Iterable[str]) -> str | None:
    """The running Python if its version is one of these, else one on PATH or from pyenv."""
    if "{}.{}".format(*sys.version_info) in versions:
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for version in versions:
        for python in (
            shutil.which(f"python{version}"),
            *pyenv.glob(f"versions/{version}.*/bin/python"),
        ):
            if (
                python
                and not subprocess.run([python, "-V"], capture_output=True, check=False).returncode
            ):
                return str(python)
    return None


def python_requirements(release: str = "none") -> list[str]:
    """The library's, those of the tests and checks, and the wheels of this ROS release."""
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    lines = config["options"]["install_requires"].splitlines()
    for name in ("common", *([release] if release in _PYTHONS else [])):
        lines += (_TOOLS / "requirements" / f"{name}.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def prepare(release: str) -> Environment:
    """Bring `.dev/RELEASE` up to date, and return the variables that select it."""
    name = f"sourced-{os.environ.get('ROS_DISTRO', 'ros')}" if release == "sourced" else release
    home = ROOT / ".dev" / name
    home.mkdir(parents=True, exist_ok=True)
    (home.parent / "COLCON_IGNORE").touch()
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        return _Setup(release, home).run()


class _Setup:
    def __init__(self, release: str, home: Path) -> None:
        self._release, self._home = release, home
        self._venv = home / "venv"
        self._env = dict(os.environ)
        if release != "sourced":
            self._drop_other_ros()

    def run(self) -> Environment:
        requirements = python_requirements(self._release)
        if self._release != "none" and not (self._home / "build.done").exists():
            _check_build_tools()
        self._step("packages", [str(ROOT), *requirements], lambda: self._install(requirements))
        self._prepend("PATH", self._venv / "bin")
        if self._release == "none":
            self._prepend("PATH", ROOT / "scripts")
            self._prepend("PYTHONPATH", ROOT)
            return self._env
        if self._release != "sourced":
            self._prepend("AMENT_PREFIX_PATH", self._venv)
            self._prepend("CMAKE_PREFIX_PATH", self._venv)
        self._step("build", _build_inputs(), self._build)
        install = self._home / "install"
        self._prepend("PATH", install / "bin")
        self._prepend("AMENT_PREFIX_PATH", install)
        self._prepend(
            "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH", install / "lib"
        )
        for pattern in ("lib/python*/*-packages", "local/lib/python*/*-packages"):
            for folder in install.glob(pattern):
                self._prepend("PYTHONPATH", folder)
        return self._env

    def _drop_other_ros(self) -> None:
        """A sourced ROS, or an outer `./dev exec`, would shadow this environment's."""
        self._env.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
        if self._env.pop("ROS_VERSION", None):
            for name in (
                "AMENT_PREFIX_PATH",
                "CMAKE_PREFIX_PATH",
                "PYTHONPATH",
                "LD_LIBRARY_PATH",
                "RMW_IMPLEMENTATION",
            ):
                self._env.pop(name, None)

    def _step(self, name: str, inputs: list[str], action: Callable[[], None]) -> None:
        """Run `action` unless it last succeeded on the same inputs."""
        digest, record = (
            hashlib.sha256("\n".join(inputs).encode()).hexdigest(),
            self._home / f"{name}.done",
        )
        if not record.exists() or record.read_text() != digest:
            record.unlink(missing_ok=True)
            action()
            record.write_text(digest)

    def _install(self, requirements: list[str]) -> None:
        versions = _PYTHONS.get(self._release)
        python = find_python(versions) if versions else sys.executable
        if not python or (not versions and sys.version_info < (3, 10)):
            raise SetupError(
                f"this needs Python {' or '.join(sorted(versions or ['3.10 or later']))}; install "
                "it"
            )
        say(
            f"installing Python packages into {self._venv.relative_to(ROOT)} (once, about a minute)"
        )
        (self._home / "build.done").unlink(missing_ok=True)
        for folder in ("build", "install"):
            shutil.rmtree(self._home / folder, ignore_errors=True)
        shared = ["--system-site-packages"] if self._release == "sourced" else []
        self._call(
            [python, "-m", "venv", "--clear", *shared, str(self._venv)],
            "on Debian and Ubuntu, install python3-venv",
        )
        if self._release == "sourced":
            requirements = [*requirements, *_installed_numpy(python)]
        self._call(
            [str(self._venv / "bin" / "python"), "-m", "pip", "install", *requirements],
            "check the network",
        )
        # The wheels' CMake files name include folders on the machine that built them.
        for path in self._venv.glob("share/*/cmake/*.cmake"):
            text, count = re.subn(r'"/opt/python/[^"]*"', '""', path.read_text())
            if count:
                path.write_text(text)

    def _build(self) -> None:
        _check_build_tools()
        say("building with colcon")
        # CMake refuses include folders inside a package's source folder, where .dev is.
        paths = [self._home / "quat_attitude"]
        shutil.rmtree(paths[0], ignore_errors=True)
        paths[0].mkdir()
        for name in ("CMakeLists.txt", "package.xml", "srv", *_LINKED):
            (paths[0] / name).symlink_to(ROOT / name)
        if self._release != "sourced":
            # Its manifest has another name in the repository, so that rosdep never finds it.
            paths.append(
                shutil.copytree(_TOOLS / "tf2_msgs", self._home / "tf2_msgs", dirs_exist_ok=True)
            )
            (paths[1] / "package.xml.in").replace(paths[1] / "package.xml")
        # Links to files that are gone would stay behind.
        for link in (self._home / "install").rglob("*"):
            if link.is_symlink() and not link.exists():
                link.unlink()
        python = self._venv / "bin" / "python3"
        command = [
            str(python),
            "-m",
            "colcon",
            "build",
            "--symlink-install",
            "--merge-install",
            "--paths",
            *map(str, paths),
        ]
        command += [
            "--cmake-args",
            f"-DPython3_EXECUTABLE={python}",
            "-DBUILD_TESTING=OFF",
            "--no-warn-unused-cli",
        ]
        self._call(command, "it needs colcon, and Python's headers (python3-dev)")

    def _call(self, command: list[str], hint: str) -> None:
        log = self._home / "setup.log"
        with log.open("w") as file:
            failed = subprocess.call(
                command, cwd=self._home, env=self._env, stdout=file, stderr=subprocess.STDOUT
            )
        if failed:
            print(*log.read_text(errors="replace").splitlines()[-25:], sep="\n", file=sys.stderr)
            raise SetupError(f"{command[2]} failed ({hint}); its whole output is in {log}")

    def _prepend(self, name: str, path: Path) -> None:
        self._env[name] = os.pathsep.join(filter(None, (str(path), self._env.get(name))))


def _installed_numpy(python: str) -> list[str]:
    """A sourced ROS is compiled against the system's numpy, so pip must not replace it."""
    code = "import numpy; print('numpy==' + numpy.__version__)"
    return subprocess.run(
        [python, "-c", code], capture_output=True, text=True, check=False
    ).stdout.split()


def _check_build_tools() -> None:
    needed = {
        "a C++ compiler (g++)": [os.environ["CXX"]]
        if os.environ.get("CXX")
        else ["c++", "g++", "clang++"],
        "cmake": ["cmake"],
        "make": ["make"],
    }
    missing = [
        what
        for what, names in needed.items()
        if not any(shutil.which(name.split()[0]) for name in names)
    ]
    if missing:
        raise SetupError(
            f"building the service types needs {' and '.join(missing)}; on Debian and Ubuntu: "
            "sudo apt install build-essential cmake"
        )


def _build_inputs() -> list[str]:
    """Installed files are links, so only a new or removed one needs a build."""
    copied = [ROOT / "CMakeLists.txt", ROOT / "package.xml", ROOT / "quat_attitude" / "__init__.py"]
    copied += sorted([*ROOT.glob("srv/*"), *_TOOLS.glob("tf2_msgs/**/*.*")])
    linked = [p for folder in _LINKED for p in (ROOT / folder).rglob("*")]
    return [p.read_text() for p in copied] + sorted(
        str(p) for p in linked if "__pycache__" not in p.parts
    )
