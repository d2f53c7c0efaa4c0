"""What the launch files have in common."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo
from launch_ros.actions import Node

from ..parameters import typed
from ..recordings.parameter_file import read_parameter_file
from ..settings import ABOUT, DEFAULTS
from .tools import has_rviz, rviz_config


def common_arguments(rviz: bool) -> list[Any]:
    arguments = [
        DeclareLaunchArgument(
            "namespace", default_value="", description="Namespace of the node and its topics."
        ),
        DeclareLaunchArgument(
            "params_file",
            default_value="",
            description="A parameter file; config/attitude.yaml is an example.",
        ),
        DeclareLaunchArgument(
            "rviz", default_value=str(rviz).lower(), description="Open RViz, where it is installed."
        ),
    ]
    return arguments + [
        DeclareLaunchArgument(
            name, default_value="", description=f"{about['description']} Overrides params_file."
        )
        for name, about in ABOUT.items()
    ]


def flag(context: Any, name: str) -> bool:
    text = context.launch_configurations[name].strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false; got {text!r}")
    return text in ("true", "1")


def attitude_actions(
    context: Any, remappings: list[tuple[str, str]], use_sim_time: bool | None
) -> list[Any]:
    """The node, followed by RViz if it is wanted."""
    given = context.launch_configurations
    values = {name: typed(name, given[name]) for name in ABOUT if given[name]}
    clock = {} if use_sim_time is None else {"use_sim_time": use_sim_time}
    files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
    if files and not files[0].is_file():
        raise ValueError(f"params_file {given['params_file']!r} does not exist")
    overrides = {**values, **clock}
    node = Node(
        package="quat_attitude",
        executable="attitude_node",
        namespace=given["namespace"] or None,
        parameters=[*files, overrides] if overrides else files,
        remappings=remappings,
        output="screen",
    )
    if not flag(context, "rviz"):
        return [node]
    if not has_rviz():
        return [node, LogInfo(msg="RViz is not installed or has no display; going on without it.")]
    with suppress(ValueError):  # the node reports what is wrong with the file
        values = {**(read_parameter_file(files[0], lambda _: None) if files else {}), **values}
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"] or None,
        arguments=[
            "-d",
            str(rviz_config()),
            "-f",
            values.get("fixed_frame", DEFAULTS["fixed_frame"]),
        ],
        parameters=[clock] if clock else [],
    )
    return [node, rviz]


def python_node(context: Any, module: str, *arguments: str) -> Any:
    """One of our modules, run as a process in the node's namespace."""
    return Node(
        executable=sys.executable,
        exec_name=module.rpartition(".")[2],
        arguments=["-m", module, *arguments],
        namespace=context.launch_configurations["namespace"] or None,
        output="screen",
    )
