"""Which of a bag's topics to read."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from ...messages.kinds import IMU, VECTOR
from ...samples import ImuSample
from ...screening.pairing import filled, names_an_accelerometer
from ..recording import Choices, RecordingError
from .storage import Topic
from .wrapped import Fields, places

_MOST_LISTED = 60


class Source(NamedTuple):
    name: str  # the topic, with the field where its messages hold several of the kind
    topic: str
    fields: Fields = ()
    kind: str = IMU  # of the messages, or of what they hold


Peek = Callable[[Sequence[Source]], Iterable[tuple[Source, Sequence[ImuSample]]]]


def offered(topics: Mapping[str, Topic], kind: str, wanted: str = "") -> list[Source]:
    """Topics of this kind. If there are none, or another is wanted, topics that contain it."""
    plain = [Source(name, name, (), kind) for name in sorted(topics) if topics[name].kind == kind]
    if _named(plain, wanted):
        return plain
    others = []
    for name, topic in sorted(topics.items()):
        found = places(topic, kind)
        others += [
            Source("/".join((name, *f)) if found[1:] else name, name, f, kind) for f in found
        ]
        if wanted and topic.kind == VECTOR:
            others += _named([Source(name, name, (), kind)], wanted)
    return plain + others


def choose(sources: Sequence[Source], kind: str, wanted: str, option: str) -> Source:
    matches = _named(sources, wanted)
    if len(matches) == 1:
        return matches[0]
    problem = f"has no {kind} topic {wanted!r}" if wanted else f"has several {kind} topics"
    names = _listed([source.name for source in sources])
    raise RecordingError(f"the bag {problem}; choose with {option}: {names}")


def required(topics: Mapping[str, Topic], kind: str, wanted: str) -> list[Source]:
    """Like `offered`, but raises if there is none."""
    if sources := offered(topics, kind, wanted):
        return sources
    raise not_recorded(topics, kind)


def not_recorded(topics: Mapping[str, Topic], kind: str) -> RecordingError:
    listed = _listed([f"{name} ({topic.kind})" for name, topic in sorted(topics.items())])
    fix = "record that topic too"
    if kind == IMU and any(topic.kind == VECTOR for topic in topics.values()):
        fix += ", or name Vector3Stamped topics with --topic (the rates) and --accel-topic"
    return RecordingError(
        f"the bag has no {kind} messages; {fix}. It has: {listed or 'no topic that can be read'}"
    )


def choose_imu(
    topics: Mapping[str, Topic], choices: Choices, peek: Peek
) -> tuple[Source, Source | None]:
    """Where the rates are, and where the acceleration is if that is elsewhere."""
    sources = required(topics, IMU, choices.topic)
    if choices.accel_topic:
        wanted = choices.accel_topic
        accel = choose(required(topics, IMU, wanted), IMU, wanted, "--accel-topic")
        others = [source for source in sources if source != accel or choices.topic]
        return choose(others or sources, IMU, choices.topic, "--topic"), accel
    imus = [source for source in sources if topics[source.topic].kind != VECTOR]
    if choices.topic and imus[1:]:
        gyro = choose(sources, IMU, choices.topic, "--topic")
        if any(all(filled(samples)) for _, samples in peek([gyro])):
            return gyro, None
    holds = {source: filled(samples) for source, samples in peek(imus)} if imus[1:] else {}
    gyros = [source for source in holds if holds[source] == (True, False)]
    accels = [source for source in holds if holds[source] == (False, True)]
    # The gyro and accelerometer topics of one device have the most similar names.
    by_start = defaultdict(list)
    for accel, start in _shared_starts(accels, gyros):
        by_start[start].append(accel)
    starts = dict(_shared_starts(gyros, accels))
    paired = set() if choices.topic else set(starts.values())
    halves = {half for start in paired for half in by_start[start]}
    gyro = choose([s for s in sources if s not in halves], IMU, choices.topic, "--topic")
    for rates, start in starts.items():
        if gyro in by_start[start] and names_an_accelerometer(gyro.name):
            raise RecordingError(
                f"{gyro.name} has only accelerations, and {rates.name} has the rates; choose that "
                f"one, with --topic {rates.name}"
            )
    found = by_start[starts[gyro]] if gyro in starts else []
    return gyro, choose(found, IMU, "", "--accel-topic") if found else None


def _named(sources: Sequence[Source], wanted: str) -> list[Source]:
    return [s for s in sources if not wanted or s.name.strip("/") == wanted.strip("/")]


def _shared_starts(
    sources: Sequence[Source], others: Sequence[Source]
) -> Iterator[tuple[Source, str]]:
    """With each, the most parts at the start of its name that one of the others has too."""

    def starts(source: Source) -> Iterator[str]:
        return accumulate((f"{part}/" for part in source.name.split("/")), initial="")

    known = {start for other in others for start in starts(other)}
    for source in sources:
        yield source, max(known.intersection(starts(source)), key=len, default="")


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if names[_MOST_LISTED:] else ""
    return ", ".join(names[:_MOST_LISTED]) + more
