"""Which of a bag's topics hold an aid's readings."""

import re
from collections.abc import Collection, Mapping

from ...aids.declaration import Declaration, Input
from ...messages.kinds import IMU, VECTOR
from ..recording import Choices
from .sources import Source, choose, not_recorded, offered
from .storage import Topic


class AidSources:
    def __init__(
        self, topics: Mapping[str, Topic], choices: Choices, imu: Collection[Source]
    ) -> None:
        """`imu` has the IMU's own sources."""
        self._topics, self._choices, self._imu = topics, choices, imu

    def of(self, aid: Declaration) -> dict[Input, Source]:
        """The source of each of the aid's inputs that the bag has. Raises if one is ambiguous or
        does not exist."""
        found = {}
        for source in aid.inputs:
            options, wanted = self.options(aid, source), self._choices.topic_of(source)
            kinds = " or ".join(kind.name for kind in source.types)
            if wanted.lower() == "none":
                continue
            if wanted and not options:
                raise not_recorded(self._topics, kinds)
            if options:
                found[source] = choose(options, kinds, wanted, source.flag)
        return found

    def options(self, aid: Declaration, source: Input) -> list[Source]:
        """If the user named a topic, all that could be named. Otherwise, the automatic choices."""
        wanted, topics = self._choices.topic_of(source), self._topics
        kinds = [kind.name for kind in source.types]
        # Reading a custom message needs rosbags. A bag with a standard Imu must open without it.
        inside_imu = aid.part_of_imu and any(
            topics[imu.topic].kind not in (IMU, VECTOR) for imu in self._imu
        )
        if not (wanted or inside_imu):
            topics = {name: topic for name, topic in topics.items() if topic.kind in kinds}
        if not source.from_vector:
            topics = {name: topic for name, topic in topics.items() if topic.kind != VECTOR}
        by_name = {s.name: s for kind in kinds for s in offered(topics, kind, wanted)}
        return [
            option
            for name, option in by_name.items()
            if wanted or (re.search(source.likely_names, name.lower()) and option not in self._imu)
        ]
