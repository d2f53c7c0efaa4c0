"""After a defect in the filter, the estimate starts afresh and says so."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import estimate
from quat_attitude.filtering.attitude import AttitudeFilter
from quat_attitude.filtering.smoothing import Smoother
from quat_attitude.simulation.simulator import TYPICAL, simulate
from support.motion import tilt

TRIAL = simulate(replace(TYPICAL, duration=8.0, rest=1.0)).with_gap(5.0, 5.5)


def raises(attitude):
    raise np.linalg.LinAlgError("Singular matrix")


def leaves_nan(attitude):
    attitude.belief = attitude.belief._replace(gyro_bias=(np.nan,) * 3)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    ("method", "call", "defect"),
    [
        ("correct", 0, raises),
        ("correct", 30, raises),
        ("correct", 30, leaves_nan),
        ("correct", 49, raises),  # at the gap
        ("advance", 20, raises),
        ("skip", 0, raises),
    ],
)
def test_a_defect_costs_one_new_start(monkeypatch, caplog, method, call, defect, smooth):
    sound, calls = getattr(AttitudeFilter, method), count()

    def defective(self, *arguments):
        result = sound(self, *arguments)
        if next(calls) == call:
            defect(self)
        return result

    monkeypatch.setattr(AttitudeFilter, method, defective)
    result = estimate(*TRIAL.imu, smooth=smooth)
    assert result.faults["filter_failed"] == 1
    assert "was restarted" in caplog.text
    assert np.isfinite(result.gyro_bias).all()
    assert tilt(result.wxyz[-1], TRIAL.wxyz[-1]) < 5


def test_a_defect_in_smoothing_leaves_the_unsmoothed_estimate(monkeypatch):
    monkeypatch.setattr(Smoother, "finish", raises)
    result = estimate(*TRIAL.imu, smooth=True)
    assert result.faults["smoothing_failed"] == 1
    assert_allclose(result.wxyz, estimate(*TRIAL.imu).wxyz)
