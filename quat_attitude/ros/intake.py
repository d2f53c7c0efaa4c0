"""Takes raw messages past rclpy's executor, which costs more than the whole filter.

This leans on rclpy's internals. If they are not as expected, the same callbacks run on the
standard executor.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock, Thread
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node

from .process import Stop

_WAIT_NANOSECONDS = 200_000_000
# Waking costs more than a sample's sums, so while no output is due, samples are left to queue up.
# A nap is too short to matter where stamps outrun the wall clock, or a jump is to be shown at once.
_LONGEST_NAP_SECONDS = 0.02
_LEAST_DEPTH = 200  # of a queue, for naps: five times what one leaves there at 2 kHz
_BATCH = 64  # messages of one topic, before the others have their turn


class _HiddenGroup(MutuallyExclusiveCallbackGroup):
    """Keeps the executor off its subscriptions, and off their QoS events: with Fast DDS, waiting
    for an event also wakes for every message."""

    hidden = False

    def can_execute(self, entity: Any) -> bool:
        return not self.hidden and super().can_execute(entity)


class Intake:
    """Subscriptions whose callbacks get bytes, and run while holding `lock`."""

    def __init__(self, node: Node, lock: Lock) -> None:
        self._node, self._lock = node, lock
        self._group = _HiddenGroup()
        self._thread: Thread | None = None

    @property
    def fast(self) -> bool:
        return self._group.hidden

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[bytes], None], qos: Any, **options: Any
    ) -> Any:
        def locked(data: bytes) -> None:
            with self._lock:
                callback(data)

        return self._node.create_subscription(
            kind, topic, locked, qos, callback_group=self._group, raw=True, **options
        )

    def start(self, imu: Any, aids: list[Any], idle: Callable[[], float], stop: Stop) -> str:
        """Serve the subscriptions from a thread. If that cannot be done, say why.

        `idle` gives the seconds from the latest sample until the next output is due.
        """
        try:
            from rclpy.impl.implementation_singleton import rclpy_implementation

            wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, self._node.context.handle)
            self._serve(wait_set, imu, aids, 0, 1)
        except (ImportError, AttributeError, TypeError) as error:
            return str(error)
        self._group.hidden = True
        _calm_dds_timers()
        arguments = (wait_set, imu, aids, idle, stop)
        self._thread = Thread(target=self._run, args=arguments, name="samples")
        self._thread.start()
        return ""

    def drain(self, subscription: Any, most: int) -> None:
        """Handle what a subscription has queued, unless the executor does."""
        if self.fast:
            _take(subscription, most)

    def join(self) -> bool:
        """Wait for the thread after a stop, and say whether it ended well."""
        if self._thread:
            self._thread.join()
        return self.fast or not self._thread

    def _run(
        self, wait_set: Any, imu: Any, aids: list[Any], idle: Callable[[], float], stop: Stop
    ) -> None:
        deep = min(item.qos_profile.depth for item in (imu, *aids)) >= _LEAST_DEPTH
        try:
            seconds = 0.0
            while not stop.requested:
                arrival = self._serve(
                    wait_set, imu, aids, _WAIT_NANOSECONDS, _BATCH if seconds else 1
                )
                seconds = idle() if deep else 0.0
                if seconds and arrival:
                    left = arrival + seconds - time.time()
                    time.sleep(min(max(left, 0.0), _LONGEST_NAP_SECONDS))
        except BaseException:
            self._group.hidden = False
            stop.request()
            raise

    def _serve(self, wait_set: Any, imu: Any, aids: list[Any], timeout: int, most: int) -> float:
        wait_set.clear_entities()
        wait_set.add_subscription(imu.handle)
        wait_set.wait(timeout)
        # The aids are never waited for; what they have sent goes first.
        for aid in aids:
            _take(aid, _BATCH)
        return _take(imu, most)


def _calm_dds_timers() -> None:
    """Each reliable publish wakes Fast DDS's timer thread, which cuts in, meets the writer's lock
    and hands back: ten context switches a sample. As a batch thread it waits its turn instead."""
    if sys.platform == "linux":
        with suppress(OSError):
            for task in Path("/proc/self/task").iterdir():
                thread = int(task.name)
                ordinary = os.sched_getscheduler(thread) == os.SCHED_OTHER
                if ordinary and (task / "comm").read_text().startswith("dds.ev."):
                    os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))


def _take(subscription: Any, most: int) -> float:
    """When the last message arrived, if that left the queue empty; else zero."""
    take, kind = subscription.handle.take_message, subscription.msg_type
    callback, last = subscription.callback, None
    for _ in range(most):
        if not (taken := take(kind, True)):
            # Not every middleware notes the time.
            return (last["received_timestamp"] / 1e9 or time.time()) if last else 0.0
        data, last = taken
        callback(data)
    return 0.0
