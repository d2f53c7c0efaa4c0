"""Detects repeated readings, spikes and clipping in one sensor's raw readings.

No sample is delayed. A reading that may be a spike is replaced by the one before it. If the next
reading shows that it was real, the missing part is added to that next reading.
"""

from collections.abc import Sequence
from math import dist, hypot, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec

# Frozen: the same reading for this long and this often, and far longer than it has been before.
FROZEN_SECONDS = 0.1
FROZEN_REPEATS = 5
FROZEN_RATIO = 3
# A spike is this many times the largest recent step, and lasts for up to so many samples.
SPIKE_RATIO = 5.0
SPIKE_SAMPLES = 3
# An axis clips when it reaches the same extreme so often that the odds against chance are these.
CLIP_ODDS = 1e6
# The most from one reading, since a driver may read an axis twice before it updates.
_MOST_ODDS = 50.0
_FURTHER = 1.3  # an extreme is not a limit if any axis has read this many times more
# A reading that stops changing after a step of this many counts has stopped abruptly.
ABRUPT_COUNTS = 3.5

_RETURN = 0.02  # share of a spike that may be left after it
_NOISY = 0.1  # share of the steps that are rough, if a sensor is real
_ROUGH = 0.25  # a step that differs from the last by this share
_ROUNDING = 1e-12  # share of a reading; a smaller step is floating-point rounding, not noise
_LEAST_LOSS = 0.05  # share of its limit by which a rate that clips exceeds it, at least


class Sizes(NamedTuple):
    """Of one kind of sensor, in SI units."""

    least_range: float  # no sensor clips below it
    least_spike: float = inf
    silence: float = (
        0.0  # a reading this small may well repeat: a dead band, or a simulator at rest
    )


class Flaws(NamedTuple):
    """Since the last review."""

    spikes: int = 0
    clipped_seconds: float = 0.0
    clipped_at: float = 0.0  # in SI units
    lost_variance: Vec = ZERO  # of each axis' integral, by clipping


_NO_FLAWS = Flaws()


class _Extreme:
    """The furthest that an axis has read in one direction."""

    def __init__(self, axis: int, sign: float) -> None:
        self.axis, self.sign = axis, sign
        self.value = -inf
        self.odds = 0.0  # against reaching it so often by chance
        self.counts = 0.0  # size of the step that last reached it
        self.before = inf  # the reading from which it was last reached
        self.slope = 0.0  # of that step, per second
        self.seconds = 0.0  # since then

    def lost(self) -> float:
        """How much of the integral may be missing, if the peak is a parabola."""
        return self.seconds * min(
            max(self.slope * self.seconds / 6, _LEAST_LOSS * self.value), self.value
        )


