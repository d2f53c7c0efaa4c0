"""The standard `qos_overrides` parameters, checked before rclpy applies them."""

from difflib import get_close_matches
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSPolicyKind, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

PREFIX = "qos_overrides"
_CHOICES = {
    "history": HistoryPolicy,
    "reliability": ReliabilityPolicy,
    "durability": DurabilityPolicy,
}
_POLICIES = ("depth", *_CHOICES)
_LARGEST_DEPTH = 1_000_000


def create_publisher(node: Node, kind: Any, topic: str, qos: Any) -> Any:
    """A publisher that obeys its overrides."""
    options = overridable(node, topic, "publisher")
    return node.create_publisher(kind, topic, qos, qos_overriding_options=options)


def overridable(node: Node, topic: str, role: str) -> QoSOverridingOptions:
    """The options for a `publisher` or a `subscription`. Raises ValueError for a bad override."""
    for policy in _POLICIES:
        name = f"{PREFIX}.{node.resolve_topic_name(topic)}.{role}.{policy}"
        if node.has_parameter(name) and not _in_use(node, name):
            _check(name, policy, node.get_parameter(name).value)
            # rclpy declares it again, with the same value, and makes it read-only.
            node.undeclare_parameter(name)
    return QoSOverridingOptions([QoSPolicyKind[policy.upper()] for policy in _POLICIES])


def warn_of_unused(node: Node, later_topics: list[str]) -> None:
    """Call when all publishers and subscriptions exist, except perhaps those to `later_topics`."""
    for topic in later_topics:
        overridable(node, topic, "subscription")
    names = [f"{PREFIX}.{rest}" for rest in node.get_parameters_by_prefix(PREFIX)]
    used = [name for name in names if _in_use(node, name)]
    for name in sorted(set(names) - set(used)):
        node.undeclare_parameter(name)
        [nearest] = get_close_matches(name[:200], used, n=1, cutoff=0.0)
        node.get_logger().warning(
            f"Ignoring {name!r:.200}: this node has no such QoS override. The nearest is "
            f"{nearest!r}. Use the topic's full name, after remapping."
        )


def _in_use(node: Node, name: str) -> bool:
    return bool(node.describe_parameter(name).read_only)


def _check(name: str, policy: str, value: Any) -> None:
    if policy == "depth":
        valid = type(value) is int and 1 <= value <= _LARGEST_DEPTH
        expected = f"a whole number from 1 to {_LARGEST_DEPTH}"
    else:
        choices = [word.lower() for word in _CHOICES[policy].__members__]
        choices = [word for word in choices if word != "unknown" and not word.startswith("rmw_")]
        valid = isinstance(value, str) and value.lower() in choices
        expected = f"one of {', '.join(choices)}"
    if not valid:
        raise ValueError(f"{name} must be {expected}; got {value!r:.80}")
