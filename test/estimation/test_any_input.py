"""No mix of events and settings makes the filter fail, or give numbers that cannot be right.

The tracker hides a failure behind a new start, so this looks at the faults that it counts.
"""

import logging

import numpy as np
import pytest

from quat_attitude import estimate
from quat_attitude.simulation.motions import moving, on
from quat_attitude.simulation.outside import Receiver, YawSource
from quat_attitude.simulation.sensors import (
    EARTH_FIELD,
    Accelerometer,
    Gyro,
    Magnetometer,
    Sensors,
    Wheels,
    record,
)

SEEDS = range(40)
SETTINGS = {
    "mode": ["fused"] * 5 + ["gyro"],
    "gyro_timing": ["instant"],
    "gyro_unit": ["deg/s"],
    "accel_unit": ["g", "m/s^2"],
    "constant_dt": [1e-6, 0.01, 1.0],
    "gyro_bias_limit": [1e-5, 0.5],
    "gyro_bias": [(999, 0, 0), (0.1, -0.2, 0.3)],
    "gyro_matrix": [np.eye(3) * 1e-15, np.eye(3) * 1e9, -np.eye(3)],
    "accel_bias": [(0, 0, 9.81), (9999, 0, 0)],
    "accel_matrix": [np.eye(3) * 1e-15, np.eye(3) * 1e9, np.eye(3)[::-1]],
    "mag_matrix": [np.eye(3) * 1e-15, np.eye(3) * 1e9, np.diag([1, 1e-9, 1])],
    "mag_bias_z": [EARTH_FIELD[2], 1e9],
    "learn_mag_bias": [False],
    "declination": [3.1416, -0.3],
    "moves_along_x": [True],
    "yaw_reference_world": ["ned"],
    "yaw_reference_sigma": [1e-4, np.pi / 2],
    "world_frame": ["ned", "nwu"],
    "initial_rpy": [(0, np.pi / 2, 0), (np.pi, 0, -np.pi)],
}
# What an event makes of some rows of one array.
EVENTS = [
    lambda rows, random: 0.0,
    lambda rows, random: np.nan,
    lambda rows, random: np.inf,
    lambda rows, random: rows[0],
    lambda rows, random: -rows,
    lambda rows, random: rows[::-1],
    lambda rows, random: rows * 10.0 ** random.uniform(-3, 3),
    lambda rows, random: rows * 10.0 ** random.choice([-300, -20, 20, 300]),
    lambda rows, random: (rows.T * np.linspace(1, 3, len(rows))).T,
    lambda rows, random: rows + random.normal(size=rows.shape[1:]) * 10.0 ** random.uniform(-5, 1),
    lambda rows, random: rows + random.normal(size=rows.shape) * 10.0 ** random.uniform(-5, 1),
]


def pick(random, options):
    return options[random.integers(len(options))]


def healthy(random):
    """The arguments of `estimate` for a body that rests, then drives, turns and sways."""
    rate = pick(random, [1, 5, 10, 50, 50, 200])
    seconds = max(12, 60 / rate) if rate < 200 else 5
    turning, speed, sway = random.normal(0, [40, 3, 30]) * (random.random(3) < 0.7)
    noise = pick(random, [0, 1, 1])

    def motion(t):
        going = on(t, seconds / 4)
        return moving(
            t, turning=turning * going, speed=speed * going, roll=sway * going * np.sin(t)
        )

    sensors = Sensors(
        Gyro(0.002 * noise, random.normal(0, 0.01 * noise, 3)),
        Accelerometer(0.03 * noise),
        Magnetometer(3e-7 * noise, pick(random, [EARTH_FIELD, EARTH_FIELD, (0.0, 0.0, -5e-5)])),
        Wheels(0.01 * noise),
        Receiver(pick(random, [0.5, 5, 20]), 0.3 * noise, noise, 0.05 * noise),
        YawSource(pick(random, [0.01, 1, 20]), 0.02 * noise),
    )
    trial = record(motion, seconds, rate, sensors, random)
    aids = {"mag": trial.mag, "velocity": trial.speed, "turn_rate": trial.turn_rate}
    aids |= {"fix": trial.fix, "gnss_velocity": trial.gnss_velocity}
    aids |= {"fix_sigma": np.ones_like(trial.fix), "yaw_reference": trial.yaw_reference}
    used = {name: values for name, values in aids.items() if random.random() < 0.5}
    return {"t": trial.t, "gyro": trial.gyro, "accel": trial.accel, **used}


def spoiled(arrays, random):
    count = len(arrays["t"])
    for _ in range(random.integers(5)):
        start = random.integers(count)
        rows = slice(start, start + pick(random, [1, 2, count // 10, count]))
        name = pick(random, [*arrays, "lost"])
        if name == "lost":
            kept = np.delete(np.arange(count), rows)
            if len(kept) > 10:
                arrays, count = {key: array[kept] for key, array in arrays.items()}, len(kept)
        else:
            with np.errstate(all="ignore"):
                arrays[name][rows] = pick(random, EVENTS)(arrays[name][rows], random)
    return arrays


def case(seed):
    random = np.random.default_rng(seed)
    arrays = spoiled(healthy(random), random)
    chosen = {name: pick(random, s) for name, s in SETTINGS.items() if random.random() < 0.12}
    for sensor in ("gyro", "accel"):
        if np.max(chosen.get(f"{sensor}_matrix", 1)) > 1:
            chosen.pop(f"{sensor}_bias", None)  # the two together are refused
    return {**arrays, **chosen, "smooth": bool(random.integers(2))}


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_events_and_settings(seed, caplog):
    with caplog.at_level(logging.WARNING):
        result = estimate(**case(seed))
    assert not result.faults.keys() & {"filter_failed", "smoothing_failed"}, caplog.text
    assert np.allclose(np.linalg.norm(result.wxyz, axis=1), 1)
    assert np.isfinite(result.gyro_bias).all()
    assert np.linalg.eigvalsh(result.covariance).min() > -1e-9
