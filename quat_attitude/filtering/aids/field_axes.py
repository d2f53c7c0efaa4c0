"""Notices a magnetometer whose axes are not the gyro's.

With the right axes, the readings turned by the gyro hold still, apart from an offset. That is
tried for each way of exchanging and reversing the axes.
"""

import numpy as np

from ...rotation.arrangements import TURNS
from ...rotation.checks import Array
from .field_reading import FieldReading

_BLOCK = 20  # readings: short enough for the gyro's drift not to matter
_MEMORY = 0.85  # share of the evidence kept from one block to the next
_LEAST_TURN = 0.1  # rad, root mean square, for a block to count
# Wrong: the axes as given leave this share of the readings' changes unexplained, and others
# leave less than this share of that.
_UNEXPLAINED, _BETTER = 0.2, 0.25
_CLEARED = 0.6

_TURNS = TURNS.reshape(len(TURNS), -1)


class FieldAxes:
    def __init__(self) -> None:
        self.wrong = False
        self._block: list[FieldReading] = []
        self._normal: Array = np.zeros((12, 12))
        self._blocks = 0.0

    def observe(self, reading: FieldReading) -> None:
        """In the strapdown frame or the level one."""
        self._block.append(reading)
        if len(self._block) == _BLOCK:
            block, self._block = self._block, []
            axes = np.array([each.axes for each in block])
            self._add(axes, np.array([each.raw for each in block]))

    def _add(self, axes: Array, readings: Array) -> None:
        changes = float(np.square(readings - readings.mean(axis=0)).sum())
        if axes.var(axis=0).sum() < 2 * _LEAST_TURN**2 or not changes:
            return
        # The turned reading is linear in the arrangement's nine entries and in the offset.
        products = (axes[..., None] * readings[:, None, None]).reshape(-1, 3, 9)
        terms = np.concatenate([products, axes], axis=2)
        terms = (terms - terms.mean(axis=0)).reshape(-1, 12)
        self._normal = normal = _MEMORY * self._normal + terms.T.dot(terms) / changes
        self._blocks = _MEMORY * self._blocks + 1
        offsets = np.linalg.pinv(normal[9:, 9:], hermitian=True)
        left = normal[:9, :9] - normal[:9, 9:].dot(offsets).dot(normal[9:, :9])
        unexplained = (_TURNS.dot(left) * _TURNS).sum(axis=1) / self._blocks
        given, best = float(unexplained[0]), float(unexplained.min())
        if self._blocks > 1:
            share = _CLEARED if self.wrong else _BETTER
            self.wrong = best < share * given and (self.wrong or given > _UNEXPLAINED)
