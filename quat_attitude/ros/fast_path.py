"""Tests the internals of rclpy that `intake` and `outputs` use, by sending one message."""

import time
from contextlib import ExitStack
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ..messages import cdr

# The underscore hides it from `ros2 topic list` and from recorders.
_TOPIC = "~/_fast_path_test"
_LONGEST_SECONDS = 3.0
_WAIT_NANOSECONDS = 100_000_000


def new_wait_set(node: Node) -> Any:
    """With room for the IMU's subscriptions."""
    from rclpy.impl.implementation_singleton import rclpy_implementation

    return rclpy_implementation.WaitSet(2, 0, 0, 0, 0, 0, node.context.handle)


def obstacle(node: Node) -> str:
    """Why the fast path cannot be used with this rclpy; empty if it can."""
    qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    with ExitStack() as stack:
        subscription = node.create_subscription(Vector3Stamped, _TOPIC, len, qos, raw=True)
        stack.callback(node.destroy_subscription, subscription)
        publisher = node.create_publisher(Vector3Stamped, _TOPIC, qos)
        stack.callback(node.destroy_publisher, publisher)
        try:
            return _round_trip(node, publisher, subscription)
        except Exception as error:  # internals may change in any way
            return f"rclpy's internals have changed: {error!r}"


def _round_trip(node: Node, publisher: Any, subscription: Any) -> str:
    sent = cdr.vector(1, "test", (1.0, 2.0, 3.0))
    publisher.handle.publish_raw(sent)
    wait_set, deadline = new_wait_set(node), time.monotonic() + _LONGEST_SECONDS
    taken = None
    while not taken:
        if time.monotonic() > deadline:
            return "a test message to the node itself did not arrive"
        wait_set.clear_entities()
        wait_set.add_subscription(subscription.handle)
        wait_set.wait(_WAIT_NANOSECONDS)
        taken = subscription.handle.take_message(subscription.msg_type, True)
    data, info = taken
    as_expected = (
        isinstance(data, bytes)
        and data.startswith(sent)  # a middleware may pad it
        and isinstance(info["received_timestamp"], int)
        and subscription.callback is len
        and subscription.qos_profile.depth == 1
        and publisher.handle.get_subscription_count() >= 0
    )
    return "" if as_expected else "rclpy's internals have changed: a test message came back wrong"
