"""Screening of stamps: which samples to use, with what time step, and what the stream is like."""

from collections.abc import Iterable, Sequence
from math import inf

from ..samples import SECOND, ImuSample
from .health import Fault, Health

# A step is a gap when it is longer than both of these.
GAP_SECONDS = 0.25
GAP_PERIODS = 5.0
# The longest step that is integrated while the period is still unknown.
FIRST_STEP_SECONDS = 1.0
# Going back further than this is a new start rather than a glitch.
RESET_NANOSECONDS = SECOND
LONGEST_OUTAGE = 3600.0  # s; more is a clock being set

_MEMORY_STEPS = 200
_LEAST_WEIGHT = 1 / _MEMORY_STEPS
_REVIEW_STEPS = 100
_JITTER_LIMIT = 0.25  # mean deviation of a step, as a share of the period
_EVEN = 0.1  # the same, below which a long step can only be a lost sample
_DT_TOLERANCE = 0.2  # how far the period may be from constant_dt, as a share of that

# Time steps that are not to be integrated.
START = -1.0
GAP = -2.0

# The sample, the stamp to publish it with, and seconds since the last sample.
Timed = tuple[ImuSample, int, float]


class _Periods:
    """The periods that reviews have found, to tell whether one constant_dt would fit them all."""

    def __init__(self) -> None:
        self._sum, self._count, self._low, self._high = 0.0, 0, inf, 0.0

    def add(self, period: float) -> None:
        self._sum, self._count = self._sum + period, self._count + 1
        self._low, self._high = min(self._low, period), max(self._high, period)

    def fitting(self) -> float | None:
        mean = self._sum / self._count
        # With room for rounding the advice.
        fits = max(self._high - mean, mean - self._low) < 0.9 * _DT_TOLERANCE * mean
        return mean if fits else None


