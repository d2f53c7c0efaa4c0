"""Real small robots on a flat floor, without and with their wheels, beside VQF.

They have no true orientation. The floor is flat, so the vertical should stay put in the body; and
the gyro, less its bias at standstill, gives the yaw that a run with more bias should come to.
"""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import vqf

from evaluation import scoring
from quat_attitude import estimate, rotation
from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults

from .accuracy import VQF_SETTINGS, cell
from .report import check, print_table

_SETTLING = 5.0  # s
_RAW_GYRO = faults.offset(np.radians([1.0, -0.8, 1.2]))
_Z_REVERSED = faults.scaled((1, 1, -1))
_TWITCH = 1e-3  # rad/s, which wheels that tell anything exceed at some time
_TURNING = 0.05  # rad/s on average, from which wheels can check a gyro
_SPIKE = 1.0  # rad/s, the most that one reading adds to that average
# Wheels may make a figure worse by this factor, and then by so many degrees of wander and of yaw.
_HARM, _HARMLESS = 1.2, (0.1, 2.0)


class Figures(NamedTuple):
    """An array is without wheels and with them. Angles are in degrees."""

    wander: Array
    vqf_wander: float
    inside: Array
    raw_yaw: Array
    has_wheels: bool
    reversal_named: bool | None  # None where the wheels tell of too few turns
    false_alarms: list[str]


def _off_vertical(wxyz: Array) -> Array:
    """Radians between the vertical, as the body sees it, and its mean."""
    up = rotation.rotate_frame(wxyz, [0, 0, 1])
    return np.asarray(np.linalg.norm(up - up.mean(axis=0), axis=1))


def _turned(wxyz: Array) -> float:
    yaw = np.unwrap(rotation.rpy_from_wxyz(wxyz)[:, 2])
    return float(np.degrees(yaw[-1] - yaw[0]))


def _references(t: Array, gyro: Array, accel: Array, bias: Array) -> tuple[float, float]:
    """VQF's wander, and the yaw by the gyro without its bias. VQF needs even steps."""
    even = np.linspace(t[0], t[-1], len(t))
    rates, forces = (np.column_stack([np.interp(even, t, c) for c in a.T]) for a in (gyro, accel))
    dt = even[1] - even[0]
    peer = vqf.VQF(dt, **VQF_SETTINGS).updateBatch(rates, forces)["quat6D"]
    plain = vqf.BasicVQF(dt).updateBatch(rates - bias, forces)["quat6D"]
    return scoring.rms_degrees(_off_vertical(peer[even > t[0] + _SETTLING])), _turned(plain)


def _figures(path: Path) -> Figures:
    with np.load(path) as file:
        names = "t", "gyr", "acc", "speed", "turn_rate", "bias"
        if missing := [name for name in names if name not in file]:
            raise SystemExit(f"{path} has no {missing[0]}; docs/benchmarks.md describes the format")
        t, gyro, accel, speed, turn_rate, bias = (file[name].astype(float) for name in names)
    vqf_wander, true_turn = _references(t, gyro, accel, bias)
    wheels: dict[str, Any] = {"velocity": speed, "turn_rate": turn_rate}
    late, rows, reported = t > t[0] + _SETTLING, [], set[str]()
    for aids in ({}, wheels):
        result = estimate(t, gyro, accel, **aids)
        off = _off_vertical(result.wxyz[late])
        inside = np.mean(off <= scoring.tilt_radius(result.covariance[late]))
        raw = _turned(estimate(t, _RAW_GYRO(t, gyro), accel, **aids).wxyz)
        rows.append((scoring.rms_degrees(off), inside, abs(raw - true_turn)))
        reported |= result.faults.keys()
    news = estimate(t, _Z_REVERSED(t, gyro), accel, **wheels).faults.keys() - result.faults.keys()
    named = any(key.startswith(("gyro", "odom")) for key in news)
    turns = np.abs(np.append(turn_rate[np.isfinite(turn_rate)], 0.0))
    wander, shares, raw_yaw = np.array(rows).T
    return Figures(
        wander,
        vqf_wander,
        shares,
        raw_yaw,
        has_wheels=bool(turns.max() > _TWITCH),
        reversal_named=named if turns.clip(max=_SPIKE).mean() > _TURNING else None,
        false_alarms=sorted(key for key in reported if key.startswith(("gyro", "accel"))),
    )


def _harmed(robot: Figures) -> bool:
    pairs = zip((robot.wander, robot.raw_yaw), _HARMLESS, strict=True)
    return any(aided > _HARM * plain + harmless for (plain, aided), harmless in pairs)


def main(folder: Path) -> bool:
    logging.disable()
    paths = sorted(folder.glob("*.npz")) or sorted(folder.glob("wheeled/*.npz"))
    if not paths:
        raise SystemExit(f"no .npz files in {folder}; docs/benchmarks.md describes the format")
    robots = [_figures(path) for path in paths]
    print("Without wheels / with them\n")
    print_table(
        ["Robot", "Wander (°)", "VQF (°)", "Inside 95%", "Raw gyro (°)", "z reversed", "Alarms"],
        [
            [
                path.stem,
                cell(robot.wander),
                f"{robot.vqf_wander:.2f}",
                cell(robot.inside),
                cell(robot.raw_yaw),
                {None: "-", True: "named", False: "silent"}[robot.reversal_named],
                " ".join(robot.false_alarms) or "-",
            ]
            for path, robot in zip(paths, robots, strict=True)
        ],
    )
    ratios = scoring.geometric_mean([robot.wander / robot.vqf_wander for robot in robots])
    aided = [robot.raw_yaw[1] for robot in robots if robot.has_wheels]
    met = [
        check("wander ÷ VQF", ratios[0], high=0.9),
        check("  with wheels", ratios[1], high=0.9),
        check("inside the radius, worst", min(robot.inside.min() for robot in robots), low=0.8),
        check("raw gyro, median", np.median([robot.raw_yaw[0] for robot in robots]), high=5.0),
        check("  with wheels, worst", max(aided, default=0.0), high=5.0),
        check("z reversed in silence", sum(r.reversal_named is False for r in robots), high=0),
        check("harmed by their wheels", sum(map(_harmed, robots)), high=0),
        check("false alarms", sum(len(robot.false_alarms) for robot in robots), high=0),
    ]
    return all(met)
