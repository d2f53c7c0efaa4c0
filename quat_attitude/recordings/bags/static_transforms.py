"""A bag's static transforms, as the node of the IMU's own robot would have received them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...messages.kinds import IMU, TF
from ...messages.transforms import read_transforms
from ...samples import Transform
from ...screening.mounting import refusal
from ..recording import TransformChange, Warn
from .chunks import unzipped
from .storage import Storage, Topic

_NAME = "tf_static"
_MOST_REFUSALS = 5  # that are told


class StaticTransforms(NamedTuple):
    first: list[Transform]  # of each frame; a latched message may be recorded late
    changes: list[TransformChange]


def static_topics(topics: Mapping[str, Topic], imu_topic: str, warn: Warn) -> list[str]:
    """Those in the IMU's namespace and above it, the nearest first."""
    found = sorted(n for n, t in topics.items() if t.kind == TF and n.rpartition("/")[2] == _NAME)
    ours = [name for name in found if _covers(name, imu_topic)]
    if ours or not found:
        return sorted(ours, key=len, reverse=True)
    imus = [name for name, topic in topics.items() if topic.kind == IMU]
    if len(found) == 1 and not any(_covers(found[0], imu) for imu in imus):
        return found  # there is no other robot that it could belong to
    warn(
        f"using no static transforms: {', '.join(found):.200} is not in the namespace of "
        f"{imu_topic}, and may describe another robot. Record /tf_static, or the IMU's own"
    )
    return []


def read_static(
    storages: Mapping[Storage, Mapping[str, Topic]], names: list[str], warn: Warn
) -> StaticTransforms:
    """Where two of these topics place the same frame, only the earlier in `names` counts."""
    received: dict[str, list[TransformChange]] = {name: [] for name in names}
    for storage, topics in storages.items():
        for name, messages in storage.heads(filter(topics.get, names)).items():
            for arrival, data in messages:
                transforms = read_transforms(unzipped(data), topics[name].ros1) or ()
                received[name] += [TransformChange(arrival, each) for each in transforms]
    owners: dict[str, str] = {}
    kept: list[TransformChange] = []
    refusals: list[str] = []
    for name in names:
        for change in received[name]:
            if text := refusal(change.transform):
                refusals.append(text)
            elif owners.setdefault(change.transform.child, name) == name:
                kept.append(change)
    for text in list(dict.fromkeys(refusals))[:_MOST_REFUSALS]:
        warn(text)
    return _first_and_changes(sorted(kept, key=lambda change: change.arrival))


def _covers(static_topic: str, topic: str) -> bool:
    namespace = static_topic.lstrip("/").removesuffix(_NAME)
    return topic.lstrip("/").startswith(namespace)


def _first_and_changes(received: Iterable[TransformChange]) -> StaticTransforms:
    found = StaticTransforms([], [])
    latest: dict[str, Transform] = {}
    for change in received:
        transform = change.transform
        if transform.child not in latest:
            found.first.append(transform)
        elif transform != latest[transform.child]:
            found.changes.append(change)
        latest[transform.child] = transform
    return found
