"""A case, its right outcome, and how far an estimate is from that."""

import zlib
from collections.abc import Callable, Mapping
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from quat_attitude import Estimate, estimate
from quat_attitude.simulation.trial import Trial

from .. import scoring

ANY = ("",)  # every fault's key starts with this


class Right(NamedTuple):
    """Angles are in degrees. Faults are given by how their keys start."""

    tilt: float = inf  # root mean square, at most
    yaw: float = inf  # the error at the end, at most; without a magnetometer, since the start
    bound: float = inf  # yaw's 95% bound at the end, at most
    reported: tuple[str, ...] = ()  # each of these must be
    allowed: tuple[str, ...] = ()  # these may be, and no others
    inside: float = 0.8  # the share of the time that tilt and yaw keep to their bounds, at least
    settling: float = 10.0  # s at the start that count for neither `tilt` nor `inside`


class Case(NamedTuple):
    trial: Trial
    right: Right
    options: Mapping[str, Any] = {}  # for `estimate`

    def run(self, **options: Any) -> Estimate:
        trial = self.trial
        aids = {"velocity": trial.speed, "turn_rate": trial.turn_rate}
        given = {name: readings for name, readings in aids.items() if readings is not None}
        return estimate(*trial.imu, trial.mag, **{**given, **self.options, **options})


class Outcome(NamedTuple):
    tilt: float
    yaw: float
    bound: float
    tilt_inside: float
    yaw_inside: float
    faults: tuple[str, ...]
    wrong: str  # empty if all is right


def judge(case: Case, **options: Any) -> Outcome:
    """`options` go to `estimate`."""
    trial, right, result = case.trial, case.right, case.run(**options)
    error, late = trial.error(result.wxyz), trial.t >= trial.t[0] + right.settling
    if trial.mag is None:
        turn = np.unwrap(2 * np.arctan2(error[:, 3], error[:, 0]))
        yaws = np.abs(turn - turn[0])
    else:
        yaws = scoring.heading_angles(error, relative=False)
    bounds, faults = scoring.yaw_bound(result.covariance), tuple(sorted(result.faults))
    sizes = {
        "tilt": scoring.tilt(error[late]),
        "yaw": float(np.degrees(yaws[-1])),
        "bound": float(np.degrees(bounds[-1])),
    }
    shares = {
        "tilt": scoring.coverage(error[late], result.covariance[late]),
        "yaw": float(np.mean((np.minimum(yaws, np.pi) <= bounds)[late])),
    }
    wrong = [
        *(
            f"{name} {size:.3g}° is over {getattr(right, name):g}°"
            for name, size in sizes.items()
            if not size <= getattr(right, name)
        ),
        *(
            f"{name} inside for {share:.0%}"
            for name, share in shares.items()
            if share < right.inside
        ),
        *(
            f"no {start}"
            for start in right.reported
            if not any(k.startswith(start) for k in faults)
        ),
        *(f"false {key}" for key in faults if not key.startswith(right.reported + right.allowed)),
    ]
    tilt, yaw, bound = sizes.values()
    return Outcome(tilt, yaw, bound, shares["tilt"], shares["yaw"], faults, "; ".join(wrong))


class Cases(dict[str, Callable[[Generator], Case]]):
    """By name, each as a function of its random numbers."""

    def add(self, function: Callable[[Generator], Case]) -> None:
        self[function.__name__] = function

    def forms(self, **forms: Any) -> Callable[[Callable[[Generator, Any], Case]], None]:
        """Adds a case once for each value of its second argument, under that value's name."""

        def add(function: Callable[[Generator, Any], Case]) -> None:
            for name, form in forms.items():
                self[f"{function.__name__}-{name}"] = partial(_in_form, function, form)

        return add

    def make(self, name: str, seed: int = 0) -> Case:
        return self[name](np.random.default_rng([seed, zlib.crc32(name.encode())]))


def _in_form(function: Callable[[Generator, Any], Case], form: Any, random: Generator) -> Case:
    return function(random, form)
