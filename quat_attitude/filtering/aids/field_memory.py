"""The magnetometer's offset from an earlier run, and the test of whether it still holds.

A wrong offset would give a wrong north with a narrow bound, until the body turns. So the field's
horizontal and vertical parts are remembered too. They do not depend on yaw, and one reading shows
whether the old offset still gives them.
"""

from collections.abc import Mapping
from math import hypot, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np

from ...rotation.checks import Array
from ...samples import Learned
from ..kalman import Gaussian
from ..memory import group, learned_states, widened
from ..mixture import Grade
from .field_reading import FieldReading

# These are shares of the field's strength.
SAME_FIELD = 0.08  # by which a reading may differ from the remembered field
OFFSET_CHANGE = (0.01, 0.0005, 0.03)  # at once, per √s, and at most
LARGEST_SIGMA = 0.1  # of an offset that is worth expecting
# A change of the offset can pass that test, if it turns the field about the vertical.
CHANGED = (Grade(0.15, 0.15), Grade(weight=1e-3))


class RememberedOffset(NamedTuple):
    offset: Array
    grades: tuple[Grade, ...]  # of the true offset's difference from it


def learned_field(offset: Gaussian, field: Gaussian) -> dict[str, Learned]:
    """Both are in the unit of the readings, and the field is in the level frame."""
    (x, y, z), (xx, yy, zz) = field.x.tolist(), abs(field.P.diagonal()).tolist()
    return {
        "mag_offset": learned_states(offset, slice(3)),
        "mag_field": Learned((hypot(x, y), z), (sqrt((xx + yy) / 2), sqrt(zz))),
    }


class FieldMemory:
    def __init__(self, learned: Mapping[str, Learned]) -> None:
        self._offset = group(learned, "mag_offset", 3)
        self._field = group(learned, "mag_field", 2)

    def offset_that_fits(self, reading: FieldReading) -> RememberedOffset | None:
        """`reading` is in the level frame."""
        if not (self._offset and self._field):
            return None
        offset, (horizontal, vertical) = np.array(self._offset.values), self._field.values
        x, y, z = (reading.field - reading.axes.dot(offset)).tolist()
        strength = hypot(horizontal, vertical)
        if not hypot(hypot(x, y) - horizontal, z - vertical) < SAME_FIELD * strength:
            return None
        # A ground robot never learns the offset along its vertical, and north does not need it.
        sigma = median(self._offset.sigmas) / strength
        if sigma > LARGEST_SIGMA:
            return None
        unchanged = Grade(widened(sigma, self._offset.age, *OFFSET_CHANGE))
        return RememberedOffset(offset, (unchanged, *CHANGED))
