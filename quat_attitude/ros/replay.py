"""The player of replay.launch.py. Its arguments come from `launch_plan`, as name=value."""

import re
import shlex
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node

from ..aids import AIDS, inputs_of
from ..aids.declaration import Declaration
from ..parameters.sections import NODE_NAME
from ..recordings.opening import open_recording
from ..recordings.recording import Choices, Recording, RecordingError
from .player import PLAYER_NAME, Player
from .process import Stop, ros_process

_LAUNCH_ARGUMENTS = {
    "--topic": "imu_topic:=",
    "--accel-topic": "accel_topic:=",
    **{s.flag: f"{s.option}:=" for s in inputs_of()},
}
_FLAG = re.compile(r"(?<![^\s(`])--[a-z]+(?:-[a-z]+)*")
# The node needs far less than this to work through a full queue.
_CATCH_UP_SECONDS = 5.0


def in_launch_terms(text: str, bag: str) -> str:
    """A message that was written for the command line, as one line for `ros2 launch`."""
    for flag, argument in _LAUNCH_ARGUMENTS.items():
        text = re.sub(rf"(?<![^\s(`]){flag}(?![\w-])( (?=[/A-Z])|:(?= ))?", argument, text)
    text = re.sub(r"(?<!\S)-p (?=\w+:=)", "", text)
    ours = text.partition("convert it with")[0]  # the rest is another program's command
    if flags := list(dict.fromkeys(_FLAG.findall(ours))):
        text += (
            f". replay.launch.py has no argument for {' or '.join(flags)}: start `ros2 launch "
            "quat_attitude attitude.launch.py use_sim_time:=true rviz:=true`, and add the option "
            f"to `quat-attitude play {shlex.quote(bag)} --clock`"
        )
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class _Replay:
    def __init__(self, given: dict[str, str]) -> None:
        self._given, self._log = given, get_logger(PLAYER_NAME)
        self._on = [aid for aid in AIDS if given[aid.switch] == "true"]
        self._taken = 0  # samples, by the node's own count

    def run(self, ros_args: list[str]) -> int:
        given = self._given
        choices = Choices(
            given["imu_topic"],
            accel_topic=given["accel_topic"],
            aid_topics={source: given[source.option] for source in inputs_of()},
            needed=[aid for aid in self._on if not aid.part_of_imu],
        )
        try:
            with ros_process(ros_args) as stop, ExitStack() as stack:
                # First, since processes that appear together find each other soonest.
                node = Node(PLAYER_NAME)
                stack.callback(node.destroy_node)
                with open_recording(Path(given["bag"]), choices, self._warn) as recording:
                    self._play(node, recording, stop)
        except ModuleNotFoundError as error:
            problem = f"this recording needs the Python package {error.name}; install it with pip"
        except (ValueError, OSError) as error:
            problem = str(error)
        else:
            return 0
        self._log.error(in_launch_terms(problem, given["bag"]))
        return 1

    def _play(self, node: Node, recording: Recording, stop: Stop) -> None:
        self._check_units(recording)
        given = self._given
        aids = [aid for aid in AIDS if self._plays(recording, aid)]
        sources = [recording.note_on(aid) for aid in self._on if not aid.part_of_imu]
        for note in recording.notes + sources:
            # Nothing is wrong, so remarks on the command line's options are left out.
            self._log.info(in_launch_terms(re.sub(r" \(--[^()]*\)", "", note), given["bag"]))
        player = Player(node, stop, inputs_of(aids), float(given["rate"]), clock=True)
        name = f"{node.get_namespace()}/{NODE_NAME}: ".lstrip("/")
        node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda m: self._on_diagnostics(m, name), 10
        )
        player.prepare(recording.transforms(), listener=NODE_NAME)
        sent = player.play_recording(recording, aids, given["loop"] == "true")
        self._let_the_node_finish(node, sent, stop)

    def _check_units(self, recording: Recording) -> None:
        for kind, si in (("gyro", "rad/s"), ("accel", "m/s^2")):
            if recording.units.get(kind) and self._given[f"{kind}_unit"] not in (si, "auto"):
                raise RecordingError(
                    f"the file names its {kind} unit, so it is played in {si}, which the node "
                    f"would convert again; give {kind}_unit:={si}"
                )

    def _plays(self, recording: Recording, aid: Declaration) -> bool:
        """A sensor that is part of the IMU is played even if it is off, unless it is ambiguous."""
        if not aid.part_of_imu:
            return aid in self._on and bool(recording.source_of(aid))
        try:
            return bool(recording.source_of(aid))
        except RecordingError as error:
            if any(self._given[source.option] for source in aid.inputs):
                raise
            if aid in self._on:
                self._warn(f"Playing without {aid.noun}: {error}")
            return False

    def _let_the_node_finish(self, node: Node, sent: int, stop: Stop) -> None:
        """The launch ends with this process, and what the node has queued would be lost."""
        executor, deadline = SingleThreadedExecutor(), time.monotonic() + _CATCH_UP_SECONDS
        executor.add_node(node)
        while self._taken < sent and not stop.requested:
            if time.monotonic() > deadline:
                self._warn(f"The node got {self._taken} of {sent} samples; use a lower rate:=.")
                break
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()

    def _on_diagnostics(self, message: Any, name: str) -> None:
        for status in message.status:
            if status.name.startswith(name):
                values = {item.key: item.value for item in status.values}
                self._taken = int(values.get("samples_received", 0))

    def _warn(self, text: str) -> None:
        self._log.warning(in_launch_terms(text, self._given["bag"]))


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    return _Replay(dict(word.split("=", 1) for word in words[:split])).run(words[split:])
