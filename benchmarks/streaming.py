"""Time grows with a bag's length, and memory does not."""

import tempfile
from pathlib import Path

from .offline import estimate_command, measure, write_long_bag
from .report import check, print_table


def main() -> bool:
    results = {}
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            bag = Path(folder) / "long.db3"
            write_long_bag(bag, hours)
            [results[hours]] = measure(estimate_command(bag))
    print_table(
        ["Hours", "CPU seconds", "Peak MB"],
        [[str(h), f"{s:.0f}", f"{mb:.0f}"] for h, (s, mb) in results.items()],
    )
    linear = check("ten hours ÷ one hour", results[10][0] / results[1][0], high=11.5)
    return check("peak MB", results[10][1], high=300) and linear
