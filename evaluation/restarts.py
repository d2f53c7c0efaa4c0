"""Runs of the estimator that start from what an earlier run has learned."""

from math import inf
from typing import NamedTuple

import numpy as np

from quat_attitude.estimation.tracker import Tracker
from quat_attitude.rotation.checks import Array
from quat_attitude.samples import SECOND, ImuSample, Memory, OdomSample, Output
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from quat_attitude.simulation.trial import Trial


class Run(NamedTuple):
    error: Array  # as `Trial.error` gives it
    covariance: Array  # (N, 3, 3), in the same rows
    memory: Memory  # at the end


def run(trial: Trial, memory: Memory | None = None, **settings: object) -> Run:
    """The trial's stamps must be regular, so that no sample is dropped."""
    tracker = Tracker(Settings(**settings), Health())
    tracker.memory = memory or Memory()
    outputs: list[Output] = []
    for sample in trial.samples(SECOND):
        if not isinstance(sample, ImuSample):
            tracker.feed_aid(sample)
            continue
        if trial.speed is not None and trial.turn_rate is not None:
            speed, turn_rate = trial.speed.item(len(outputs)), trial.turn_rate.item(len(outputs))
            tracker.feed_aid(OdomSample(sample.stamp, (speed, 0.0, 0.0), (0.0, 0.0, turn_rate)))
        outputs += tracker.feed(sample)
    wxyz = np.array([output.world_q_sensor for output in outputs])
    covariance = np.array([output.belief.covariance for output in outputs]).reshape(-1, 3, 3)
    return Run(trial.error(wxyz), covariance[trial.scored], tracker.filter.learned())


def after_power_cycle(memory: Memory) -> Memory:
    return Memory({name: group._replace(age=inf) for name, group in memory.learned.items()})


def shifted(memory: Memory, name: str, change: Array) -> Memory:
    """With wrong values in one group."""
    group = memory.learned[name]
    wrong = group._replace(values=tuple(np.add(group.values, change).tolist()))
    return memory._replace(learned={**memory.learned, name: wrong})
