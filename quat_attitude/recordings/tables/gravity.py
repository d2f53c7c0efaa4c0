"""What the size of an acceleration shows: whether gravity is in it, and whether it is in counts."""

from collections.abc import Sequence

import numpy as np

from ...calibration.counts import power_of_two, unsigned_level
from ...settings import ACCEL_UNITS, GRAVITY
from ..recording import Counts, Question
from .series import Series
from .table import Vector

# The typical deviation of the magnitude from one g, as the logarithm of their ratio.
_LIKELY_MISFIT, _ALIKE_MISFIT = 0.5, 0.15
_USUAL_SCALES = (1000, *(2**bits for bits in range(5, 21)))  # counts per g


def showing_gravity(options: Sequence[Series]) -> list[Series]:
    """Those whose size is about one g, and about as steadily as the best."""
    misfits = [min(_misfit(option, scale) for scale in _scales(option)) for option in options]
    limit = min(min(misfits, default=0.0) + _ALIKE_MISFIT, _LIKELY_MISFIT)
    return [option for option, misfit in zip(options, misfits, strict=True) if misfit <= limit]


def lacks_gravity(accel: Series, gravity: Series) -> bool:
    """Whether it is what remains when that gravity is taken out."""
    if not len(accel.head):
        return False
    mean, expected = accel.head.mean(axis=0), gravity.head.mean(axis=0) * _scale(gravity)
    size = np.linalg.norm(expected)
    if any(np.linalg.norm(mean * scale - expected) < 0.35 * size for scale in _scales(accel)):
        return False
    return bool(np.linalg.norm(mean * (accel.factors or _scale(gravity))) < 0.5 * size)


def in_si(series: Series, gravity: Series) -> Vector:
    """For a sum. Gravity's size tells its unit, and the rest is taken to be in the same."""
    vector, scale = series.vector(), _scale(gravity)
    unit = "g" if scale[0] == GRAVITY else "m/s^2"
    return vector if vector.unit else Vector(series.columns, tuple(scale), unit)


def unscaled(gyro: Series, accel: Series | None) -> dict[str, Counts]:
    found = {}
    if accel and not accel.factors and len(accel.head):
        size = float(np.median(np.linalg.norm(accel.head, axis=1)))
        if accel.says_counts or size > (30 if _whole(accel) else 100):
            usual = min(_USUAL_SCALES, key=lambda scale: abs(size / scale - 1))
            option = f"accel={usual if abs(size / usual - 1) < 0.1 else max(round(size), 1)}/g"
            text = (
                f"the acceleration is in counts, and gravity measures about {size:.0f}; give the "
                f"scale with --unit {option}"
            )
            if centre := _centre(accel):
                text = (
                    f"the acceleration is in counts that seem centred on {centre}; subtract "
                    "that and give --unit accel=COUNTS/g, or let quat-attitude calibrate find both"
                )
                option = "accel=COUNTS/g"
            found["accel"] = Counts(Question(text, ("--unit", option)))
    # A few whole numbers may be somebody's example in rad/s.
    kinds = len(np.unique(gyro.head)) if _whole(gyro) else 0
    if not gyro.factors and (gyro.says_counts or kinds > (1 if found else 4)):
        sure = gyro.says_counts or bool(found)
        text = (
            f"the rates are {'in counts' if sure else 'whole numbers, as counts are'}; give the "
            "data sheet's scale, such as --unit gyro=16.4/dps for 16 bits over ±2000 deg/s or "
            "131/dps over ±250, or their unit, such as --unit gyro=deg/s"
        )
        if centre := _centre(gyro):
            text += f", once their centre of about {centre} is subtracted"
        found["gyro"] = Counts(Question(text, ("--unit", "gyro=COUNTS/dps")), not sure)
    return found


def _centre(series: Series) -> int:
    """The zero level of unsigned counts; otherwise zero."""
    level = unsigned_level(series.head)
    return int(power_of_two(level)[0]) if level.any() else 0


def _whole(series: Series) -> bool:
    return bool((series.head % 1 == 0).all())


def _scales(series: Series) -> list[Sequence[float]]:
    """The factors to m/s² that it may have."""
    return [series.factors] if series.factors else [(unit,) * 3 for unit in ACCEL_UNITS.values()]


def _scale(series: Series) -> Sequence[float]:
    return min(_scales(series), key=lambda scale: _misfit(series, scale))


def _misfit(series: Series, scale: Sequence[float]) -> float:
    sizes = np.linalg.norm(series.head * scale, axis=1) / GRAVITY
    sizes = sizes[sizes > 0]  # some loggers write zeros until the sensor has started
    return float(np.median(np.abs(np.log(sizes)))) if len(sizes) else np.inf
