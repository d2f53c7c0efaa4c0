"""What the stamps are taken to say about the stream."""

import numpy as np
import pytest

from quat_attitude import estimate


def faults(t, **settings):
    still = np.tile([0, 0, 9.81], (len(t), 1))
    return estimate(t, 0 * still, still, **settings).faults


@pytest.mark.parametrize("start", [5, 30, 60, 99, 150, 400])
def test_a_hole_is_counted_once_wherever_it_is(start):
    t = np.delete(np.arange(600), range(start, start + 23)) / 100
    assert faults(t) == {"samples_missing": 23}
