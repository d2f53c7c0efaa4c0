"""Message types for what is not per sample, from rosbags, which is imported only when needed."""

from functools import cache
from typing import Any

from ...messages.kinds import TF


@cache
def typestore(ros1: bool = False) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if TF not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    return store


def deserialize(store: Any, data: bytes, kind: str, ros1: bool) -> Any:
    """The message, or None if the bytes are not one."""
    try:
        if not ros1:
            return store.deserialize_cdr(data, kind)
        # ROS 1 ignores any bytes after the last field, and the store's own method refuses them.
        definition = store.get_msgdef(kind)
        return definition.deserialize_ros1(data, 0, definition.cls, store)[0]
    except Exception:  # generated code, which fails in many ways on wrong bytes
        return None
