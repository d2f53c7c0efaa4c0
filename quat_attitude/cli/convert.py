"""`quat-attitude convert`."""

import argparse
import re

from ..rotation import conventions
from .console import warn

ABOUT = "write an attitude in another convention"


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--from", dest="source", required=True, help=conventions.CHOICES)
    add("--to", dest="target", required=True, help="likewise")
    add("--degrees", action="store_true", help="angles in and out are in degrees")
    add("values", nargs="+", metavar="VALUE")


def run(arguments: argparse.Namespace) -> None:
    texts = re.findall(r"[^\s,;\[\]()]+", " ".join(arguments.values).replace("−", "-"))
    try:
        values = [float(text) for text in texts]
    except ValueError as error:
        raise ValueError(f"expected numbers; {error}") from None
    result = conventions.convert_labelled(
        values, arguments.source, arguments.target, arguments.degrees
    )
    print(" ".join(f"{round(value, 12) + 0.0:.12g}" for value in result.values.tolist()))
    if result.gimbal_lock:
        warn("gimbal lock: the first and last angle turn about the same axis")
