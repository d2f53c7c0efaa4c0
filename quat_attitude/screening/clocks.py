"""Compares the stamps with other clocks: the times of arrival or recording, and /clock.

A recording may be replayed at any speed. So it is not a fault if the stamps run steadily faster
or slower than the times of arrival, as long as the rate that they give is plausible.
"""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice

from ..samples import SECOND
from .health import Fault, Health

# From a sample's time of arrival to the time on /clock at that moment; None if that is unknown.
SimTimeAt = Callable[[int], int | None]

# Hz. The stated range is 10 to 2000, and a sensor may be somewhat off its nominal rate.
_SLOWEST, _FASTEST = 9.0, 2200.0
_FIRST_REVIEW, _REVIEW_EVERY = 16, 100  # samples
_HIGH_REVIEWS = 20  # in a row at a high rate; fewer may be a burst of queued samples
# The stamps' pace over that of the arrivals. Outside this range, no replay explains it.
_REPLAY_SPEEDS = (1 / 50, 500.0)
_BUNCH = 24  # samples over which the arrivals' step is measured, since they may come in bunches

_KEPT = 2000  # samples
_STEADY_SECONDS, _STEADY_SAMPLES = 2.0, 20  # how long the delay must have been steady before a step
_LEAST_STEP = 0.03  # s; the delay of a busy computer changes by less
_SAME_PACE = 0.02  # share by which the two clocks' speeds may differ in that time
_STEP_MATCH = 0.5  # share of the step by which the delay's change may differ from it

_SIM_SPAN = 2 * SECOND  # of /clock, over which its pace is measured
_SIM_PACE = 1.08  # the stamps are wrong if they run this much faster or slower than /clock
_SIM_SPANS = 2  # in a row
# Stamps of the simulator's own time are never far ahead of /clock, but a queue leaves them behind.
_SIM_AHEAD, _SIM_BEHIND = SECOND, 3600 * SECOND

_BY_ARRIVAL = (
    "the times of arrival, which give {:.4g} Hz. That rate is used instead, so turns may be "
    "inexact. The stamps are probably in the wrong unit: fix the driver, or set constant_dt to the "
    "sensor's period"
)
_BY_SIMULATOR = (
    "the time on /clock, so all turns have the wrong size. In a simulation, stamp the samples with "
    "simulation time: set use_sim_time on the node that publishes them"
)


