"""Finds standard messages, or their fields, inside custom ones, by the bag's definitions."""

import re
from collections.abc import Iterator
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...messages.kinds import IMU, MAG
from .storage import Topic
from .types import deserialize

Fields = tuple[str, ...]  # the names that lead from a message to a part of it

_DEEPEST = 3
# A driver's own type counts as a standard one if it has a header and these vectors.
_VECTORS = {IMU: ("angular_velocity", "linear_acceleration"), MAG: ("magnetic_field",)}
_COVARIANCES = [f"{name}_covariance" for name in ("orientation", *_VECTORS[IMU])]
_NO_ORIENTATION = SimpleNamespace(x=0.0, y=0.0, z=0.0, w=0.0)


def places(topic: Topic, kind: str) -> list[Fields]:
    """Wherever the topic's messages hold one of this kind, or a list of them."""
    package, _, name = kind.split("/")
    words = "|".join([f"{package}/(msg/)?{name}", *_VECTORS.get(kind, ())])
    named = re.search(rf"\b({words})\b", topic.definition)
    store = _typestore(topic) if named and topic.kind != kind else None
    return list(_places(store, topic.kind, kind, ())) if store else []


def unwrap(data: bytes, topic: Topic, fields: Fields) -> list[Any] | None:
    """The parts at that place, or None if the bytes cannot be decoded."""
    store = _typestore(topic)
    message = store and deserialize(store, data, topic.kind, topic.ros1)
    return list(_parts(message, fields, None)) if message else None


@lru_cache(maxsize=16)
def _typestore(topic: Topic) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.EMPTY)
    try:
        store.register(get_types_from_msg(topic.definition, topic.kind))
    except Exception:  # a parser and generated code, which fail in many ways on a wrong text
        return None
    return store


def _places(store: Any, outer: str, kind: str, fields: Fields) -> Iterator[Fields]:
    from rosbags.interfaces import Nodetype

    if outer == kind or _has_fields_of(store, outer, kind):
        yield fields
    elif len(fields) < _DEEPEST and outer in store.fielddefs:
        for name, (form, detail) in store.fielddefs[outer][1]:
            if form in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                form, detail = detail[0]
            if form == Nodetype.NAME:
                yield from _places(store, detail, kind, (*fields, name))


def _has_fields_of(store: Any, own: str, kind: str) -> bool:
    if kind not in _VECTORS or own not in store.fielddefs:
        return False
    types = {name: detail for name, (_, detail) in store.fielddefs[own][1]}
    vectors = all(types.get(name) == "geometry_msgs/msg/Vector3" for name in _VECTORS[kind])
    return vectors and types.get("header") == "std_msgs/msg/Header"


def _completed(message: Any) -> Any:
    """With an unknown orientation or covariance, where a driver's own type has no such field."""
    if not all(hasattr(message, name) for name in _VECTORS[IMU]):
        return message
    fields = {name: getattr(message, name) for name in message.__dataclass_fields__}
    if getattr(fields.get("orientation"), "__msgtype__", "") != "geometry_msgs/msg/Quaternion":
        fields["orientation"] = _NO_ORIENTATION
    for name in _COVARIANCES:
        if not (isinstance(value := fields.get(name), np.ndarray) and value.shape == (9,)):
            fields[name] = np.zeros(9)
    return SimpleNamespace(**fields)


def _parts(message: Any, fields: Fields, outer: Any) -> Iterator[Any]:
    """Drivers often fill only the outer header, so it supplies what the inner one lacks."""
    header = getattr(message, "header", None)
    if not (hasattr(header, "stamp") and hasattr(header, "frame_id")):
        header = outer
    elif header and outer:
        header.frame_id = header.frame_id or outer.frame_id
        if not (header.stamp.sec or header.stamp.nanosec):
            header.stamp = outer.stamp
    if not fields:
        yield _completed(message)
        return
    inner = getattr(message, fields[0])
    for part in inner if isinstance(inner, list) else [inner]:
        yield from _parts(part, fields[1:], header)
