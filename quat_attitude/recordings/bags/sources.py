"""Which of a bag's topics to read."""

from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from operator import eq
from typing import NamedTuple

from ...messages.kinds import IMU, VECTOR
from ...samples import ImuSample
from ..recording import Choices, RecordingError
from .storage import Topic
from .wrapped import Fields, places

_MOST_LISTED = 60


class Source(NamedTuple):
    name: str  # the topic, with the field where its messages hold several of the kind
    topic: str
    fields: Fields = ()


def offered(topics: Mapping[str, Topic], kind: str, wanted: str = "") -> list[Source]:
    """Topics of this kind; failing those, or if another is wanted, those that hold the kind."""
    plain = [Source(name, name) for name in sorted(topics) if topics[name].kind == kind]
    if _named(plain, wanted):
        return plain
    others = []
    for name, topic in sorted(topics.items()):
        found = places(topic, kind)
        others += [Source("/".join((name, *f)) if found[1:] else name, name, f) for f in found]
        if wanted and topic.kind == VECTOR:
            others += _named([Source(name, name)], wanted)
    return plain + others


def choose(sources: Sequence[Source], kind: str, wanted: str, option: str) -> Source:
    matches = _named(sources, wanted)
    if len(matches) == 1:
        return matches[0]
    problem = f"has no {kind} topic {wanted!r}" if wanted else f"has several {kind} topics"
    names = ", ".join(source.name for source in sources)
    raise RecordingError(f"the bag {problem}; choose with {option}: {names}")


def required(topics: Mapping[str, Topic], kind: str, wanted: str) -> list[Source]:
    """As `offered`, but that there is none is an error."""
    if sources := offered(topics, kind, wanted):
        return sources
    listed = [f"{name} ({topic.kind})" for name, topic in sorted(topics.items())]
    more = f" and {len(listed) - _MOST_LISTED} more" if listed[_MOST_LISTED:] else ""
    fix = "record that topic too"
    if kind == IMU and any(topic.kind == VECTOR for topic in topics.values()):
        fix += ", or name Vector3Stamped topics with --topic (the rates) and --accel-topic"
    raise RecordingError(
        f"the bag has no {kind} messages; {fix}. It has: "
        f"{', '.join(listed[:_MOST_LISTED]) or 'no topic that can be read'}{more}"
    )


def choose_imu(
    topics: Mapping[str, Topic], choices: Choices, peek: Callable[[Source], Sequence[ImuSample]]
) -> tuple[Source, Source | None]:
    """Where the rates are, and where the acceleration is if that is elsewhere."""
    sources = required(topics, IMU, choices.topic)
    if choices.accel_topic:
        wanted = choices.accel_topic
        accel = choose(required(topics, IMU, wanted), IMU, wanted, "--accel-topic")
        others = [source for source in sources if source != accel or choices.topic]
        return choose(others or sources, IMU, choices.topic, "--topic"), accel
    imus = [source for source in sources if topics[source.topic].kind != VECTOR]
    filled = {source: _filled(peek(source)) for source in imus} if imus[1:] else {}
    gyros = [source for source in filled if filled[source] == (True, False)]
    accels = [source for source in filled if filled[source] == (False, True)]
    # Halves of one device have the most alike names.
    partners = {
        gyro: [a for a in _nearest(gyro, accels) if gyro in _nearest(a, gyros)] for gyro in gyros
    }
    halves = [] if choices.topic else [half for found in partners.values() for half in found]
    gyro = choose([s for s in sources if s not in halves], IMU, choices.topic, "--topic")
    found = partners.get(gyro)
    return gyro, choose(found, IMU, "", "--accel-topic") if found else None


def _named(sources: Sequence[Source], wanted: str) -> list[Source]:
    return [s for s in sources if not wanted or s.name.strip("/") == wanted.strip("/")]


def _filled(samples: Sequence[ImuSample]) -> tuple[bool, bool]:
    """Whether they have rates, and whether they have accelerations."""

    def reads(values: Sequence[float] | None, covariance: Sequence[float]) -> bool:
        return covariance[0] != -1.0 and any(abs(value) > 0 for value in values or ())

    return (
        any(reads(s.gyro, s.sensor.gyro_covariance) for s in samples),
        any(reads(s.accel, s.sensor.accel_covariance) for s in samples),
    )


def _nearest(source: Source, others: Sequence[Source]) -> list[Source]:
    parts = source.name.split("/")
    shared = [sum(takewhile(bool, map(eq, parts, other.name.split("/")))) for other in others]
    return [other for other, count in zip(others, shared, strict=True) if count == max(shared)]
