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

from ..aids import AIDS, inputs_of
from ..parameters import typed
from ..parameters.sections import NODE_NAME, values_for
from ..parameters.sources import LAST_SECTION, merged, sources_in
from ..settings import ABOUT, DEFAULTS
from ..simulation.simulator import DRIVE, SCENES, SWAY
from . import demo_faults, playback
from .rviz import has_rviz, rviz_config

Given = Mapping[str, Any]  # launch's configurations: the arguments, and what launch_ros keeps there

NODE, PLAYER, RVIZ = "attitude_node", "player", "rviz2"
_FLAGS = ("true", "false", "1", "0")
_LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")
_INHERITED = (
    "A launch file that includes this one passes all its arguments on. If that is the cause, "
    "start attitude_node directly from that file; docs/integration.md shows how."
)
# These override a robot's parameter file. A player sends rates and accelerations together, and what
# is learned from it must not replace what the robot has learned.
_WITH_A_PLAYER = {"separate_accel": False, "state_file": ""}


@dataclass
class Program:
    name: str
    package: str | None
    executable: str
    arguments: list[str] = field(default_factory=list)
    parameter_files: list[Path] = field(default_factory=list)
    remappings: list[tuple[str, str]] = field(default_factory=list)
    respawn: bool = False


class Plan:
    """The node, and RViz if it is wanted."""

    def __init__(
        self,
        given: Given,
        use_sim_time: bool | None,
        remappings: Sequence[tuple[str, str]] = (),
        implied: Mapping[str, object] | None = None,
    ) -> None:
        """`implied` settings override the parameter file, and launch arguments override them."""
        self.namespace = given["namespace"]
        self.notes: list[str] = []
        self.log_level = self.lenient(given, "log_level", _LOG_LEVELS)
        self._ended: set[str] = set()
        explicit = dict(implied or {})
        explicit |= {name: typed(name, given[name]) for name in ABOUT if given[name]}
        clock = {} if use_sim_time is None else {"use_sim_time": use_sim_time}
        files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
        if files and not files[0].is_file():
            raise ValueError(f"params_file {given['params_file']!r} does not exist")
        self.settings = {**DEFAULTS, **_configured(files, given), **explicit}
        node = Program(NODE, "quat_attitude", NODE)
        node.parameter_files = files + _as_files(LAST_SECTION, {**explicit, **clock})
        topics = [*remappings, ("imu/data", given["output_topic"])]
        node.remappings = [(old, new) for old, new in topics if new and new != old]
        self.programs = {NODE: node}
        if _flag(given, "rviz") and has_rviz():
            view = ["-d", str(rviz_config()), "-f", self._frame_of_markers()]
            self.programs[RVIZ] = Program(RVIZ, RVIZ, RVIZ, view, _as_files("/**", clock))
        elif _flag(given, "rviz"):
            self.notes.append("RViz is not installed or has no display; continuing without it.")

    def _frame_of_markers(self) -> str:
        """Without the node's TF, the markers are drawn in base_frame."""
        base = "" if self.settings["publish_tf"] else self.settings["base_frame"]
        return str(base or self.settings["fixed_frame"])

    def lenient(self, given: Given, name: str, choices: Sequence[str]) -> str:
        """The argument's value, or empty if it is invalid. Other packages' launch files use the
        same names, and their values must not end a robot's launch."""
        text = str(given[name]).strip().lower()
        if text and text not in choices:
            self.notes.append(f"Ignoring {name} {given[name]!r}; it takes {', '.join(choices)}.")
        return text if text in choices else ""

    def add_player(self, module: str, arguments: Mapping[str, object], mode: str) -> None:
        """`mode` is the node's playback parameter. If it is empty, the node acts as on a robot."""
        words = ["-m", str(__package__), module, *(f"{n}={v}" for n, v in arguments.items())]
        self.programs[PLAYER] = Program(PLAYER, None, sys.executable, words)
        self.programs[NODE].parameter_files += _as_files(LAST_SECTION, {playback.PARAMETER: mode})

    def after_exit(self, name: str, code: int) -> tuple[str, bool]:
        """A message to log, and whether to end the launch. Raises if the program has failed."""
        self._ended.add(name)
        if PLAYER not in self.programs:
            return "", False  # this is part of a robot's launch, which must keep running
        if code and name != RVIZ:
            raise RuntimeError(f"the {name} failed (exit code {code}); its reason is above")
        if name == PLAYER and RVIZ in self.programs.keys() - self._ended:
            return "The recording has ended. Close RViz, or press Ctrl-C.", False
        return "", not code or PLAYER in self._ended


def aid_arguments(replaying: bool) -> dict[str, tuple[str, str]]:
    """The default and the description of each launch argument that names an aid's topic."""
    arguments = {}
    for aid in AIDS:
        for source in aid.inputs:
            default = "" if replaying else source.launch_default
            only_names = aid.part_of_imu or default
            use = f"for {aid.switch}" if only_names else f"naming it turns {aid.switch} on"
            arguments[source.option] = (default, f"The topic of {source.about}; {use}.")
    return arguments


