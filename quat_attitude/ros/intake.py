"""Takes raw messages without rclpy's executor, which costs more than the whole filter.

This uses rclpy's internals, which `fast_path` tests first. If the thread is not started, the same
callbacks run on the standard executor.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock, Thread
from typing import Any, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node

from .fast_path import new_wait_set
from .process import Stop

_WAIT_NANOSECONDS = 200_000_000
# Waking up costs more than integrating a sample, so the thread sleeps while no output is due. The
# sleep is kept short, in case the stamps run faster than the wall clock, or the attitude jumps.
_LONGEST_NAP_SECONDS = 0.02
_LEAST_DEPTH = 200  # of a queue, to allow sleeping: five times what arrives in one sleep at 2 kHz
_BATCH = 64  # messages of one topic, before the other topics are served


class Idle(NamedTuple):
    seconds: float  # from the latest sample until the next output is due
    period: float  # s between two samples


def nap_seconds(idle: Idle, received: float, taking_began: float, now: float) -> float:
    """How long to sleep after the queue was emptied, to be awake when the next output is due.

    `received` is when the middleware says that the last sample arrived. Fast DDS records that.
    Cyclone DDS gives zero, or the time of the take. Then the sample may be a whole period old.
    """
    arrival = received if 0.0 < received < taking_began else now - idle.period
    return min(max(arrival + idle.seconds - now, 0.0), _LONGEST_NAP_SECONDS)


class _HiddenGroup(MutuallyExclusiveCallbackGroup):
    """Hides its subscriptions and their QoS events from the executor. With Fast DDS, an executor
    that waits for such an event also wakes up for every message."""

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

    def start(
        self, imu: Any, accel: Any, aids: list[Any], idle: Callable[[], Idle | None], stop: Stop
    ) -> None:
        """Serve the subscriptions from a thread. `accel` may be None."""
        self._group.hidden = True
        _calm_dds_timers()
        arguments = (imu, accel, aids, idle, stop)
        self._thread = Thread(target=self._run, args=arguments, name="samples")
        self._thread.start()

    def drain(self, subscription: Any, most: int) -> None:
        """Handle a subscription's queued messages, unless the executor serves it."""
        if self.fast:
            _take(subscription, most)

    def join(self) -> bool:
        """Wait for the thread after a stop, and return False if it has failed."""
        if self._thread:
            self._thread.join()
        return self.fast or not self._thread

    def _run(
        self,
        imu: Any,
        accel: Any,
        aids: list[Any],
        find_idle: Callable[[], Idle | None],
        stop: Stop,
    ) -> None:
        deep = min(item.qos_profile.depth for item in (imu, *aids)) >= _LEAST_DEPTH
        try:
            wait_set, idle = new_wait_set(self._node), None
            while not stop.requested:
                wait_set.clear_entities()
                wait_set.add_subscription(imu.handle)
                if accel:
                    wait_set.add_subscription(accel.handle)
                wait_set.wait(_WAIT_NANOSECONDS)
                # Only the IMU wakes this thread. The aids' queued messages are handled first.
                for aid in aids:
                    _take(aid, _BATCH)
                if accel:
                    _take(accel, _BATCH)
                taking_began = time.time()
                received = _take(imu, _BATCH if idle else 1)
                idle = find_idle() if deep else None
                if idle and received is not None:
                    time.sleep(nap_seconds(idle, received, taking_began, time.time()))
        except BaseException:
            self._group.hidden = False
            stop.request()
            raise


def _calm_dds_timers() -> None:
    """Each reliable publish wakes Fast DDS's timer thread, which preempts ours and then blocks on
    the writer's lock. That costs ten context switches a sample. A batch thread does not preempt."""
    if sys.platform == "linux":
        with suppress(OSError):
            for task in Path("/proc/self/task").iterdir():
                thread = int(task.name)
                ordinary = os.sched_getscheduler(thread) == os.SCHED_OTHER
                if ordinary and (task / "comm").read_text().startswith("dds.ev."):
                    os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))


def _take(subscription: Any, most: int) -> float | None:
    """The last message's time of reception, if taking it left the queue empty."""
    take, kind = subscription.handle.take_message, subscription.msg_type
    callback, last = subscription.callback, None
    for _ in range(most):
        if not (taken := take(kind, True)):
            return last["received_timestamp"] / 1e9 if last else None
        data, last = taken
        callback(data)
    return None
