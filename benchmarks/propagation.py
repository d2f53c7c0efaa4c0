"""Quaternion propagation beside the two classic alternatives: error, cost and the vertical."""

import time
from collections.abc import Callable
from itertools import pairwise
from math import cos, sin, tan

import numpy as np

from evaluation.closed_form import coning
from quat_attitude import rotation
from quat_attitude.filtering.propagation import Propagator
from quat_attitude.rotation import scalar
from quat_attitude.rotation.checks import Array

from .report import print_table

DT = 0.01
Rates = list[scalar.Vec]
State = tuple[float, ...]


def _quaternion(rates: Rates, instant: bool = True) -> Array:
    propagator = Propagator(instant)
    propagator.run([(rates[0], None, 0.0), *((rate, None, DT) for rate in rates[1:])])
    return np.array(propagator.q)


def _runge_kutta(slope: Callable[[State, scalar.Vec], State], state: State, rates: Rates) -> State:
    def moved(by: State, dt: float) -> State:
        return tuple([value + dt * change for value, change in zip(state, by, strict=True)])

    for a, b in pairwise(rates):
        middle = ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2)
        k1 = slope(state, a)
        k2 = slope(moved(k1, DT / 2), middle)
        k3 = slope(moved(k2, DT / 2), middle)
        k4 = slope(moved(k3, DT), b)
        state = moved(
            tuple([p + 2 * (q + r) + s for p, q, r, s in zip(k1, k2, k3, k4, strict=True)]), DT / 6
        )
    return state


def _euler_angles(rates: Rates) -> Array:
    def slope(rpy: State, rate: scalar.Vec) -> State:
        (roll, pitch, _), (p, q, r) = rpy, rate
        turn = q * sin(roll) + r * cos(roll)
        return (p + turn * tan(pitch), q * cos(roll) - r * sin(roll), turn / cos(pitch))

    return rotation.wxyz_from_rpy(_runge_kutta(slope, (0.0, 0.0, 0.0), rates))


def _direction_cosines(rates: Rates) -> Array:
    def slope(m: State, rate: scalar.Vec) -> State:
        (a, b, c, d, e, f, g, h, i), (p, q, r) = m, rate
        first = (r * d - q * g, r * e - q * h, r * f - q * i)
        return (
            *first,
            p * g - r * a,
            p * h - r * b,
            p * i - r * c,
            q * a - p * d,
            q * b - p * e,
            q * c - p * f,
        )

    return rotation.wxyz_from_dcm(
        np.reshape(_runge_kutta(slope, tuple(np.eye(3).ravel().tolist()), rates), (3, 3))
    )


def main() -> bool:
    t = np.linspace(0.0, 6000 * DT, 6001, dtype=np.float64)
    axis = np.array([0.001, 1.0, 0.001]) * np.pi / 2  # a loop that passes 0.06° from the vertical
    loop, loop_end = [tuple(axis.tolist())] * 401, rotation.wxyz_from_rotvec(axis * 4.0)
    methods: list[tuple[str, bool, Callable[[Rates], Array]]] = [
        ("quaternion, interval", False, lambda rates: _quaternion(rates, instant=False)),
        ("quaternion, instant", True, _quaternion),
        ("Euler angles, Runge-Kutta 4", True, _euler_angles),
        ("direction cosines, Runge-Kutta 4", True, _direction_cosines),
    ]
    rows, costs, errors = [], [], []
    for name, instant, method in methods:
        rates, truth = coning(t, instant)
        samples, times = list(map(tuple, rates.tolist())), []
        for _ in range(5):
            start = time.process_time()
            end = method(samples)
            times.append(time.process_time() - start)
        costs.append(min(times))
        errors.append(np.degrees(rotation.angle_between(end, truth[-1])))
        through = np.degrees(rotation.angle_between(method(loop), loop_end))
        rows.append([name, f"{errors[-1]:.3f}", f"{through:.1e}", f"{costs[-1] / costs[0]:.1f}"])
    print_table(["Method", "Coning error (°)", "Loop error (°)", "Relative cost"], rows)
    return bool(max(errors[:2]) < 0.02)
