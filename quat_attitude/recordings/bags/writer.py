"""Writes ROS 2 bags."""

import errno
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...messages.kinds import MARKERS
from ...messages.markers import Shape
from ...samples import SECOND
from ..recording import RecordingError
from .types import typestore


class BagWriter:
    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, kind: str, stamp: int, data: bytes, latched: bool = False) -> None:
        if not 0 <= stamp < SECOND << 31:
            raise RecordingError(
                f"a ROS stamp cannot hold the time {stamp / SECOND:.3f} s; write CSV, or check "
                "the time's unit"
            )
        if topic not in self._connections:
            qos = [_latched_qos()] if latched else []
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=typestore(), offered_qos_profiles=qos
            )
        self._writer.write(self._connections[topic], stamp, data)


@contextmanager
def bag_writer(path: Path) -> Iterator[BagWriter]:
    """A bare `.mcap` or `.db3` file, or else a folder with sqlite3 storage, which Humble plays."""
    from rosbags.rosbag2 import StoragePlugin, Writer

    ending = path.suffix.lower()
    plugin = StoragePlugin.MCAP if ending == ".mcap" else StoragePlugin.SQLITE3
    # rosbags puts the path into a URI as it is, so it only gets to see plain ones.
    beside = (
        None
        if re.search("[?#%\udc80-\udcff]", str(path.parent.resolve()))
        else path.parent.resolve()
    )
    with tempfile.TemporaryDirectory(dir=beside) as scratch:
        folder = Path(scratch) / re.sub(r"[^\w-]", "_", path.stem)
        # Version 8 keeps QoS in the form that every release reads.
        try:
            with Writer(folder, version=8, storage_plugin=plugin) as writer:
                yield BagWriter(writer)
        except sqlite3.OperationalError as error:
            # SQLite does not pass on the system's reason.
            raise OSError(errno.ENOSPC, f"SQLite cannot write: {error}") from None
        shutil.move(
            folder / (folder.name + ending) if ending in (".mcap", ".db3") else folder, path
        )


def _latched_qos() -> Any:
    from rosbags import interfaces as ros

    forever = ros.QosTime(0, 0)
    return ros.Qos(
        history=ros.QosHistory.KEEP_LAST,
        depth=1,
        reliability=ros.QosReliability.RELIABLE,
        durability=ros.QosDurability.TRANSIENT_LOCAL,
        deadline=forever,
        lifespan=forever,
        liveliness=ros.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=forever,
        avoid_ros_namespace_conventions=False,
    )


@lru_cache(maxsize=64)
def markers_message(shapes: tuple[Shape, ...]) -> bytes:
    types = typestore().types
    point = types["geometry_msgs/msg/Point"]
    markers = [shape.fill(_blank("visualization_msgs/msg/Marker"), point) for shape in shapes]
    return bytes(typestore().serialize_cdr(types[MARKERS](markers), MARKERS))


def _blank(kind: str) -> Any:
    """A message of zeros; rosbags' classes have no defaults."""
    from rosbags.interfaces import Nodetype

    values = []
    for _, (form, detail) in typestore().fielddefs[kind][1]:
        if form == Nodetype.NAME:
            values.append(_blank(detail))
        elif form == Nodetype.BASE:
            values.append("" if detail[0] == "string" else 0)
        else:
            values.append(np.zeros(0, dtype=np.uint8) if detail[0][0] == Nodetype.BASE else [])
    return typestore().types[kind](*values)
