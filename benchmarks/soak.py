"""2 kHz for a minute, with services called meanwhile."""

from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor

from quat_attitude.srv import ConvertAttitude, SetEuler
from tools.processes import node_command

from .load import under_load
from .report import check

RATE, SECONDS = 2000, 60


def main() -> bool:
    with under_load(node_command(), RATE) as load:
        caller, executor = rclpy.create_node("caller"), SingleThreadedExecutor()
        executor.add_node(caller)
        calls = [
            (caller.create_client(SetEuler, "attitude/set_euler"), SetEuler.Request(yaw_only=True)),
            (
                caller.create_client(ConvertAttitude, "attitude/convert"),
                ConvertAttitude.Request(source="rpy", target="px4", values=[0.0] * 3),
            ),
        ]
        for client, _ in calls:
            client.wait_for_service(10.0)
        futures: list[Any] = []
        memory = []

        def each_second() -> None:
            memory.append(load.megabytes())
            for client, request in calls:
                for _ in range(3):
                    executor.spin_once(timeout_sec=0.0)
                futures.append(client.call_async(request))

        load.run(SECONDS, each_second)
        for _ in range(2 * len(futures)):
            executor.spin_once(timeout_sec=0.01)
        executor.shutdown()
        caller.destroy_node()
    print(f"{len(load.sent)} samples, {len(futures)} service calls")
    met = [
        check("samples lost", len(load.sent) - min(map(len, load.heard.values())), high=0),
        check(
            "calls unanswered", sum(not (f.done() and f.result().success) for f in futures), high=0
        ),
        check("peak MB", max(memory), high=100),
        check("MB gained in the last 45 s", memory[-1] - memory[14], high=1),
    ]
    return all(met)
