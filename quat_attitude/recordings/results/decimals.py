"""Rows of numbers as text, a whole block at a time: formatting each number takes longer than
estimating it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...rotation.checks import Array

# Bytes of text with a row for each line, where zero stands for no character.
Text = NDArray[np.uint8]

_FOUR_DIGITS = np.frombuffer(b"".join(b"%04d" % number for number in range(10_000)), np.uint32)


def fixed_point(counts: NDArray[Any], places: int, separator: str) -> Text:
    """A table of integers that count units of the last decimal, each followed by `separator`."""
    rest = np.abs(counts)
    width = max(len(str(rest.max())), places + 1)
    groups = np.empty((*counts.shape, (width + 3) // 4), dtype=np.uint32)
    for group in reversed(range(groups.shape[-1])):
        higher = rest // 10_000
        groups[..., group] = _FOUR_DIGITS.take(rest - 10_000 * higher)
        rest = higher
    digits, whole = groups.view(np.uint8)[..., -width:], width - places

    text = np.empty((*counts.shape, width + 3), dtype=np.uint8)
    text[..., 0] = (counts < 0) * ord("-")
    text[..., 1 : whole + 1] = digits[..., :whole]
    for place in range(1, whole):
        text[..., place] *= np.abs(counts) >= 10 ** (width - place)  # no leading zeros
    text[..., whole + 1] = ord(".")
    text[..., whole + 2 : -1] = digits[..., whole:]
    text[..., -1] = ord(separator)
    return text.reshape(len(counts), -1)


def decimals(table: Array, places: int, separator: str) -> Text:
    """Likewise for finite numbers of moderate size."""
    return fixed_point(np.rint(table * 10.0**places).astype(np.int64), places, separator)


def lines(*parts: Text) -> str:
    """Side by side, with a line end in place of the last separator."""
    text = np.hstack(parts)
    text[:, -1] = ord("\n")
    return text.tobytes().translate(None, b"\0").decode("ascii")
