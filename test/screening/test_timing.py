"""What the stamps are taken to say about the stream."""

import re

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


BUNCHES = np.resize([0.001, 0.001, 0.028], 1500)


def test_no_constant_dt_is_advised_where_the_rate_changes():
    for later in (2 * BUNCHES, np.full(1500, 0.02)):
        t = np.cumsum([*BUNCHES, *later])
        assert "stamp_uneven" in faults(t)
        assert "constant_dt_wrong" in faults(t, constant_dt=0.015)


@pytest.mark.parametrize("steps", [BUNCHES, np.resize([0, 0.001, 0.001, 0.038], 1500)])
def test_the_advised_constant_dt_draws_no_warning(steps, caplog):
    t = 1 + np.cumsum(steps)
    assert "stamp_uneven" not in faults(t)
    advised = float(re.search(r"constant_dt to ([\d.]+)\.", caplog.text)[1])
    assert advised == pytest.approx(0.01, rel=0.05)
    assert faults(t, constant_dt=advised) == {}
