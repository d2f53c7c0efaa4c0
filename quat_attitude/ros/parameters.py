"""The settings as ROS parameters."""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from ..parameters import is_ros_parameter
from ..settings import ABOUT, DEFAULTS, Settings, unknown_name


def declare_settings(node: Node) -> Settings:
    """Raises ValueError for a bad value."""
    # rclpy has no public way to see parameters that were given but are not declared.
    given = {name: p.value for name, p in getattr(node, "_parameter_overrides", {}).items()}
    for name in given:
        if name not in ABOUT and not is_ros_parameter(name):
            node.get_logger().warning(f"Ignoring an {unknown_name(name)}.")

    defaults = {**DEFAULTS, "child_frame": f"{node.get_namespace()}/attitude".lstrip("/")}
    values = {name: given.get(name, default) for name, default in defaults.items()}
    if isinstance(values["child_frame"], str) and not values["child_frame"].strip("/ "):
        values["child_frame"] = defaults["child_frame"]
    settings = Settings().changed(values)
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
            # So that 0 is taken for 0.0, and so that our own refusal names the choices.
            dynamic_typing=about["live"],
        )
        plain = list(value) if isinstance(value, tuple) else value
        node.declare_parameter(name, plain, descriptor, ignore_override=True)
    return settings


def accept_changes(
    node: Node, current: Callable[[], Settings], apply: Callable[[Settings], None]
) -> None:
    """Check a request as a whole before any of it takes effect."""

    def on_set(parameters: list[Any]) -> Any:
        values = {p.name: p.value for p in parameters if p.name in ABOUT}
        try:
            settings = current().changed(values)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if values:
            apply(settings)
            node.get_logger().info(
                "Now " + ", ".join(f"{name}={getattr(settings, name)!r}" for name in values)
            )
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)
