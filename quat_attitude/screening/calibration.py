"""Applies a sensor's calibration to its readings."""

from functools import lru_cache

import numpy as np

from ..rotation.scalar import ZERO, Vec
from ..samples import Covariance
from ..settings import NO_MATRIX, Matrix


class Calibration:
    """`matrix · (reading − bias)`, in SI units."""

    def __init__(self, matrix: Matrix, bias: Vec) -> None:
        self.changes = matrix != NO_MATRIX or bias != ZERO
        # The matrix's largest gain.
        self.gain = float(np.linalg.norm(np.reshape(matrix, (3, 3)), 2))
        self._matrix, self._bias = matrix, bias

    def apply(self, reading: Vec, to_si: float = 1.0) -> Vec:
        (x, y, z), (bx, by, bz) = reading, self._bias
        x, y, z = x * to_si - bx, y * to_si - by, z * to_si - bz
        a, b, c, d, e, f, g, h, i = self._matrix
        return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)

    def undo(self, calibrated: Vec) -> Vec:
        """The inverse of `apply`, in SI units."""
        x, y, z = (
            np.linalg.solve(np.reshape(self._matrix, (3, 3)), calibrated) + self._bias
        ).tolist()
        return (x, y, z)

    def spread(self, variances: Vec) -> Vec:
        """Turns variances from the sensor's own axes to the calibrated axes, keeping their size."""
        x, y, z = (np.square(self._matrix).reshape(3, 3).dot(variances) / self.gain**2).tolist()
        return (x, y, z)

    def covariance(self, stated: Covariance) -> Covariance:
        """The driver's covariance, transformed to fit the calibrated readings."""
        return stated if stated[0] == -1.0 else _transformed(stated, self._matrix)


@lru_cache(maxsize=8)
def _transformed(covariance: Covariance, matrix: Matrix) -> Covariance:
    square = np.reshape(matrix, (3, 3))
    with np.errstate(all="ignore"):
        return tuple((square @ np.reshape(covariance, (3, 3)) @ square.T).ravel().tolist())