def on_a_robot(given: Given) -> Plan:
    inputs = [("imu/data_raw", given["imu_topic"]), ("imu/accel", given["accel_topic"])]
    inputs += [(source.topic, given[source.option]) for source in inputs_of()]
    # An including launch file's own odom_topic, say, must not turn an aid on.
    implied = {
        aid.switch: True
        for aid in AIDS
        if any(given[source.option] and not source.launch_default for source in aid.inputs)
    }
    if given["accel_topic"]:
        implied["separate_accel"] = True
    try:
        clock = _flag(given, "use_sim_time") if given["use_sim_time"] else None
        plan = Plan(given, clock, inputs, implied)
    except ValueError as error:
        raise ValueError(f"{error}. {_INHERITED}") from None
    node = plan.programs[NODE]
    node.respawn = plan.lenient(given, "respawn", _FLAGS) in ("true", "1")
    if node.respawn and not plan.settings["state_file"]:
        plan.notes.append("respawn is on without a state_file, so yaw is lost at each restart.")
    taken = [f"{n}:={given[n]}" for n in ("namespace", "params_file", *ABOUT) if given[n]]
    taken += [f"{old} is {new}" for old, new in node.remappings]
    if taken:
        plan.notes.append(f"The attitude node takes from launch arguments: {', '.join(taken)}")
    if given["namespace"] and f"/{given.get('ros_namespace')}".endswith(f"/{given['namespace']}"):
        plan.notes.append(
            f"namespace {given['namespace']!r} is already pushed, so it applies twice. {_INHERITED}"
        )
    return plan


def demo(given: Given) -> Plan:
    fault, scene = given["fault"], given["scene"] or SWAY
    if scene not in SCENES:
        raise ValueError(f"scene must be one of {', '.join(SCENES)}; got {scene!r}")
    of_scene = {"use_gnss": True, "moves_along_x": True} if scene == DRIVE else {}
    plan = Plan(given, use_sim_time=None, implied={**_WITH_A_PLAYER, **of_scene})
    if fault and fault not in demo_faults.FAULTS:
        raise ValueError(f"fault must be one of {', '.join(demo_faults.FAULTS)}; got {fault!r}")
    mode = "" if fault == demo_faults.STOPPED else playback.ONCE  # playback hides a stopped input
    plan.add_player("simulated_imu", {"fault": fault, "scene": scene}, mode)
    return plan


def replay(given: Given) -> Plan:
    implied = {
        aid.switch: True
        for aid in AIDS
        if not aid.part_of_imu and any(given[source.option] for source in aid.inputs)
    }
    plan = Plan(given, use_sim_time=True, implied={**_WITH_A_PLAYER, **implied})
    loop = _flag(given, "loop")
    passed_on = [*(aid.switch for aid in AIDS), "gyro_unit", "accel_unit"]
    arguments = {
        "bag": Path(given["bag"]).expanduser().resolve(),
        "imu_topic": given["imu_topic"],
        "accel_topic": given["accel_topic"],
        **{source.option: given[source.option] for source in inputs_of()},
        "rate": _rate(given["rate"]),
        "loop": str(loop).lower(),
        **{n: str(plan.settings[n]).lower() for n in passed_on},
    }
    plan.add_player("replay", arguments, playback.LOOP if loop else playback.ONCE)
    return plan


def _flag(given: Given, name: str) -> bool:
    text = given[name].strip().lower()
    if text not in _FLAGS:
        raise ValueError(f"{name} must be true or false; got {text!r}")
    return text in ("true", "1")


def _rate(text: str) -> float:
    with suppress(ValueError):
        if 1e-3 <= float(text) <= math.inf:
            return float(text)
    raise ValueError(f"rate must be a number from 0.001 up, as in rate:=2; got {text!r}")


def _configured(files: list[Path], given: Given) -> dict[str, Any]:
    """What the node gets from an including launch file's set_parameter, and from its own file."""
    words = []
    for item in (*given.get("global_params", ()), *files):
        if isinstance(item, tuple):
            words += ["-p", "{}:={}".format(*item)]
        else:
            words += ["--params-file", str(item)]
    # An including launch file's namespace counts unless ours is absolute.
    outer = "" if given["namespace"].startswith("/") else given.get("ros_namespace", "")
    values = values_for(merged(sources_in(words)), f"/{outer}/{given['namespace']}/{NODE_NAME}")
    with suppress(ValueError):  # the node reports what is wrong with them
        return {name: typed(name, values[name]) for name in values.keys() & ABOUT}
    return {}


def _as_files(section: str, values: Mapping[str, object]) -> list[Path]:
    """JSON is valid YAML. It quotes all text, so ROS reads a frame named 1e3 or y as text."""
    if not values:
        return []
    with NamedTemporaryFile(
        "w", encoding="utf-8", prefix="launch_arguments_", delete=False
    ) as file:
        json.dump({section: {"ros__parameters": values}}, file, ensure_ascii=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return [Path(file.name)]
