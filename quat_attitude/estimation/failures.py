"""Detects a defect in the filter, so that the estimate can restart after it."""

from math import isfinite
from pathlib import Path
from traceback import extract_tb

from ..filtering.attitude import AttitudeFilter

# A full disk or memory is not listed, because a restart would not help.
# numpy's LinAlgError is a ValueError.
FAILURES = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def check_finite(attitude: AttitudeFilter) -> None:
    belief = attitude.belief
    if not isfinite(sum(attitude.slew.path) + sum(belief.covariance) + sum(belief.gyro_bias)):
        raise FloatingPointError("the estimate is not finite")


def described(error: Exception) -> str:
    """The error as text, with the file and line in this package where it happened."""
    package = str(Path(__file__).parents[1])
    frames = extract_tb(error.__traceback__)
    frame = [frame for frame in frames if frame.filename.startswith(package)][-1]
    return f"{type(error).__name__} in {Path(frame.filename).name}:{frame.lineno}: {error!s:.100}"
