"""Subscribes to the topics of the aids that are on."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from ..aids import inputs_of, turned_on
from ..aids.declaration import Input, MessageType
from ..samples import AidSample
from ..settings import Settings
from .decoding import decode_aid, message_class

# From a message class, a topic and a callback for bytes, makes the subscription.
Subscribe = Callable[[Any, str, Callable[[bytes], None]], Any]


class AidTopics:
    def __init__(
        self,
        node: Node,
        settings: Settings,
        subscribe: Subscribe,
        receive: Callable[[AidSample | None], None],
    ) -> None:
        """`receive` gets None for a message that cannot be decoded."""
        self._node, self._subscribe, self._receive = node, subscribe, receive
        self.subscriptions: list[Any] = []
        for source in inputs_of(turned_on(settings)):
            self._listen(source, source.types[0])

    def _listen(self, source: Input, kind: MessageType) -> None:
        callback = partial(self._on_message, kind)
        self.subscriptions.append(self._subscribe(message_class(kind.name), source.topic, callback))

    def _on_message(self, kind: MessageType, data: bytes) -> None:
        self._receive(decode_aid(data, kind))
