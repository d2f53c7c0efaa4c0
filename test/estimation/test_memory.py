"""Memory stays bounded when the stamps never let a window close."""

import gc
import sys

import numpy as np
import pytest

from quat_attitude import Estimator

SAMPLES = 40_000
_RANDOM = np.random.default_rng(0)
GYRO = _RANDOM.normal(0, 0.002, (101, 3)).tolist()
ACCEL = _RANDOM.normal((0, 0, 9.81), 0.03, (101, 3)).tolist()


@pytest.mark.parametrize("step", [1e-9, 1.5])
def test_memory_stops_growing(step):
    estimator, blocks = Estimator(), []
    for row in range(SAMPLES + 1):
        aids = {} if row % 2 else {"mag": (0.0, 20.0 + row % 7, -43.0), "velocity": 0.0}
        if aids:
            aids |= {"fix": (48.0, 11.0, 0.0), "gnss_velocity": (0.0,) * 3, "yaw_reference": 1.0}
        estimator.update(1 + row * step, GYRO[row % 101], ACCEL[row % 101], **aids)
        if not row % 1000:
            gc.collect(1)
            blocks.append(sys.getallocatedblocks())
    # Buffers fill and are then cut back, so the peaks are compared.
    half = len(blocks) // 2
    assert max(blocks[half:]) - max(blocks[:half]) < SAMPLES / 4
