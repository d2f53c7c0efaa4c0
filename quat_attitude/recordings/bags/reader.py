"""A bag as a recording."""

import heapq
import tempfile
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, starmap
from operator import attrgetter
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from ...aids import inputs_of
from ...aids.declaration import Declaration, Input
from ...messages.kinds import IMU, VECTOR
from ...samples import ImuBatch, ImuSample, Sample, Transform
from ...screening.pairing import LONGEST_HOLD, AccelSample, Pairing, by_stamp
from ..recording import (
    Choices,
    Recording,
    RecordingError,
    TransformChange,
    Warn,
    no_samples,
    with_changes,
)
from .aid_sources import AidSources
from .decoding import Decoder, one_by_one
from .files import bag_files, listed_files, open_storages
from .sim_time import CLOCK, CLOCK_TOPIC, SimTime
from .sources import Source, choose_imu
from .static_transforms import StaticTransforms, read_static, static_topics
from .storage import Message, Topic

_PEEK = 200  # messages that show what a topic holds
_ARRIVAL = attrgetter("arrival")


class BagRecording(Recording):
    kind = "bag"

    def __init__(self, path: Path, choices: Choices, warn: Warn) -> None:
        super().__init__()
        if choices.columns or choices.units or choices.sample_rate:
            raise RecordingError(
                "--column, --unit and --sample-rate are for CSV; for a bag use --topic, "
                "--odom-topic, or -p with gyro_unit, accel_unit or constant_dt"
            )
        self._choices, self._warn = choices, warn
        self._scratch = tempfile.TemporaryDirectory(prefix="quat_attitude_")
        try:
            self._open(path)
        except BaseException:
            self.close()
            raise

    def _open(self, path: Path) -> None:
        files = bag_files(path)
        self.files = [*files, (path if path.is_dir() else path.parent) / "metadata.yaml"]
        if path.is_dir():
            files = listed_files(path / "metadata.yaml", files, self._warn)
        if len(files) > 1:
            self.notes.append(f"read {len(files)} files, {files[0].name} to {files[-1].name}")
        storages = open_storages(files, Path(self._scratch.name), self._warn)
        self._storages = {storage: storage.topics() for storage in storages}
        self._topics = {name: t for topics in self._storages.values() for name, t in topics.items()}
        self._gyro, self._accel = choose_imu(self._imu_topics(), self._choices, self._peek)
        self.source = self._gyro.name
        if self._accel:
            self.notes.append(f"acceleration from {self._accel.name} (--accel-topic overrides)")
        imu = [source for source in (self._gyro, self._accel) if source]
        self._aids = AidSources(self._topics, self._choices, imu)
        for aid in self._choices.named:
            self._aids.of(aid)  # a wrong name is refused at once

    def samples(self, aids: Collection[Declaration] = ()) -> Iterator[Sample]:
        imu = self._decoded(self._gyro)
        if self._accel:
            imu = self._joined(self._accel)
        elif self._topics[self._gyro.topic].kind == VECTOR:
            imu = (sample._replace(accel=None) for sample in imu)
        if self._choices.accel_sign < 0:
            imu = (s._replace(accel=s.accel and tuple(-value for value in s.accel)) for s in imu)
        others = [
            self._decoded(source, its_input)
            for aid in aids
            for its_input, source in self._aids.of(aid).items()
        ]
        return heapq.merge(*others, imu, key=_ARRIVAL) if others else imu

    def imu_batches(self) -> Iterator[Sample | ImuBatch]:
        if (
            self._accel
            or self._topics[self._gyro.topic].kind != IMU
            or self._choices.accel_sign < 0
        ):
            return super().imu_batches()
        return chain.from_iterable(
            [part] if isinstance(part, ImuBatch) else part
            for part in self._decoded_batches(self._gyro)
        )

    def source_of(self, aid: Declaration) -> str:
        return " and ".join(source.name for source in self._aids.of(aid).values())

    def offers(self, aid: Declaration) -> list[str]:
        options = self._aids.options(aid, aid.inputs[0])
        if aid.is_live:
            heads = self._peek(options, aid.inputs[0])
            options = [source for source, samples in heads if any(map(aid.is_live, samples))]
        return [source.name for source in options]

    def transforms(self) -> list[Transform]:
        return self._static.first

    def transform_changes(self) -> list[TransformChange]:
        return self._static.changes

    @cached_property
    def _static(self) -> StaticTransforms:
        names = static_topics(self._topics, self._gyro.topic, self._warn)
        return read_static(self._storages, names, self._warn)

    def sim_time(self) -> SimTime | None:
        topic = self._topics.get(CLOCK_TOPIC)
        if topic and topic.kind == CLOCK:
            return SimTime(self._batches(CLOCK_TOPIC))
        return None

    def progress(self) -> float:
        sizes = {storage: storage.path.stat().st_size for storage in self._storages}
        done = (size * storage.progress(self._gyro.topic) for storage, size in sizes.items())
        return sum(done) / sum(sizes.values())

    def expected_samples(self, so_far: int) -> float:
        """Uses the index. The bytes read are no guide, since other topics start and stop."""
        return max(so_far, self._indexed_samples)

    @cached_property
    def _indexed_samples(self) -> int:
        topic = self._gyro.topic
        return sum(storage.count(topic) for storage, has in self._storages.items() if topic in has)

    def close(self) -> None:
        self._scratch.cleanup()

    def _imu_topics(self) -> dict[str, Topic]:
        """Without those on which an aid's readings come as Imu messages."""
        taken = {
            (self._choices.topic_of(source) or source.topic).strip("/")
            for source in inputs_of()
            if any(kind.name == IMU for kind in source.types)
        } - {self._choices.topic.strip("/")}
        others = {name: t for name, t in self._topics.items() if name.strip("/") not in taken}
        return others if any(topic.kind == IMU for topic in others.values()) else self._topics

    def _batches(self, name: str) -> Iterator[tuple[list[Message], Topic]]:
        for storage, topics in self._storages.items():
            if name in topics:
                yield from ((batch, topics[name]) for batch in storage.batches(name))

    def _peek(
        self, sources: Sequence[Source], aid: Input | None = None
    ) -> Iterator[tuple[Source, list[Any]]]:
        """The first samples of each."""
        heads: dict[str, list[tuple[list[Message], Topic]]] = {s.topic: [] for s in sources}
        for storage, topics in self._storages.items():
            wanted = [n for n in topics if n in heads and sum(len(b) for b, _ in heads[n]) < _PEEK]
            for name, batch in storage.heads(wanted, _PEEK).items():
                heads[name] += [(batch, topics[name])] if batch else []
        for source in sources:
            decode = Decoder(source.fields, source.kind, aid)
            yield source, list(one_by_one(starmap(decode, heads[source.topic])))

    @cached_property
    def _unstamped(self) -> bool:
        """Whether the driver leaves the stamps zero. A single zero stamp is a valid time."""
        [(_, samples)] = self._peek([self._gyro])
        if unstamped := [sample.stamp for sample in samples[:2]] == [0, 0]:
            self._warn(
                f"Stamps are zero on {self.source}; using the time of recording. Make the driver "
                "set header.stamp."
            )
        return unstamped

    def _stamped(self, part: ImuBatch | list[Any]) -> ImuBatch | list[Sample]:
        """Replaces zero stamps by recording times. Unlike in the node, that includes the first."""
        if isinstance(part, ImuBatch):
            if not part.stamps.all() and self._unstamped:
                return part._replace(stamps=np.where(part.stamps, part.stamps, part.arrivals))
        elif not all(sample.stamp for sample in part) and self._unstamped:
            return [sample._replace(stamp=sample.stamp or sample.arrival) for sample in part]
        return part

    def _decoded(self, source: Source, aid: Input | None = None) -> Iterator[Any]:
        return one_by_one(self._decoded_batches(source, aid))

    def _decoded_batches(
        self, source: Source, aid: Input | None = None
    ) -> Iterator[ImuBatch | list[Sample]]:
        decode, count = Decoder(source.fields, source.kind, aid), 0
        is_gyro = source == self._gyro and not aid
        for batch, topic in self._batches(source.topic):
            count += len(batch)
            part = decode(batch, topic)
            yield self._stamped(part) if is_gyro else part
        if count == decode.unreadable and is_gyro:
            topic = self._topics[source.topic]
            if count:
                raise no_samples(
                    f"none of the {count} messages on {source.topic} can be decoded as "
                    f"{topic.kind}; they are marked {topic.encoding!r:.20}, and must be cdr or ros1"
                )
            damaged = any(storage.damaged for storage in self._storages)
            cause = "survived the damage" if damaged else "was recorded"
            raise no_samples(f"no message on {source.topic} {cause}")
        if decode.unreadable:
            self._warn(
                f"skipped {decode.unreadable} messages on {source.topic} that could not be decoded"
            )

    def _joined(self, accel: Source) -> Iterator[ImuSample]:
        """The rates, each with an acceleration, as the node pairs them."""
        pairing = Pairing(by_stamp if self._share_a_clock(self._gyro, accel) else _ARRIVAL)
        pairing.add_transforms(self.transforms())
        rates = with_changes(self._decoded(self._gyro), self.transform_changes())
        accels = self._decoded(accel)
        following = next(accels, None)
        for item in rates:
            if isinstance(item, Transform):
                pairing.add_transforms([item])
                continue
            while following and following.arrival <= item.arrival:
                yield from pairing.add(AccelSample(following))
                following = next(accels, None)
            yield from pairing.add(item)
        for late in islice(chain([following], accels), _PEEK) if following else ():
            yield from pairing.add(AccelSample(late))
        yield from pairing.flush()

    def _share_a_clock(self, *sources: Source) -> bool:
        """Whether their stamps lie equally far from the time of recording."""
        delays = [
            median(sample.arrival - by_stamp(sample) for sample in samples)
            for _, samples in self._peek(sources)
            if samples
        ]
        return bool(max(delays, default=0) - min(delays, default=0) < LONGEST_HOLD)
