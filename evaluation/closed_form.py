"""Motions whose rates and attitude are both known exactly. They owe nothing to the simulator."""

import numpy as np

from quat_attitude import rotation
from quat_attitude.rotation.checks import Array


def coning(t: Array, instant: bool) -> tuple[Array, Array]:
    """Rates and true attitude of a body whose z circles at 2 Hz, 10° off the vertical."""
    tilt, spin = np.radians(10.0), 2 * np.pi * 2.0
    c, s, zero = np.cos(spin * t), np.sin(spin * t), np.zeros_like(t)
    truth = rotation.wxyz_from_rotvec(tilt * np.column_stack([c, s, zero]))
    if instant:
        x, y = -spin * s, spin * c
    else:
        before = np.append(2 * t[0] - t[1], t[:-1])
        x, y = (
            (c - np.cos(spin * before)) / (t - before),
            (s - np.sin(spin * before)) / (t - before),
        )
    rates = np.column_stack([np.sin(tilt) * x, np.sin(tilt) * y, zero + spin * (np.cos(tilt) - 1)])
    return rates, rotation.multiply(rotation.conjugate(truth[0]), truth)
