"""The node's CPU time at 200 Hz with a 10 Hz GNSS receiver, beside the same node without it."""

import numpy as np

from tools.processes import node_command

from .load import under_load
from .report import check, print_table

RATE, ROUNDS = 200, 3
# Seconds. The robot drives off in the first, and its heading is known in the second.
_SPELLS = {"First 10 s": 10, "Next 15 s": 15}


def _measure(use_gnss: bool) -> list[float]:
    """Microseconds for each sample, in each spell."""
    costs = []
    with under_load(node_command(use_gnss=use_gnss, moves_along_x=True), RATE, True) as load:
        for seconds in _SPELLS.values():
            before = load.cpu_seconds()
            load.run(seconds)
            costs.append((load.cpu_seconds() - before) / (RATE * seconds) * 1e6)
    return costs


def main() -> bool:
    rounds = np.array([[_measure(False), _measure(True)] for _ in range(ROUNDS)])
    without, aided = np.median(rounds, axis=0)
    ratios = np.median(rounds[:, 1] / rounds[:, 0], axis=0)
    rows = [
        ["without", *(f"{cost:.0f}" for cost in without)],
        ["with use_gnss", *(f"{cost:.0f}" for cost in aided)],
        ["ratio", *(f"{ratio:.2f}" for ratio in ratios)],
    ]
    print_table(["CPU per sample, µs", *_SPELLS], rows)
    return check("CPU with a receiver ÷ without", float(ratios.max()), high=1.3)
