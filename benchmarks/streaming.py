"""Time grows with a bag's length, and memory does not."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from .offline import measure_estimate, write_long_bag
from .report import check, print_table


def main() -> bool:
    results = {}
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
            bag = Path(folder) / "long.db3"
            # A child's peak memory starts at its parent's, so the writer's must stay out of ours.
            pool.submit(write_long_bag, bag, hours).result()
            results[hours] = measure_estimate(bag)
    print_table(
        ["Hours", "Seconds", "Peak MB"],
        [[str(h), f"{s:.0f}", f"{mb:.0f}"] for h, (s, mb) in results.items()],
    )
    linear = check("ten hours ÷ one hour", results[10][0] / results[1][0], high=11.5)
    return check("peak MB", results[10][1], high=300) and linear