class Stream:
    def __init__(self, sizes: Sizes, to_si: float) -> None:
        self.to_si = to_si
        self.frozen = False
        self.has_varied = False
        self._sizes = sizes
        self._oldest = self._older = self._last = self._probed = ZERO
        self._started = False
        self._usual = 0.0  # the largest step of about the last second
        # An ordinary reading takes a step of up to `_gate`, and stays inside the extremes.
        self._gate = -1.0
        self._inside = [inf, -inf] * 3
        self._extremes = [_Extreme(axis, sign) for axis in range(3) for sign in (-1.0, 1.0)]
        self._count = inf  # the smallest step seen on an axis
        self._probes = self._rough = 0
        self._repeats, self._repeated_seconds, self._longest_run = 0, 0.0, 0
        self._withheld: list[tuple[Vec, float]] = []
        self._flaws = _NO_FLAWS

    def check(self, reading: Vec, dt: float) -> Vec:
        """Returns the reading to integrate, unless `frozen` is set afterwards."""
        x, y, z = reading
        lx, hx, ly, hy, lz, hz = self._inside
        last = self._last
        if 0.0 < dist(reading, last) <= self._gate and lx < x < hx and ly < y < hy and lz < z < hz:
            self._oldest, self._older, self._last = self._older, last, reading
            return reading
        return self._check_closely(reading, dt)

    @property
    def calm(self) -> bool:
        """Whether the last reading was unremarkable."""
        return self._gate >= 0.0

    @property
    def latest(self) -> Vec:
        return self._last

    def ordinary(self, readings: Array) -> NDArray[np.bool_]:
        """Those of the coming readings that `check` will pass, if it is `calm` before them."""
        with np.errstate(all="ignore"):
            steps = np.sqrt(np.square(np.diff(readings, axis=0, prepend=np.nan)).sum(axis=1))
            inside = (readings > self._inside[::2]) & (readings < self._inside[1::2])
            small = np.nextafter(steps, inf) < self._sizes.least_spike / self.to_si / SPIKE_RATIO
            return np.asarray((steps > 0.0) & small & inside.all(axis=1))

    def pass_ordinary(self, readings: Sequence[Any]) -> None:
        latest = (self._older, self._last, *map(tuple, readings[-3:]))
        self._oldest, self._older, self._last = latest[-3:]

    def restart(self) -> None:
        """After a gap, the next reading has no neighbour."""
        self._started, self._gate, self._withheld = False, -1.0, []

    def review(self, seconds: float) -> Flaws:
        """Call about ten times a second."""
        self._usual /= 1 + seconds
        if self._gate >= 0.0:
            self._gate = max(self._usual, self._sizes.least_spike / self.to_si / SPIKE_RATIO)
        if self._last is not self._probed:
            self._probed = self._last
            (a, b, c), (d, e, f), (x, y, z) = self._oldest, self._older, self._last
            self._probes += 1
            bend = dist((x - d, y - e, z - f), (d - a, e - b, f - c))
            all_move = min(abs(x - d), abs(y - e), abs(z - f)) > _ROUNDING * hypot(x, y, z)
            self._rough += all_move and bend > _ROUGH * dist(self._last, self._older)
            self._count = min(self._count, abs(x - d) or inf, abs(y - e) or inf, abs(z - f) or inf)
        flaws, self._flaws = self._flaws, _NO_FLAWS
        return flaws

    def is_noisy(self) -> bool:
        """Whether this is a real sensor. A simulator without noise may repeat any reading."""
        return self._rough >= max(FROZEN_REPEATS - 1, _NOISY * self._probes)

    def _check_closely(self, reading: Vec, dt: float) -> Vec:
        if not self._started:
            self._started = True
            if reading != self._last:  # or else a freeze goes on, or begins
                self.frozen, self._repeats = False, 0
                self._oldest = self._older = self._last
                self._last = reading
            return reading
        step, self._gate = dist(reading, self._last), -1.0
        if not step and not self._withheld:
            self._repeat(dt)
            return reading
        thawed, self.has_varied = self.frozen, True
        if self._repeats:
            self._end_run(step)
        least = max(SPIKE_RATIO * self._usual, self._sizes.least_spike / self.to_si)
        if self._withheld:
            result = self._settle(reading, dt)
            if self._withheld:
                return result
        elif step > least and dt and self._probes > 1 and not thawed:
            self._withheld.append((reading, dt))
            return self._last
        else:
            result = reading
        if not thawed:
            self._usual = max(self._usual, dist(reading, self._last))
        self._watch_extremes(reading, dt)
        self._oldest, self._older, self._last = self._older, self._last, reading
        self._gate = max(self._usual, least / SPIKE_RATIO)
        return result

    def _repeat(self, dt: float) -> None:
        self._repeated_seconds = dt + (self._repeated_seconds if self._repeats else 0.0)
        self._repeats += 1
        self.frozen = self.frozen or (
            self._repeats >= max(FROZEN_REPEATS, FROZEN_RATIO * self._longest_run)
            and self._repeated_seconds >= FROZEN_SECONDS
            and self.is_noisy()
            and dist(self._last, self._older) > ABRUPT_COUNTS / 2 * self._count
            and dist(self._last, ZERO) * self.to_si > self._sizes.silence
        )

    def _end_run(self, step: float) -> None:
        # A run that ends with a step of one count was only a quiet sensor. A short run may be
        # normal for this driver.
        if (
            step < ABRUPT_COUNTS / 2 * self._count
            or self._repeated_seconds < FROZEN_RATIO * FROZEN_SECONDS
        ):
            self._longest_run = max(self._longest_run, self._repeats)
        self._repeats, self.frozen = 0, False

    def _settle(self, reading: Vec, dt: float) -> Vec:
        """Decide whether the withheld readings were a spike, if this reading shows it."""
        withheld, last = self._withheld, self._last
        suspect = withheld[0][0]
        if dist(reading, last) < _RETURN * dist(suspect, last) + (1 + len(withheld)) * self._usual:
            self._flaws = self._flaws._replace(spikes=self._flaws.spikes + 1)
            self._withheld = []
            return reading
        axis = max(range(3), key=lambda i: abs(suspect[i] - last[i]))
        if reading[axis] == suspect[axis] and len(withheld) < SPIKE_SAMPLES:
            withheld.append((reading, dt))
            return last
        x, y, z = reading
        for real, seconds in withheld:
            share = seconds / (dt or seconds)
            x, y, z = (v + share * (a - b) for v, a, b in zip((x, y, z), real, last, strict=True))
            self._usual = max(self._usual, dist(real, self._last))
            self._watch_extremes(real, seconds)
            self._oldest, self._older, self._last = self._older, self._last, real
        self._withheld = []
        return (x, y, z)

    def _watch_extremes(self, reading: Vec, dt: float) -> None:
        for extreme in self._extremes:
            axis, sign = extreme.axis, extreme.sign
            value = sign * reading[axis]
            if value < extreme.value:
                continue
            last, older = sign * self._last[axis], sign * self._older[axis]
            if last != value:
                # Reaching the extreme from the same value again is a periodic signal, not a limit.
                rise = max(value - last, last - older) if last != extreme.before else 0.0
                extreme.counts, extreme.slope = rise / self._count, rise / dt if dt else 0.0
                extreme.before, extreme.seconds = last, 0.0
            if value > extreme.value:
                extreme.value, extreme.odds = value, 1.0
                self._inside[2 * axis + (sign > 0)] = reading[axis]
            elif extreme.counts > 2 * ABRUPT_COUNTS and value > self._least_limit():
                self._hit(extreme, dt)

    def _least_limit(self) -> float:
        furthest = max(extreme.value for extreme in self._extremes)
        return max(self._sizes.least_range / self.to_si, furthest / _FURTHER)

    def _hit(self, extreme: _Extreme, dt: float) -> None:
        before = extreme.lost() if extreme.odds >= CLIP_ODDS else 0.0
        extreme.odds = min(extreme.odds * min(extreme.counts, _MOST_ODDS), CLIP_ODDS)
        extreme.seconds += dt
        if extreme.odds >= CLIP_ODDS and self.is_noisy():
            spikes, seconds, _, variances = self._flaws
            gained = (extreme.lost() ** 2 - before**2) * self.to_si**2
            x, y, z = (v + gained * (i == extreme.axis) for i, v in enumerate(variances))
            self._flaws = Flaws(spikes, seconds + dt, extreme.value * self.to_si, (x, y, z))
