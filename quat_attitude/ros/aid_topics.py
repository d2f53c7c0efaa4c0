"""Subscribes to the topics of the aids that are on."""

from collections.abc import Callable
from functools import partial
from threading import Lock
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ..aids import inputs_of, turned_on
from ..aids.declaration import Input, MessageType
from ..samples import AidSample
from ..settings import Settings
from .decoding import decode_aid, message_class

# From a message class, a topic and a callback for bytes, makes the subscription.
Subscribe = Callable[[Any, str, Callable[[bytes], None]], Any]
Receive = Callable[[AidSample | None], None]  # None for a message that cannot be decoded

_LAST_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class AidTopics:
    def __init__(
        self, node: Node, settings: Settings, subscribe: Subscribe, receive: Receive, lock: Lock
    ) -> None:
        """`receive` is only called while holding `lock`."""
        self.subscriptions: list[Any] = []
        self._node, self._subscribe, self._receive, self._lock = node, subscribe, receive, lock
        self._latched: list[tuple[_Listener, Any]] = []
        inputs = inputs_of(turned_on(settings))
        # DDS gives a topic one type, so if several are allowed, the publisher must be seen.
        self._unseen = [source for source in inputs if source.types[1:]]
        for source in inputs:
            if source not in self._unseen:
                self._listen(source, source.types[0])
        self.look_for_publishers()

    def look_for_publishers(self) -> list[str]:
        """Call once a second, without the lock. Returns warnings about wrong message types."""
        for listener, subscription in list(self._latched):
            if listener.heard:
                self._latched.remove((listener, subscription))
                self._node.destroy_subscription(subscription)
        return list(filter(None, map(self._look_for, list(self._unseen))))

    def _look_for(self, source: Input) -> str:
        publishers = self._node.get_publishers_info_by_topic(source.topic)  # rclpy remaps it
        offered = {info.topic_type for info in publishers}
        kind = next((kind for kind in source.types if kind.name in offered), None)
        if not kind:
            return self._wrong_type(source, offered) if offered else ""
        self._unseen.remove(source)
        listener = self._listen(source, kind)
        if any(info.qos_profile.durability == _LAST_LATCHED.durability for info in publishers):
            # One subscription cannot both get a latched message and suit every later publisher.
            callback = partial(listener.on_latched, self._lock)
            subscription = self._node.create_subscription(
                message_class(kind.name), source.topic, callback, _LAST_LATCHED, raw=True
            )
            self._latched.append((listener, subscription))
        return ""

    def _listen(self, source: Input, kind: MessageType) -> "_Listener":
        listener = _Listener(kind, self._receive)
        subscription = self._subscribe(message_class(kind.name), source.topic, listener.on_message)
        self.subscriptions.append(subscription)
        return listener

    def _wrong_type(self, source: Input, offered: set[str]) -> str:
        return (
            f"{self._node.resolve_topic_name(source.topic)} is not used: its type is "
            f"{', '.join(sorted(offered))}, not {' or '.join(kind.name for kind in source.types)}."
        )


class _Listener:
    """Decodes one topic. A latched message counts only as the first, and only once."""

    def __init__(self, kind: MessageType, receive: Receive) -> None:
        self.heard = False
        self._kind, self._receive = kind, receive
        self._latched = b""

    def on_message(self, data: bytes) -> None:
        latched, self._latched, self.heard = self._latched, b"", True
        if data != latched:
            self._receive(decode_aid(data, self._kind))

    def on_latched(self, lock: Lock, data: bytes) -> None:
        with lock:
            if not self.heard:
                self.on_message(data)
                self._latched = data
