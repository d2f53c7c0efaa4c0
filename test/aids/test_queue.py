"""An aid's readings are handed on by their stamps."""

import pytest

from quat_attitude.aids import odometry
from quat_attitude.samples import SECOND
from quat_attitude.screening.health import Health
from quat_attitude.screening.queue import Queue

STEP, START = SECOND // 10, 100 * SECOND


def taken(stamps_by_window):
    """The window in which each reading is handed on, and how many were out of step."""
    health, found = Health(), {}
    queue = Queue(health, odometry.OUT_OF_STEP, odometry.ABSENT)
    queue.restart(START)
    for window in range(150):
        now = START + window * STEP
        for stamp in stamps_by_window(window, now):
            queue.add(stamp, stamp, now)
        found.update({stamp: window for stamp, _ in queue.take(now, 0.1)})
    return found, health.counts[odometry.OUT_OF_STEP]


@pytest.mark.parametrize("seconds", [0.5, 2, 9, 11, 1e6, -3, -99])
def test_one_wrong_stamp_holds_up_no_other_reading(seconds):
    found, skipped = taken(lambda window, now: [now + round(seconds * SECOND) * (window == 20)])
    assert found == {START + w * STEP: w + 1 for w in range(1, 149) if w != 20} | {START: 0}
    assert skipped == 1


def test_readings_that_lead_a_stalled_imu_wait_for_it():
    stamps = [START + step * STEP for step in range(1, 90)]
    found, skipped = taken(lambda window, now: [*stamps, 5] if window == 0 else [])
    assert (list(found), skipped) == (stamps, 1)
