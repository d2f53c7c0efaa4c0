"""The settings as ROS parameters."""

import sys
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..parameters import is_ros_parameter, typed
from ..parameters.sources import sources_in, surprises
from ..settings import ABOUT, DEFAULTS, Settings, unknown_name


def declare_settings(node: Node) -> Settings:
    """For a node that was made with `automatically_declare_parameters_from_overrides`, which is
    rclpy's public way to show all that was given. Raises ValueError for a bad value."""
    for text in surprises(sources_in(sys.argv), node.get_fully_qualified_name()):
        node.get_logger().warning(text)
    given = _take_given(node)
    for name in given:
        if name not in ABOUT:
            node.get_logger().warning(f"Ignoring an {unknown_name(name)}.")

    defaults = {**DEFAULTS, "child_frame": f"{node.get_namespace()}/attitude".lstrip("/")}
    values = {name: given.get(name, default) for name, default in defaults.items()}
    if isinstance(values["child_frame"], str) and not values["child_frame"].strip("/ "):
        values["child_frame"] = defaults["child_frame"]
    settings = Settings().changed({name: typed(name, value) for name, value in values.items()})
    if settings.imu_in_base_frame and not settings.base_frame:
        node.get_logger().warning(
            "imu_in_base_frame has no effect without base_frame. Set that too, e.g. to base_link."
        )
    for name, about in ABOUT.items():
        value = getattr(settings, name)
        if name.endswith("_frame") and not about["choices"] and given.get(name, value) != value:
            node.get_logger().warning(
                f"{name} {given[name]!r} is not a valid tf2 name; using {value!r}."
            )
        descriptor = ParameterDescriptor(
            description=about["description"],
            additional_constraints=", ".join(about["choices"]),
            read_only=not about["live"],
            # So that 0 and "1e-5" are taken as numbers, and our own refusal names the choices.
            dynamic_typing=about["live"],
        )
        node.declare_parameter(name, _plain(value), descriptor, ignore_override=True)
    return settings


def accept_changes(
    node: Node, current: Callable[[], Settings], apply: Callable[[Settings], None]
) -> None:
    """Check a request as a whole before any of it takes effect."""

    def on_set(parameters: list[Any]) -> Any:
        try:
            # `ros2 param set` sends 1e-5 and [0, 0, 1.57] as strings.
            values = {p.name: typed(p.name, p.value) for p in parameters if p.name in ABOUT}
            settings = current().changed(values)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        # rclpy stores this very list, so the parameters keep their types.
        parameters[:] = [
            Parameter(p.name, value=_plain(values[p.name])) if p.name in values else p
            for p in parameters
        ]
        if values:
            apply(settings)
            node.get_logger().info(
                "Now " + ", ".join(f"{name}={getattr(settings, name)!r}" for name in values)
            )
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def _take_given(node: Node) -> dict[str, Any]:
    """The parameters that the user has given, without ROS's own. They are undeclared again."""
    use_sim_time = node.get_parameter("use_sim_time").value
    if not isinstance(use_sim_time, bool):
        raise ValueError(f"use_sim_time must be true or false; got {use_sim_time!r:.80}")
    declared = node.get_parameters_by_prefix("")
    given = {name: p.value for name, p in declared.items() if not is_ros_parameter(name)}
    for name in given:
        node.undeclare_parameter(name)
    return given


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
