"""Turns the launch files' plans into `launch` actions."""

from collections.abc import Callable
from functools import partial
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    LogInfo,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
)
from launch.events import Shutdown
from launch_ros.actions import Node

from ..settings import ABOUT
from .launch_plan import Given, Plan

# Each launch argument's default, or None if it is required, and its description.
Arguments = dict[str, tuple[str | None, str]]

# Without a delay, a node that cannot start would keep one core busy.
_RESPAWN_SECONDS = 2.0


def describe(make_plan: Callable[[Given], Plan], own: Arguments, rviz: bool) -> Any:
    arguments: Arguments = {
        **own,
        "output_topic": ("imu/data", "The Imu topic that the node publishes."),
        "namespace": ("", "Namespace of the node and its topics."),
        "params_file": ("", "A parameter file; config/attitude.yaml is an example."),
        "log_level": ("", "debug, info, warn, error or fatal."),
        "rviz": (str(rviz).lower(), "Open RViz, where it is installed."),
        **{n: ("", f"{about['description']} Overrides params_file.") for n, about in ABOUT.items()},
    }
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    start = OpaqueFunction(function=lambda c: _actions(make_plan(c.launch_configurations)))
    # Without a scope, our defaults would become those of every launch file after this one.
    return LaunchDescription(
        [PushLaunchConfigurations(), *declarations, start, PopLaunchConfigurations()]
    )


def _actions(plan: Plan) -> list[Any]:
    return [LogInfo(msg=note) for note in plan.notes] + [
        Node(
            package=program.package,
            executable=program.executable,
            exec_name=program.name,
            namespace=plan.namespace or None,
            arguments=program.arguments,
            ros_arguments=["--log-level", plan.log_level] if plan.log_level else None,
            respawn=program.respawn,
            respawn_delay=_RESPAWN_SECONDS,
            parameters=program.parameter_files,
            remappings=program.remappings,
            output="screen",
            on_exit=partial(_on_exit, plan, program.name),
        )
        for program in plan.programs.values()
    ]


def _on_exit(plan: Plan, name: str, event: Any, context: Any) -> list[Any]:
    if context.is_shutdown:
        return []
    # A failure raises an exception, since only that gives `ros2 launch` an exit code of 1.
    text, end = plan.after_exit(name, event.returncode)
    if end:
        return [EmitEvent(event=Shutdown(reason=f"{name} has ended"))]
    return [LogInfo(msg=text)] if text else []