class Timeline:
    """Turns stamps into time steps.

    A sample after a jump waits for the next one, which tells a new time from one bad stamp.
    Publishing a stamp from years ahead would block every tf2 listener.
    """

    def __init__(self, health: Health, constant_dt: float) -> None:
        self.constant_dt = constant_dt
        self.period = 0.0
        self.jitter = 0.0
        self.lost_in_gaps = 0
        self._health = health
        self._steps = 0
        self._last: int | None = None
        self._waiting: tuple[ImuSample, int] | None = None
        self._recent = [0.0] * _REVIEW_STEPS
        self._zeros = 0
        self._dropped = 0
        self._explained = 0  # samples absent from the recent steps that are already accounted for
        self._repeats = 0  # samples among the recent steps that constant_dt would have kept
        self._periods = _Periods()
        self._advised = False  # whether the latest advice was a constant_dt
        self._gap_limit = FIRST_STEP_SECONDS

    def admit(self, sample: ImuSample) -> tuple[Timed, ...]:
        stamp, last = sample.stamp, self._last
        if stamp:
            self._zeros = 0
        else:
            self._zeros += 1
            if self._zeros > 1:
                return self._admit_unstamped(sample)
        if last is not None and not self._waiting:
            dt = (stamp - last) * 1e-9
            if 0.0 < dt <= self._gap_limit:
                return (self._advance(sample, stamp, dt),)
        return self._admit_unusual(sample, stamp)

    def is_at(self, stamp: int) -> bool:
        """Whether this was the last stamp, in a stream that has settled."""
        settled = self._steps > _MEMORY_STEPS and not (self._waiting or self._dropped)
        return settled and self._last == stamp > 0 and not self.constant_dt

    def are_even(self, steps: Sequence[float]) -> bool:
        """Whether `admit` would find nothing to remark on in these next steps."""
        return min(steps) > 0.0 and max(steps) < min(1.5 * self.period, GAP_SECONDS)

    def admit_even(self, last: int, steps: Iterable[float]) -> None:
        self._last, self._zeros = last, 0
        self._note(steps)

    def note_dropped(self) -> None:
        """A sample was refused for another reason, so it is not one that went missing."""
        self._dropped += 1

    def flush(self) -> tuple[Timed, ...]:
        """Settle a waiting sample when no other follows."""
        if self._waiting and self._last is not None and self._waiting[1] > self._last:
            return self._confirm_jump()
        self._discard_waiting()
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
            if ahead == 0:
                self._health.report(Fault.STAMP_NOT_LATER, "0 s")
                return ()
            if ahead > 0 and (jump > 0 or ahead < -jump / 2):
                return self._confirm_jump() + self._admit_unusual(sample, stamp)
            self._discard_waiting()
        dt = (stamp - self._last) * 1e-9
        if 0.0 < dt <= self._gap_limit:
            return (self._advance(sample, stamp, dt),)
        if dt > 0.0 or stamp < self._last - RESET_NANOSECONDS:
            self._waiting = (sample, stamp)
            return ()
        if self.constant_dt:
            # The stamp is not needed to integrate the reading; it only has to increase.
            return (self._advance(sample, self._last + 1, 0.0),)
        self._health.report(Fault.STAMP_NOT_LATER, f"{dt:.3g} s")
        self._dropped += 1
        self._repeats += 1
        return ()

    def _confirm_jump(self) -> tuple[Timed, ...]:
        if not self._waiting or self._last is None:
            return ()
        sample, stamp = self._waiting
        jump = (stamp - self._last) * 1e-9
        self._last, self._waiting = stamp, None
        if jump > 0:
            self._health.report(Fault.GAP, f"{jump:.3g} s")
            if self.period and jump < LONGEST_OUTAGE:
                self.lost_in_gaps += max(round(jump / self.period) - 1, 0)
            # A stream that has slowed down for good stops counting as gaps.
            self._gap_limit = max(self._gap_limit, min(1.5 * self._gap_limit, FIRST_STEP_SECONDS))
            return ((sample, stamp, GAP),)
        self._health.report(Fault.TIME_RESET, f"{-jump:.3g} s")
        self._steps, self._gap_limit = 0, FIRST_STEP_SECONDS
        return ((sample, stamp, START),)

    def _discard_waiting(self) -> None:
        if self._waiting and self._last is not None:
            offset = (self._waiting[1] - self._last) * 1e-9
            self._health.report(Fault.STAMP_OUTLIER, f"{offset:.3g} s")
            self._waiting = None
            self._dropped += 1

    def _advance(self, sample: ImuSample, stamp: int, dt: float) -> Timed:
        self._last = stamp
        period = self.period
        if dt > 1.7 * period and self._steps >= 20 and self.jitter < _EVEN * period:
            missing = round(dt / period) - 1 - self._dropped
            if missing > 0:
                self._health.report(Fault.SAMPLES_MISSING, count=missing)
                self._explained += missing
        if self._dropped:
            self._explained += self._dropped
            self._dropped = 0
        self._note((dt,))
        return (sample, stamp, self.constant_dt or dt)

    def _note(self, steps: Iterable[float]) -> None:
        count, period, jitter, recent = self._steps, self.period, self.jitter, self._recent
        for dt in steps:
            count += 1
            weight = 1.0 / count if count < _MEMORY_STEPS else _LEAST_WEIGHT
            period += weight * (dt - period)
            jitter += weight * (abs(dt - period) - jitter)
            recent[place := count % _REVIEW_STEPS] = dt
            if not place:
                self.period, self.jitter = period, jitter
                self._review()
        self._steps, self.period, self.jitter = count, period, jitter
        if count > 3:
            limit = GAP_PERIODS * period
            self._gap_limit = limit if limit > GAP_SECONDS else GAP_SECONDS

    def _review(self) -> None:
        self._periods.add(self.period * _REVIEW_STEPS / (_REVIEW_STEPS + self._repeats))
        if self.constant_dt:
            if abs(self.period / self.constant_dt - 1) > _DT_TOLERANCE:
                stated, found = f"{self.constant_dt:g}", f"{self.period:.3g}"
                self._health.report(Fault.CONSTANT_DT_WRONG, stated, found)
        elif self.jitter > _JITTER_LIMIT * self.period:
            steps = sorted(self._recent)
            short, middle = steps[_REVIEW_STEPS // 10], steps[_REVIEW_STEPS // 2]
            absent = sum(round(step / middle) - 1 for step in steps if step > 1.7 * middle > 0)
            # Bunches have steps that are too short. Dropouts have none, and constant_dt would
            # make them worse.
            if short < max(0.3 * self.period, 0.7 * middle):
                self._report_uneven()
            elif absent > self._explained:
                self._health.report(Fault.SAMPLES_MISSING, count=absent - self._explained)
        if self._advised and not self._periods.fitting():
            self._report_uneven()
        self._explained = self._repeats = 0

    def _report_uneven(self) -> None:
        period = self._periods.fitting()
        self._advised = bool(period)
        if period:
            self._health.report(Fault.STAMP_JITTER, f"{self.jitter * 1e3:.2g} ms", f"{period:.3g}")
        else:
            self._health.report(Fault.STAMP_UNEVEN)
