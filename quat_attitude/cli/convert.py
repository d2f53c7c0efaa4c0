"""`quat-attitude convert`."""

import argparse
import re

from ..rotation import conventions
from .console import warn

ABOUT = "convert an attitude from one convention to another"


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--from", dest="source", required=True, help=conventions.CHOICES)
    add("--to", dest="target", required=True, help="the same choices as for --from")
    add(
        "--degrees", action="store_true", help="input and output angles are in degrees, not radians"
    )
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
