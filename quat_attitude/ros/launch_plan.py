"""What the launch files start, and when they end. None of it needs `launch` itself."""

import atexit
import json
import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from ..parameters import typed
from ..parameters.sections import NODE_NAME
from ..recordings.parameter_file import read_parameter_file
from ..settings import ABOUT, DEFAULTS
from . import playback
from .rviz import has_rviz, rviz_config

Given = Mapping[str, str]  # launch arguments

NODE, PLAYER, RVIZ = "attitude_node", "player", "rviz2"
# ROS applies sections in the order in which their names first come up, in any file. So for launch
# arguments to come last, their section needs a name that nobody else uses.
_LAST_SECTION = f"/**/**/{NODE_NAME}"
_FOR_REPLAY = ("use_mag", "use_odom", "gyro_unit", "accel_unit")


@dataclass
class Program:
    name: str
    package: str | None
    executable: str
    arguments: list[str] = field(default_factory=list)
    parameter_files: list[Path] = field(default_factory=list)
    remappings: list[tuple[str, str]] = field(default_factory=list)
    environment: dict[str, str] = field(default_factory=dict)


class Plan:
    """The node, and RViz if it is wanted."""

    def __init__(
        self,
        given: Given,
        use_sim_time: bool | None,
        remappings: Sequence[tuple[str, str]] = (),
        implied: Mapping[str, object] | None = None,
    ) -> None:
        """`implied` settings beat the parameter file, and give way to launch arguments."""
        self.namespace = given["namespace"]
        self.notes: list[str] = []
        self._ended: set[str] = set()
        explicit = dict(implied or {})
        explicit |= {name: typed(name, given[name]) for name in ABOUT if given[name]}
        clock = {} if use_sim_time is None else {"use_sim_time": use_sim_time}
        files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
        if files and not files[0].is_file():
            raise ValueError(f"params_file {given['params_file']!r} does not exist")
        self.settings = {**DEFAULTS, **_from_files(files, given), **explicit}
        node = Program(NODE, "quat_attitude", NODE)
        node.parameter_files = files + _as_files(_LAST_SECTION, {**explicit, **clock})
        topics = [*remappings, ("imu/data", given["output_topic"])]
        node.remappings = [(old, new) for old, new in topics if new and new != old]
        self.programs = {NODE: node}
        if _flag(given, "rviz") and has_rviz():
            view = ["-d", str(rviz_config()), "-f", self.settings["fixed_frame"]]
            self.programs[RVIZ] = Program(RVIZ, RVIZ, RVIZ, view, _as_files("/**", clock))
        elif _flag(given, "rviz"):
            self.notes.append("RViz is not installed or has no display; going on without it.")

    def add_player(self, module: str, arguments: Mapping[str, object], loop: bool) -> None:
        words = ["-m", str(__package__), module, *(f"{n}={v}" for n, v in arguments.items())]
        self.programs[PLAYER] = Program(PLAYER, None, sys.executable, words)
        self.programs[NODE].environment[playback.VARIABLE] = (
            playback.LOOP if loop else playback.ONCE
        )

    def after_exit(self, name: str, code: int) -> tuple[str, bool]:
        """What to say, and whether to end the launch. Raises if it has failed."""
        self._ended.add(name)
        if PLAYER not in self.programs:
            return "", False  # part of a robot's launch, which is not ours to end
        if code and name != RVIZ:
            raise RuntimeError(f"the {name} failed (exit code {code}); its reason is above")
        if name == PLAYER and RVIZ in self.programs.keys() - self._ended:
            return "The recording has ended. Close RViz, or press Ctrl-C.", False
        return "", not code or PLAYER in self._ended


def on_a_robot(given: Given) -> Plan:
    inputs = [("imu/data_raw", given["imu_topic"]), ("imu/mag", given["mag_topic"])]
    inputs.append(("odom", given["odom_topic"]))
    return Plan(given, _flag(given, "use_sim_time") if given["use_sim_time"] else None, inputs)


def demo(given: Given) -> Plan:
    plan = Plan(given, use_sim_time=None)
    plan.add_player("simulated_imu", {}, loop=False)
    return plan


def replay(given: Given) -> Plan:
    # Not so on a robot, where an including launch file's own odom_topic would turn it on.
    implied = {"use_odom": True} if given["odom_topic"] else {}
    plan, loop = Plan(given, use_sim_time=True, implied=implied), _flag(given, "loop")
    arguments = {
        "bag": Path(given["bag"]).expanduser().resolve(),
        "imu_topic": given["imu_topic"],
        "mag_topic": given["mag_topic"],
        "odom_topic": given["odom_topic"],
        "rate": _rate(given["rate"]),
        "loop": str(loop).lower(),
        **{n: str(plan.settings[n]).lower() for n in _FOR_REPLAY},
    }
    plan.add_player("replay", arguments, loop)
    return plan


def _flag(given: Given, name: str) -> bool:
    text = given[name].strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false; got {text!r}")
    return text in ("true", "1")


def _rate(text: str) -> float:
    with suppress(ValueError):
        if 1e-3 <= float(text) <= math.inf:
            return float(text)
    raise ValueError(f"rate must be a number from 0.001 up, as in rate:=2; got {text!r}")


def _from_files(files: list[Path], given: Given) -> dict[str, Any]:
    # An including launch file's namespace counts unless ours is absolute.
    outer = "" if given["namespace"].startswith("/") else given.get("ros_namespace", "")
    with suppress(ValueError):  # the node reports what is wrong with the file
        for path in files:
            node = f"/{outer}/{given['namespace']}/{NODE_NAME}"
            return read_parameter_file(path, lambda _: None, node)
    return {}


def _as_files(section: str, values: Mapping[str, object]) -> list[Path]:
    """JSON is YAML in which ROS cannot take a frame named 1e3 or y for anything but text."""
    if not values:
        return []
    with NamedTemporaryFile(
        "w", encoding="utf-8", prefix="launch_arguments_", delete=False
    ) as file:
        json.dump({section: {"ros__parameters": values}}, file, ensure_ascii=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return [Path(file.name)]
