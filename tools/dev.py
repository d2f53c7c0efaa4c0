"""Sets up whatever is missing, then runs a command in it.

usage: ./dev [--ros RELEASE] COMMAND

  demo             the node on a simulated IMU; leaves demo.png
  test [ARG...]    all tests, on several cores; or pytest with these arguments
  lint             ruff and mypy
  bench [NAME...]  the benchmarks; ./dev bench --help lists them
  exec COMMAND...  any command, with ROS and this package on its paths

RELEASE is kilted or jazzy (from wheels), sourced, or none; QUAT_ATTITUDE_ROS sets it too.
Without one: a sourced ROS 2, else Kilted's wheels, else no ROS. Everything is kept in .dev/.
"""

import os
import subprocess
import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parent.parent)

from tools.environment import ROOT, Environment, SetupError, choose_release, prepare, say

_PYTHON_COMMANDS = {"demo": "tools.demo", "test": "pytest", "bench": "benchmarks"}
_CHECKS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"])


def main(arguments: list[str]) -> int:
    wanted = os.environ.get("QUAT_ATTITUDE_ROS", "")
    if arguments[:1] == ["--ros"] and len(arguments) > 1:
        wanted, arguments = arguments[1], arguments[2:]
    command, *rest = arguments or [""]
    if command not in (*_PYTHON_COMMANDS, "lint", "exec") or (command == "exec" and not rest):
        asked = command in ("-h", "--help")
        print(__doc__, file=sys.stdout if asked else sys.stderr)
        return 0 if asked else 2
    release = choose_release(wanted)
    environment = prepare(release)
    if command == "lint":
        return max(
            subprocess.call(["python3", "-m", *check], cwd=ROOT, env=environment)
            for check in _CHECKS
        )
    if command != "exec":
        if release == "none":
            say(
                "running without ROS: the node, its services, the player and the launch files "
                "are left out"
            )
        else:
            environment["QUAT_ATTITUDE_REQUIRE_ROS"] = "1"
        environment["PYTHONPATH"] = os.pathsep.join([str(ROOT), environment["PYTHONPATH"]])
        rest = ["python3", "-m", _PYTHON_COMMANDS[command], *rest]
    if command == "test":
        os.chdir(ROOT)
        if arguments == ["test"]:
            return _run_all_tests(rest, environment, with_ros=release != "none")
    try:
        os.execvpe(rest[0], rest, environment)
    except OSError as error:
        hint = (
            "; the ROS wheels have no ros2 command, so source a ROS 2 installation"
            if rest[0] == "ros2"
            else ""
        )
        raise SetupError(f"cannot run {rest[0]}: {error.strerror}{hint}") from None


def _run_all_tests(pytest: list[str], environment: Environment, with_ros: bool) -> int:
    """The node's tests run alone afterwards, since they depend on timing."""
    environment = {"OPENBLAS_NUM_THREADS": "1", **environment}
    runs = [["--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal", "--ignore=test/ros"]]
    runs += [["test/ros"]] if with_ros else []
    codes = [subprocess.call([*pytest, *words], env=environment) for words in runs]
    return int(any(codes))


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except SetupError as problem:
        say(f"error: {problem}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
