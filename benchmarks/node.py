"""The node's CPU time and latency at 500 Hz, beside a plain rclpy node and the C++ filter."""

import sys
from contextlib import suppress

import numpy as np
from ament_index_python.packages import PackageNotFoundError, get_package_prefix

from tools.processes import node_command

from .load import IMU, POSE, under_load
from .report import check, print_table

RATE, SECONDS, ROUNDS = 500, 6, 5
_THINNED = "attitude_node, publish_rate 50"


def _measure(command: list[str], answer: str) -> list[float]:
    with under_load(command, RATE) as load:
        load.run(2)
        load.heard[answer].clear()
        before = load.cpu_seconds()
        load.run(SECONDS)
        cpu = (load.cpu_seconds() - before) / (RATE * SECONDS) * 1e6
        return [cpu, *np.percentile(load.latencies(answer), [50, 99])]


def main() -> bool:
    nodes = {
        "attitude_node": (node_command(), POSE),
        _THINNED: (node_command(publish_rate=50), POSE),
        "plain rclpy node": ([sys.executable, "-m", "benchmarks.plain_node"], IMU),
        "attitude_node, fast_path off": (node_command(fast_path=False), POSE),
    }
    with suppress(PackageNotFoundError):
        prefix = get_package_prefix("imu_filter_madgwick")
        program = f"{prefix}/lib/imu_filter_madgwick/imu_filter_madgwick_node"
        nodes["imu_filter_madgwick"] = ([program, "--ros-args", "-p", "use_mag:=false"], IMU)
    rounds = np.array([[_measure(*node) for node in nodes.values()] for _ in range(ROUNDS)])
    results = np.median(rounds, axis=0)
    ratios = results / results[list(nodes).index("plain rclpy node")]
    rows = [
        [name, *(f"{value:.0f} ({ratio:.2f})" for value, ratio in zip(values, shares, strict=True))]
        for name, values, shares in zip(nodes, results, ratios, strict=True)
    ]
    print_table(["µs (÷ plain node)", "CPU per sample", "Latency, median", "Latency, 99%"], rows)
    if "imu_filter_madgwick" not in nodes:
        print("imu_filter_madgwick is not installed.")
    targets = zip(
        ("CPU", "median latency", "99th percentile latency"), ratios[0], (0.42, 1, 1), strict=True
    )
    met = [check(f"{what} ÷ plain node", value, high=high) for what, value, high in targets]
    # Round by round, since the machine's speed drifts.
    shares = rounds[:, list(nodes).index(_THINNED), 0] / rounds[:, 0, 0]
    print("CPU at publish_rate 50 ÷ at full rate, by round:", *np.round(shares, 2))
    return check("its median", float(np.median(shares)), high=0.5) and all(met)
