"""Screening of stamps: which samples to use, with what time step, and what the stream is like."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..rotation.checks import Array
from ..samples import SECOND, ImuSample
from .clocks import Clocks, SimTimeAt
from .health import Fault, Health

# A step that is longer than both of these is a gap: one rate cannot be integrated across it.
GAP_SECONDS = 0.25
GAP_PERIODS = 5.0
# s. A larger step back is a new start. A larger step forward is a gap while the period is unknown.
_JUMP = 1.0
LONGEST_OUTAGE = 3600.0  # s; a longer jump means that the clock was set

_FIRST_PERIOD, _FIRST_JITTER = 4, 20  # steps before each is known well enough to judge by
_MEMORY = 100  # steps over which period and jitter are averaged, and between reviews
# Steps; enough to find the period within _ADVISED_ERROR from stamps that are a period off.
_KEPT = 1600
_PARTS = 8  # points on the line through those stamps; too many for losses to line up by chance
_SKIP = 1.7  # periods; a step this long has lost a sample, if the stamps are even
_EVEN = 0.1  # periods of jitter; below this, stamps are even, and no delay reaches _SKIP
_UNEVEN = 0.25  # periods of jitter; above this, it affects the attitude
_SHORT = 0.7  # of the median step; with many steps below it, the long ones are delays, not losses
_ADVISED_ERROR = 0.001  # share of the period; it scales every turn, by 0.4 degrees in a full one
_TOLERATED_ERROR = 0.02  # the same for the user's constant_dt; a sensor's clock is off by less

# Time steps that are not to be integrated.
START = -1.0
GAP = -2.0

# The sample, the stamp to publish it with, and seconds since the last sample.
Timed = tuple[ImuSample, int, float]


class Timeline:
    """Turns stamps into time steps.

    A sample after a jump waits for the next sample, which shows whether the jump is real or one bad
    stamp. Publishing a stamp from years ahead would block every tf2 listener.
    """

    def __init__(
        self, health: Health, constant_dt: float, sim_time_at: SimTimeAt | None = None
    ) -> None:
        self.constant_dt = constant_dt
        self.period = self.jitter = 0.0  # s: the mean step, and the mean deviation from it
        self.lost_in_gaps = 0
        self._clocks = Clocks(health, sim_time_at)
        self._health = health
        self._waits_after_step = False  # whether the waiting sample's jump was the clock's own
        # The last stamp that was given out, while a clock that was set back is still behind it.
        self._catching_up: int | None = None
        self._last: int | None = None
        self._waiting: tuple[ImuSample, int] | None = None
        self._recent: deque[float] = deque(maxlen=_KEPT)  # steps since the last jump
        self._steps = self._zeros = 0
        self._dropped = 0  # since the last step
        self._explained = 0  # samples absent since the last review that are accounted for
        self._advised = 0.0  # the first constant_dt that was advised
        self._irregular = False  # whether no constant_dt can fit any more
        self._gap_limit = _JUMP

    def admit(self, sample: ImuSample) -> tuple[Timed, ...]:
        stamp, last = sample.stamp, self._last
        self._zeros = 0 if stamp else self._zeros + 1
        if self._zeros > 1:
            return self._admit_unstamped(sample)
        if stamp and self._clocks.add(stamp, sample.arrival or 0):
            self._clocks.review(self.period, self.constant_dt)
        if last is not None and not self._waiting:
            dt = (stamp - last) * 1e-9
            if 0.0 < dt <= self._gap_limit:
                return (self._advance(sample, stamp, dt),)
        return self._admit_unusual(sample, stamp)

    def is_at(self, stamp: int) -> bool:
        """Whether this was the last stamp, in a stream that has settled."""
        settled = self._steps > _MEMORY and not (self._waiting or self._dropped)
        uses_stamps = not (self.constant_dt or self._clocks.arrival_period)
        return settled and uses_stamps and self._last == stamp > 0

    def are_even(self, steps: Sequence[float]) -> bool:
        """Whether `admit` would report nothing for these next steps."""
        return min(steps) > 0.0 and max(steps) < min((_SKIP - _EVEN) * self.period, GAP_SECONDS)

    def admit_even(
        self, stamps: Sequence[int], arrivals: Sequence[int], steps: Sequence[float]
    ) -> None:
        self._last, self._zeros = stamps[-1], 0
        self._note(steps)
        if self._clocks.add_many(stamps, arrivals):
            self._clocks.review(self.period, self.constant_dt)

    def note_dropped(self) -> None:
        """A sample was refused for another reason, so it is not one that went missing."""
        self._dropped += 1

    def flush(self) -> tuple[Timed, ...]:
        """Settle a waiting sample when no other follows."""
        if self._waiting and self._last is not None:
            return self._settle(*self._waiting, self._last, self._waiting[1] > self._last)
        return ()

    def _admit_unstamped(self, sample: ImuSample) -> tuple[Timed, ...]:
        if sample.arrival:
            self._health.report(Fault.STAMP_ZERO)
            if self._last == 0 or (self._waiting and self._waiting[1] == 0):
                self._last, self._waiting = sample.arrival, None
                return ((sample, sample.arrival, self.constant_dt),)
            # Queued samples can arrive within one tick of the clock.
            stamp = sample.arrival + (sample.arrival == self._last)
        else:
            stamp = (self._last or 0) + round(self.constant_dt * SECOND) if self.constant_dt else 0
        return self._admit_unusual(sample, stamp)

    def _admit_unusual(self, sample: ImuSample, stamp: int) -> tuple[Timed, ...]:
        if self._last is None:
            self._last = stamp
            return ((sample, stamp, START),)
        if self._waiting:
            jump, ahead = self._waiting[1] - self._last, stamp - self._waiting[1]
            if ahead == 0 and not self.constant_dt:
                self._health.report(Fault.STAMP_NOT_LATER, "0 s")
                return ()
            real = ahead >= 0 and (jump > 0 or ahead < -jump / 2)
            settled = self._settle(*self._waiting, self._last, real)
            return settled + self._admit_unusual(sample, stamp)
        dt = (stamp - self._last) * 1e-9
        if 0.0 < dt <= self._gap_limit:
            return (self._advance(sample, stamp, dt),)
        if dt > 0.0 and self._has_only_wrong_stamps():
            return (self._advance(sample, stamp, 0.0),)
        if dt > 0.0 or dt < -_JUMP:
            self._waiting = (sample, stamp)
            self._waits_after_step = dt > 0.0 and self._has_stepped(dt)
            return ()
        if self.constant_dt:
            # The stamp only has to increase. A coarse one catches up later, and that is no gap.
            limit = max(self._gap_limit, _JUMP) + self.constant_dt
            timed = self._advance(sample, self._last + 1, 0.0)
            self._gap_limit = limit
            return (timed,)
        if self._is_set_back(dt):
            self._catching_up = self._last = self._last + 1
            return ((sample, self._last, self._clocks.last_steps[0]),)
        self._health.report(Fault.STAMP_NOT_LATER, f"{dt:.3g} s")
        self._dropped += 1
        self._recent.append(0.0)  # constant_dt would have kept it
        return ()

    def _has_only_wrong_stamps(self) -> bool:
        """Whether the stamps are in the wrong unit, and the samples arrive without a gap."""
        return bool(self._clocks.arrival_period) and self._clocks.last_steps[1] < GAP_SECONDS

    def _has_stepped(self, dt: float) -> bool:
        return self._steps >= _FIRST_JITTER and self._clocks.has_stepped(
            dt - self.period, self.period
        )

    def _is_set_back(self, dt: float) -> bool:
        """Whether the stamps continue evenly from an earlier time. It takes two stamps to know."""
        if not 0.0 < self._clocks.last_steps[0] < _SKIP * self.period:
            return False
        if self._catching_up == self._last:
            return True
        if stepped := self._dropped == 1 and self._has_stepped(dt - self.period):
            self._health.report(Fault.STAMP_STEP, "back", 2 * self.period - dt)
        return stepped

    def _settle(self, sample: ImuSample, stamp: int, last: int, real: bool) -> tuple[Timed, ...]:
        """The waiting sample, whose jump is real or one bad stamp."""
        jump, self._waiting = (stamp - last) * 1e-9, None
        if not real:
            self._health.report(Fault.STAMP_OUTLIER, f"{jump:.3g} s")
            self._dropped += 1
            return ()
        self._last = stamp
        self._recent.clear()
        if jump < 0:
            self._health.report(Fault.TIME_RESET, f"{-jump:.3g} s")
            self._steps, self._gap_limit = 0, _JUMP
            return ((sample, stamp, START),)
        if self._waits_after_step and jump < LONGEST_OUTAGE:
            self._health.report(Fault.STAMP_STEP, "forward", jump - self.period)
            return ((sample, stamp, self.constant_dt or self.period),)
        self._health.report(Fault.GAP, f"{jump:.3g} s")
        if self.period and jump < LONGEST_OUTAGE:
            self.lost_in_gaps += max(round(jump / self.period) - 1, 0)
        # If the stream has slowed down permanently, its steps stop counting as gaps.
        self._gap_limit = max(self._gap_limit, min(self._gap_limit + GAP_SECONDS / 2, _JUMP))
        return ((sample, stamp, GAP),)

    def _advance(self, sample: ImuSample, stamp: int, dt: float) -> Timed:
        self._last, period, missing = stamp, self.period, 0
        if dt > _SKIP * period and self._steps >= _FIRST_JITTER:
            if self._has_stepped(dt):
                self._health.report(Fault.STAMP_STEP, "forward", dt - period)
                dt = period
            elif self.jitter < _EVEN * period:
                missing = max(round(dt / period) - 1 - self._dropped, 0)
            if missing:
                self._health.report(Fault.SAMPLES_MISSING, count=missing)
        self._explained, self._dropped = self._explained + missing + self._dropped, 0
        self._note((dt,))
        return (sample, stamp, self.constant_dt or self._clocks.arrival_period or dt)

    def _note(self, steps: Sequence[float]) -> None:
        count, period, jitter, keep = self._steps, self.period, self.jitter, self._recent.append
        for dt in steps:
            count += 1
            weight = 1.0 / (count if count < _MEMORY else _MEMORY)
            period += weight * (dt - period)
            jitter += weight * (abs(dt - period) - jitter)
            keep(dt)
            if not count % _MEMORY:
                if self.constant_dt or self._advised or jitter > _UNEVEN * period:
                    self._review(np.array(self._recent), jitter)
                self._explained = 0
        self._steps, self.period, self.jitter = count, period, jitter
        if count >= _FIRST_PERIOD:
            limit = GAP_PERIODS * period
            self._gap_limit = limit if limit > GAP_SECONDS else GAP_SECONDS

    def _review(self, steps: Array, jitter: float) -> None:
        latest, dt = steps[-_MEMORY:], self.constant_dt
        if self._clocks.arrival_period:
            return  # the stamps are in the wrong unit, so they cannot be checked
        if dt:
            for part in (latest, steps):
                # Stuck stamps give no period, and the longest step may be a delay.
                allowed = _TOLERATED_ERROR * dt + part.max() / len(part)
                if part.any() and abs(part.mean() - dt) > allowed:
                    return self._health.report(Fault.CONSTANT_DT_WRONG, dt, part.mean())
            return
        short, median = np.quantile(latest, (1 / _PARTS, 0.5))
        bunched = short < _SHORT * median or median < _UNEVEN * latest.mean()
        if bunched or self._advised or self._irregular:
            return self._advise(steps, jitter)
        absent = int((np.rint(latest[latest > _SKIP * median] / median) - 1).sum())
        if absent > self._explained:
            self._health.report(Fault.SAMPLES_MISSING, count=absent - self._explained)

    def _advise(self, steps: Array, jitter: float) -> None:
        """Suggests a constant_dt, if all samples come at one rate that is known well enough."""
        if steps.max() >= steps.sum() / _PARTS:
            return  # a part would not hold a whole bunch
        period, wander = _sampling_period(steps)
        changed = abs(period - (self._advised or period)) > _TOLERATED_ERROR * period
        self._irregular |= wander > period or changed
        if self._irregular:
            self._health.report(Fault.STAMP_UNEVEN)
        elif wander < _ADVISED_ERROR * steps.sum():
            self._advised = self._advised or period
            self._health.report(Fault.STAMP_JITTER, jitter * 1e3, period)


def _sampling_period(steps: Array) -> tuple[float, float]:
    """The slope of a line through the least delayed stamps, and their spread around it.

    A delay is temporary, but a lost sample moves all later stamps one period off the line.
    """
    times = steps.cumsum()
    delays = np.array_split(times - steps.mean() * np.arange(len(times)), _PARTS)
    rows = np.cumsum([0, *map(len, delays[:-1])]) + [part.argmin() for part in delays]
    period = float(np.polyfit(rows, times[rows], 1)[0])
    return period, float(np.ptp(times[rows] - period * rows))
