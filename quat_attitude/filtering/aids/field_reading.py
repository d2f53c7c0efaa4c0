"""One window's magnetometer readings, each turned by the attitude at its own stamp."""

from typing import NamedTuple

import numpy as np

from ...rotation import scalar
from ...rotation.checks import Array
from ...samples import SECOND
from ..aid import Readings
from ..history import History


class FieldReading(NamedTuple):
    """Means over the readings. The first three are in the strapdown frame, until `turned`."""

    field: Array
    axes: Array  # the body's, as columns
    rate: Array  # the body's angular velocity
    raw: Array  # the field in the body
    lag: float  # s that have been allowed for

    def turned(self, matrix: Array) -> "FieldReading":
        field, axes, rate, raw, lag = self
        return FieldReading(matrix.dot(field), matrix.dot(axes), matrix.dot(rate), raw, lag)


def mean_reading(readings: Readings, history: History, lag: float) -> FieldReading:
    """For a magnetometer whose readings trail their stamps by about `lag` seconds."""
    count = len(readings)
    delay = round(lag * SECOND)
    rows = [history.nearest(stamp - delay) for stamp, _ in readings]
    rotations = np.array([scalar.matrix(history.attitudes[row]) for row in rows]) / count
    fields = np.array([field for _, field in readings])
    mean_stamp = sum(stamp for stamp, _ in readings) // count
    mean_sample_stamp = sum(history.stamps[row] for row in rows) // count
    return FieldReading(
        field=np.einsum("nij,nj->i", rotations, fields),
        axes=rotations.sum(axis=0),
        rate=np.array(history.rate_at(mean_sample_stamp)),
        raw=fields.sum(axis=0) / count,
        lag=(mean_stamp - mean_sample_stamp) / SECOND,
    )
