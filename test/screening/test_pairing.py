"""Rates and accelerations that come apart."""

import numpy as np
import pytest

from quat_attitude.rotation.scalar import ZERO
from quat_attitude.samples import SECOND, ImuSample
from quat_attitude.screening.pairing import AccelSample, Pairing

MS = SECOND // 1000


def paired(rate_times, accel_times, delay=lambda: 0):
    """For each rate, the time of its acceleration, and how long it waited. All in ms."""
    accel_arrivals = np.maximum.accumulate([t + delay() for t in accel_times])
    events = [(t, ImuSample(t * MS, (1.0, 0.0, 0.0))) for t in rate_times]
    events += [
        (arrival, AccelSample(ImuSample(t * MS, ZERO, (float(t), 0.0, 1.0))))
        for t, arrival in zip(accel_times, accel_arrivals, strict=True)
    ]
    pairing, found = Pairing(), []
    for now, event in sorted(events, key=lambda event: event[0]):
        found += [(sample.accel, now - sample.stamp // MS) for sample in pairing.add(event)]
    return found + [(sample.accel, 0) for sample in pairing.flush()]


@pytest.mark.parametrize("accel_period", [2, 5, 16])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_arrival_changes_nothing(accel_period, seed):
    random, rates = np.random.default_rng(seed), range(1000, 3000, 5)
    found = paired(rates, range(1000, 3020, accel_period), lambda: random.integers(-100, 100))
    assert [accel[0] for accel, _ in found] == [t - (t - 1000) % accel_period for t in rates]


def test_a_rate_waits_no_longer_than_for_the_next_acceleration():
    assert max(wait for _, wait in paired(range(1000, 2000, 5), range(1001, 2020, 16))) <= 16


def test_an_accelerometer_that_falls_silent_holds_the_rates_up_only_once():
    found = paired(range(1000, 4000, 10), [*range(1000, 2000, 10), *range(3000, 4000, 10)])
    assert found[140:200] == [(ZERO, 0)] * 60
    assert [accel[0] for accel, _ in found[201:]] == list(range(3010, 4000, 10))


@pytest.mark.parametrize("accel_first", [True, False])
def test_pairing_goes_on_after_the_clock_goes_back_and_after_a_wild_stamp(accel_first):
    pairing, found = Pairing(), []
    for t in [*range(9000, 9500, 10), *range(1000, 2000, 10)]:
        stamp = 10**9 if t == 1500 else t - 3
        accel = AccelSample(ImuSample(stamp * MS, ZERO, (float(t), 0.0, 1.0)))
        for event in (ImuSample(t * MS, ZERO), accel)[:: -1 if accel_first else 1]:
            found += pairing.add(event)
    found += pairing.flush()
    assert len(found) == 150
    assert sum(not s.accel or s.accel[0] * MS != s.stamp for s in found) <= 3
