"""Results as Markdown tables."""

from collections.abc import Sequence


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, ["-" * width for width in widths], *rows):
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print(flush=True)


def check(what: str, value: float, low: float | None = None, high: float | None = None) -> bool:
    """Print a figure beside its target, and say whether it is met."""
    met = (low is None or value >= low) and (high is None or value <= high)
    target = " and ".join(
        f"{word} {bound:g}"
        for word, bound in (("at least", low), ("at most", high))
        if bound is not None
    )
    print(f"{what}: {value:.3g} ({target}: {'met' if met else 'MISSED'})", flush=True)
    return met
