"""What real receivers get wrong in their messages is named, and the estimate carries on."""

from math import inf, nan

import pytest

from quat_attitude.aids.gnss_messages import NAV_SAT_FIX
from quat_attitude.estimation.batches import track
from quat_attitude.estimation.blocks import Block
from quat_attitude.estimation.tracker import Tracker
from quat_attitude.samples import SECOND, FixSample, GnssVelocitySample, YawSample
from quat_attitude.screening.geodesy import Track
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from support.outdoors import START, WITH_GNSS, WITH_YAW, heading_error

RECEIVER = (FixSample, GnssVelocitySample)


def run(trial, kinds, spoil, seconds=(0, inf)):
    """The faults, and the heading error at the end."""
    aid = "use_gnss" if trial is WITH_GNSS else "use_yaw_reference"
    tracker = Tracker(Settings(**{aid: True}, moves_along_x=True), Health())
    first, last = (START + bound * SECOND for bound in seconds)
    samples = (
        spoil(sample) if isinstance(sample, kinds) and first <= sample.stamp < last else sample
        for sample in trial.samples(START)
    )
    wxyz = Block.join(list(track(tracker, samples))).wxyz
    return tracker.health.by_name().keys(), heading_error(wxyz)[-1]


@pytest.mark.parametrize(
    ("kind", "fields", "fault"),
    [
        (FixSample, {"has_fix": False, "place": (1.0, 2.0, 3.0)}, "gnss_no_fix"),
        (FixSample, {"place": (0.0, 0.0, 0.0)}, "gnss_invalid"),
        (FixSample, {"place": (nan, nan, nan)}, "gnss_invalid"),
        (FixSample, {"place": (48e7, 11e7, 0.0)}, "gnss_invalid"),
        (FixSample, {"sigma": (inf, 1e-300, nan)}, None),
        (GnssVelocitySample, {"velocity": (1e9, 0.0, 0.0)}, "gnss_invalid"),
        (GnssVelocitySample, {"velocity": (nan, nan, 0.0)}, None),
        (YawSample, {"orientation": (0.0, 0.0, 0.0, 0.0)}, "yaw_reference_invalid"),
        (YawSample, {"orientation": (1.0, 0, 0, 0), "variance": 1000}, "yaw_reference_invalid"),
    ],
)
def test_three_seconds_of_bad_readings(kind, fields, fault):
    trial = WITH_YAW if kind is YawSample else WITH_GNSS
    faults, error = run(trial, kind, lambda sample: sample._replace(**fields), (12, 15))
    assert faults == ({fault} if fault else set())
    assert error < 3


@pytest.mark.parametrize("seconds", [-1e9, -18, 5, 18, 3600])
def test_a_receiver_on_another_clock(seconds):
    shift = round(seconds * SECOND)
    faults, error = run(WITH_GNSS, RECEIVER, lambda s: s._replace(stamp=s.stamp + shift))
    assert "gnss_clock" in faults
    assert error < 3


def test_an_outside_yaw_on_another_clock():
    faults, error = run(WITH_YAW, YawSample, lambda s: s._replace(stamp=s.stamp + 99 * SECOND))
    assert "yaw_reference_clock" in faults
    assert error < 3


def test_a_receiver_that_does_not_stamp():
    assert run(WITH_GNSS, RECEIVER, lambda sample: sample._replace(stamp=0))[1] < 3


def test_the_180th_meridian_makes_no_difference():
    def moved(sample):
        latitude, longitude, altitude = sample.place
        return sample._replace(place=(latitude, (longitude - 10.9999) % 360 - 180, altitude))

    longitudes = [moved(s).place[1] for s in WITH_GNSS.samples(START) if isinstance(s, FixSample)]
    assert min(longitudes) < 0 < max(longitudes)
    faults, error = run(WITH_GNSS, FixSample, moved)
    assert not faults
    assert error == pytest.approx(run(WITH_GNSS, (), None)[1], abs=1e-3)


def test_north_stays_true_after_500_km():
    path = Track()
    for step in range(901):
        before = path.step_to(60.0, step / 100)
    east, north = path.step_to(60.001, 9.0)
    assert before == pytest.approx((502_200, 0), abs=10)
    assert (east - before[0], north - before[1]) == pytest.approx((0, 111.41), abs=0.01)


def test_a_fix_survives_its_own_encoding():
    sample = FixSample(START, (48.0, 11.0, 500.0), (0.5, 2.0, 4.0), "gps", None, False)
    assert NAV_SAT_FIX.read(NAV_SAT_FIX.write(sample), None) == sample