class Clocks:
    """Takes each sample's stamp and arrival, in nanoseconds. An arrival of zero is unknown."""

    def __init__(self, health: Health, sim_time_at: SimTimeAt | None) -> None:
        self.arrival_period = 0.0  # s; zero unless the stamps are in the wrong unit
        self._health, self._sim_time_at = health, sim_time_at
        self._stamps: deque[int] = deque(maxlen=_KEPT)
        self._arrivals: deque[int] = deque(maxlen=_KEPT)
        self._until_review, self._high_reviews = _FIRST_REVIEW, 0
        self._sim_start: tuple[int, int] | None = None  # a stamp, and /clock at that moment
        self._sim_paces: deque[float] = deque(maxlen=_SIM_SPANS)  # the latest paces that were wrong

    def add(self, stamp: int, arrival: int) -> bool:
        """Returns whether `review` is due."""
        self._stamps.append(stamp)
        self._arrivals.append(arrival)
        self._until_review -= 1
        return not self._until_review

    def add_many(self, stamps: Sequence[int], arrivals: Sequence[int]) -> bool:
        self._stamps.extend(stamps)
        self._arrivals.extend(arrivals)
        self._until_review -= len(stamps)
        return self._until_review <= 0

    def review(self, period: float, constant_dt: float) -> None:
        """`period` is the stamps' mean step, without gaps."""
        self._until_review = _REVIEW_EVERY
        if self._sim_time_at and not constant_dt:
            self._compare_with_sim_time(self._sim_time_at(self._arrivals[-1]))
        step = _median_step(self._stamps)
        too_slow, too_fast = step > 1 / _SLOWEST, 0 < max(step, period) < 1 / _FASTEST
        between = _median_step(self._arrivals, _BUNCH) if too_slow or too_fast else 0.0
        plausible = 1 / _FASTEST < between < 1 / _SLOWEST
        slowest, fastest = _REPLAY_SPEEDS
        wrong_unit = plausible and step > 0 and not slowest < step / between < fastest
        self.arrival_period = between if wrong_unit else 0.0
        if wrong_unit and not constant_dt:
            self._blame_pace(step / between, _BY_ARRIVAL.format(1 / between))
        elif len(self._sim_paces) < _SIM_SPANS or constant_dt:
            self._health.hold(Fault.STAMP_PACE, False)

        if constant_dt:
            step, too_slow, too_fast = constant_dt, constant_dt > 1 / _SLOWEST, False
        elif wrong_unit:
            too_slow = too_fast = False
        self._health.hold(Fault.RATE_LOW, too_slow, 1 / (step or 1.0))
        self._high_reviews = self._high_reviews + 1 if too_fast else 0
        if self._high_reviews == _HIGH_REVIEWS and period:
            self._health.report(Fault.RATE_HIGH, 1 / period)

    @property
    def last_steps(self) -> tuple[float, float]:
        """Seconds between the latest two stamps, and between their arrivals."""
        stamps, arrivals = self._stamps, self._arrivals
        if len(stamps) < 2:
            return 0.0, 0.0
        return (stamps[-1] - stamps[-2]) / SECOND, (arrivals[-1] - arrivals[-2]) / SECOND

    def has_stepped(self, jump: float, period: float) -> bool:
        """Whether the latest stamp is `jump` seconds off because its clock was set.

        A sample's delay, arrival less stamp, cannot fall below its usual least value, whatever is
        lost on the way. When the clock is set forward, it falls by that step.
        """
        if abs(jump) < _LEAST_STEP or not period or len(self._stamps) <= _STEADY_SAMPLES:
            return False
        count = min(max(round(_STEADY_SECONDS / period), _STEADY_SAMPLES), _KEPT - 1)
        if len(self._stamps) <= count or not self._arrivals[-1]:
            return False
        if self._sim_start:  # a jump in simulated time is a bag that skips, and motion is lost
            return False
        pairs = islice(
            zip(reversed(self._arrivals), reversed(self._stamps), strict=True), count + 1
        )
        delay, *earlier = (arrival - stamp for arrival, stamp in pairs)
        if jump < 0:  # this is the second sample after the step; the first might just be late
            del earlier[0]
        half = len(earlier) // 2
        least, before = min(earlier[:half]), min(earlier[half:])
        # In a replay at another speed, or while a queue empties, the delay changes all the time.
        steady = abs(least - before) < _SAME_PACE * half * period * SECOND
        error = abs(least - delay - jump * SECOND)
        return steady and error < min(_STEP_MATCH * abs(jump), _STEADY_SECONDS) * SECOND

    def _compare_with_sim_time(self, now: int | None) -> None:
        """`now` is the time on /clock when the latest sample arrived."""
        if now is None:
            return
        stamp = self._stamps[-1]
        first_stamp, first = self._sim_start = self._sim_start or (stamp, now)
        if stamp >= first_stamp and 0 <= now - first < _SIM_SPAN:
            return
        self._sim_start = (stamp, now)
        pace = (stamp - first_stamp) / (now - first or 1)
        other_clock = not -_SIM_BEHIND < stamp - now < _SIM_AHEAD
        if other_clock and pace > 0 and not 1 / _SIM_PACE < pace < _SIM_PACE:
            self._sim_paces.append(pace)
        else:
            self._sim_paces.clear()
        # A pause or a gap spoils one span, and a jitter spoils two in opposite ways.
        if len(self._sim_paces) == _SIM_SPANS and (self._sim_paces[0] > 1) != (pace > 1):
            self._sim_paces.popleft()
        if len(self._sim_paces) == _SIM_SPANS:
            self._blame_pace(pace, _BY_SIMULATOR)

    def _blame_pace(self, pace: float, against: str) -> None:
        words = f"{pace:.3g} times faster" if pace > 1 else f"{1 / pace:.4g} times slower"
        self._health.hold(Fault.STAMP_PACE, True, words, against)


def _median_step(times: deque[int], span: int = 1) -> float:
    """Seconds from one of the latest times to the next, measured over `span` steps."""
    latest = list(islice(reversed(times), _REVIEW_EVERY))
    span = min(span, len(latest) // 2)
    steps = sorted(later - earlier for later, earlier in zip(latest, latest[span:], strict=False))
    return steps[len(steps) // 2] / span / SECOND
