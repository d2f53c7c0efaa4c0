"""What the figure is given to draw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import rotation
from quat_attitude.estimation.batches import track
from quat_attitude.estimation.tracker import Tracker
from quat_attitude.recordings.reports.trace import Trace
from quat_attitude.samples import SECOND, ImuSample
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from quat_attitude.simulation import simulator
from support.motion import from_degrees

SAMPLES = list(simulator.simulated_samples(simulator.Scenario(duration=6, rest=1), 50 * SECOND))
IMU = [sample for sample in SAMPLES if isinstance(sample, ImuSample)]


def curves(samples, **settings):
    tracker = Tracker(Settings(**settings), Health())
    trace = Trace(tracker)
    for block in track(tracker, samples):
        for start in range(0, len(block), 100):
            trace.add(block[start : start + 100])
    return trace.curves()


@pytest.mark.parametrize(("use_mag", "apart"), [(False, 0), (True, 70)])
def test_the_devices_yaw_is_aligned_only_where_ours_has_no_north(use_mag, apart):
    turned = [
        s._replace(orientation=tuple(rotation.multiply(from_degrees(0, 0, 70), s.orientation)))
        if isinstance(s, ImuSample)
        else s
        for s in SAMPLES
    ]
    drawn = curves(turned, use_mag=use_mag)
    assert_allclose((drawn.recorded_rpy - drawn.rpy + 180)[-1] % 360 - 180, [0, 0, apart], atol=3)
    assert drawn.yaw_aligned != use_mag


def test_a_placeholder_orientation_is_left_out():
    drawn = curves([sample._replace(orientation=(1.0, 0.0, 0.0, 0.0)) for sample in IMU])
    assert np.isnan(drawn.recorded_rpy).all()


def test_warnings_are_placed_where_they_happened():
    before = [sample._replace(stamp=sample.stamp + 10**18) for sample in IMU]
    bad = [*IMU[:200], IMU[200]._replace(gyro=(np.nan, 0, 0)), *IMU[201:450], *IMU[455:]]
    warnings = curves(before + bad).warnings
    expected = {"time_reset": 6, "gyro_invalid": 8, "samples_missing": 10.5}
    assert warnings.keys() == expected.keys()
    for key, time in expected.items():
        assert_allclose(warnings[key], [(time, time)], atol=0.1)


def test_when_an_aid_was_used_and_when_rejected():
    scenario = simulator.Scenario(duration=20, rest=1, mag_noise=3e-7, magnet=(12, 15))
    drawn = curves(simulator.simulated_samples(scenario, 0), use_mag=True, learn_mag_bias=False)
    assert list(drawn.uses) == ["gravity", "mag"]
    accepted, rejected = drawn.uses["mag"]
    assert_allclose(max(rejected, key=lambda span: span[1] - span[0])[0], 12, atol=0.6)
    assert any(start < 5 < end for start, end in accepted)
    assert not any(start < 13.5 < end for start, end in accepted)


def test_when_an_aid_held_yaw():
    late = [s for s in SAMPLES if isinstance(s, ImuSample) or s.stamp > 53 * SECOND]
    assert curves(late).holds_yaw == {}
    [(name, spans)] = curves(late, use_mag=True, learn_mag_bias=False).holds_yaw.items()
    assert name == "mag"
    assert_allclose([spans[0][0], spans[-1][1]], [3.3, 6], atol=0.3)
