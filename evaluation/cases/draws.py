"""Random sizes, for cases that are drawn over a whole range."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from quat_attitude.rotation.checks import Array
from quat_attitude.simulation.motions import eased


def between(random: Generator, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def signed(random: Generator, low: float, high: float) -> float:
    return float(random.choice([-1, 1])) * between(random, low, high)


def sometimes(random: Generator, chance: float, value: float) -> float:
    """The value, or else zero."""
    return value if random.random() < chance else 0.0


def legs(
    random: Generator,
    t: Array,
    start: float,
    lasting: tuple[float, float],
    ramp: Callable[[Array], float],
    choose: Callable[[], Sequence[float]],
) -> Array:
    """A row for each value that `choose` gives for a leg. They are zero until `start`.

    `lasting` is the range of a leg's length. `ramp` gives the seconds that a change takes.
    """
    now = np.array(choose()) * (start == 0)
    values = np.outer(now, np.ones_like(t))
    time = start or between(random, *lasting)
    while time < t[-1]:
        change = np.array(choose()) - now
        seconds = ramp(np.abs(change))
        values += np.outer(change, eased(t, time, ramp=seconds))
        now = now + change
        time += seconds + between(random, *lasting)
    return np.where(np.abs(values) < 1e-9, 0.0, values)
