"""The node's CPU time at 200 Hz with a 10 Hz GNSS receiver, beside the same node without it."""

import numpy as np

from tools.processes import Process, node_command, wait_until

from .load import cpu_seconds, under_load
from .report import check, print_table

RATE, ROUNDS = 200, 3
# Seconds. The robot drives off in the first, and its heading is known in the second.
_SPELLS = {"First 10 s": 10, "Next 15 s": 15}


def _measure() -> list[list[float]]:
    """Microseconds for each sample in each spell, without and with the receiver. Both nodes take
    the same samples at once, so whatever else slows the machine slows them alike."""
    with under_load(node_command(), RATE, driving=True) as load:
        aided = Process(node_command(use_gnss=True, moves_along_x=True))
        try:
            if not (aided.says("Listening on") and wait_until(load.aids_are_heard)):
                raise SystemExit(f"the node did not start:\n{aided.log}")
            clocks = [[cpu_seconds(load.process), cpu_seconds(aided)]]
            for seconds in _SPELLS.values():
                load.run(seconds)
                clocks.append([cpu_seconds(load.process), cpu_seconds(aided)])
        finally:
            aided.stop()
    samples = RATE * np.array(list(_SPELLS.values()))
    return list(np.diff(clocks, axis=0).T / samples * 1e6)


def main() -> bool:
    rounds = np.array([_measure() for _ in range(ROUNDS)])
    without, aided = np.median(rounds, axis=0)
    ratios = np.median(rounds[:, 1] / rounds[:, 0], axis=0)
    rows = [
        ["without", *(f"{cost:.0f}" for cost in without)],
        ["with use_gnss", *(f"{cost:.0f}" for cost in aided)],
        ["ratio", *(f"{ratio:.2f}" for ratio in ratios)],
    ]
    print_table(["CPU per sample, µs", *_SPELLS], rows)
    return check("CPU with a receiver ÷ without", float(ratios.max()), high=1.3)
