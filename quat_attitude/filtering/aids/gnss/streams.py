"""The receiver's two streams of readings: which of them to use, and how noisy they are."""

from collections import deque
from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

from ....rotation.scalar import Vec
from ....samples import SECOND
from ...aid import Readings
from ...kalman import Innovation
from ..outside import Fix
from .noise import ReadingNoise, Sigmas
from .velocity_frame import VelocityFrame

# At first, at least and at most. The slow part of a fix's error is its velocity.
FIX_NOISE = Sigmas(0.3, 0.4), Sigmas(0.02, 0.03), Sigmas(5.0, 3.0)
VELOCITY_NOISE = Sigmas(0.15, 0.15), Sigmas(0.03, 0.05), Sigmas(1.5, 1.0)
# The first noise of a fix, for each metre of the sigma that the receiver states.
STATED_SHARES = Sigmas(0.2, 0.25)
LEAST_STATED = 1.0  # m; a smaller sigma has to be proven
WORTHLESS_DRIFT = 1.6  # m/s; no receiver's fixes wander this fast
GOOD_VELOCITY = 0.8  # m/s, of its slow error
LEARNING_READINGS = 15  # until which a rejection is put down to noise that is not yet known
LONGEST_STEP = 2.0  # s for which one reading can stand
# The antenna counts as moving from this speed on, plus these sigmas of the readings' noise.
LEAST_SPEED, SPEED_SIGMAS = 0.05, 2.0  # m/s
SPEED_SECONDS = 3.0  # over which that speed is measured


class Mean(NamedTuple):
    """Of one window's readings of a horizontal vector."""

    stamp: int
    value: complex
    seconds: float  # since the previous one
    rate: complex  # of its change since then


class Stream:
    def __init__(self, limits: tuple[Sigmas, Sigmas, Sigmas]) -> None:
        self.noise = ReadingNoise(*limits)
        self.mean: Mean | None = None  # of this window
        self.rejected_seconds = 0.0  # for which the readings have failed their gate
        self.seconds_unused = inf
        self.recent: deque[Mean] = deque()  # of about SPEED_SECONDS

    def take(self, readings: Sequence[tuple[int, complex]], dt: float) -> None:
        self.seconds_unused += dt
        self.mean = None
        if readings:
            stamp = sum(stamp for stamp, _ in readings) // len(readings)
            value = sum(value for _, value in readings) / len(readings)
            self.mean = Mean(stamp, value, LONGEST_STEP, 0j)
            if self.recent and (seconds := (stamp - self.recent[-1].stamp) / SECOND) > 0:
                rate = (value - self.recent[-1].value) / seconds
                self.mean = Mean(stamp, value, min(seconds, LONGEST_STEP), rate)
            self.recent.append(self.mean)
            while len(self.recent) > 2 and stamp - self.recent[1].stamp > SPEED_SECONDS * SECOND:
                self.recent.popleft()

    def review(self, innovation: Innovation, settled: bool) -> None:
        """Until the filter has `settled`, a small innovation says nothing of the noise."""
        seconds = self.mean.seconds if self.mean else 0.0
        if settled or innovation.normalized_square > len(innovation.value):
            self.noise.learn(innovation, seconds)
        if innovation.accepted:
            self.seconds_unused = 0.0
            self.rejected_seconds = max(self.rejected_seconds - seconds, 0.0)
        elif self.noise.readings > LEARNING_READINGS:
            self.rejected_seconds += seconds


class Streams:
    def __init__(self) -> None:
        self.fixes = Stream(FIX_NOISE)
        self.velocities = Stream(VELOCITY_NOISE)
        self.velocity_check = VelocityFrame()
        self.antenna: Vec | None = None
        self.repeated_seconds = 0.0  # for which the fix has stayed exactly the same
        self._latest_fix: complex | None = None
        self._latest_velocity: complex | None = None
        self._changed = 0  # the stamp at which the fix last changed
        self._repeats = False
        self._stated: float | None = None

    def contradicted_seconds(self) -> float:
        """For how long readings have been rejected. One alone, as at a jump, does not count."""
        streams = (each for each in (self.fixes, self.velocities) if each.recent)
        return max((0.0, *(each.rejected_seconds - each.recent[-1].seconds for each in streams)))

    def forget_noise(self) -> None:
        """It was learned while the readings contradicted each other."""
        self.fixes, self.velocities = Stream(FIX_NOISE), Stream(VELOCITY_NOISE)
        self._stated = None

    @property
    def too_noisy(self) -> bool:
        """Whether the readings only fit the IMU with a noise that no receiver has. Among tall
        buildings the fixes may come close to that, while the velocity stays good."""
        velocities = self.velocities
        if velocities.seconds_unused < SPEED_SECONDS and velocities.noise.slow < GOOD_VELOCITY**2:
            return False
        return self.fixes.noise.slow > WORTHLESS_DRIFT**2

    def show_motion(self) -> bool:
        """Whether the latest readings, taken alone, say that the antenna moves."""
        if self.velocities.seconds_unused < SPEED_SECONDS:
            recent, noise = self.velocities.recent, self.velocities.noise
            speed = abs(sum(mean.value for mean in recent)) / len(recent)
            variance = noise.white / len(recent) + noise.slow
        elif len(self.fixes.recent) > 1:
            first, last, noise = self.fixes.recent[0], self.fixes.recent[-1], self.fixes.noise
            seconds = max((last.stamp - first.stamp) / SECOND, 0.01)
            speed = abs(last.value - first.value) / seconds
            variance = 2 * noise.white / seconds**2 + noise.slow
        else:
            return False
        return speed > LEAST_SPEED + SPEED_SIGMAS * sqrt(variance)

    def take(self, readings: Readings, dt: float, stands: bool) -> None:
        """A reading that only repeats the one before is left out, unless the body `stands`."""
        fixes, velocities = [], []
        for stamp, reading in readings:
            if not isinstance(reading, Fix):
                velocity = complex(*reading.velocity[:2])
                is_new = velocity != self._latest_velocity or not self._repeats
                self._latest_velocity = velocity
                if is_new or stands:
                    velocities.append((stamp, velocity))
        for stamp, reading in readings:
            if isinstance(reading, Fix):
                position = self._note_fix(stamp, reading)
                if stands or not self._repeats:
                    fixes.append((stamp, position))
        check = self.velocity_check
        for stamp, velocity in velocities:
            check.add_velocity(stamp / SECOND, velocity)
        if fixes and not self._repeats:
            check.add_fix(fixes[-1][0] / SECOND, fixes[-1][1], self._stated)
        self.fixes.take(fixes, dt)
        self.velocities.take(velocities if check.frame == "enu" else (), dt)

    def _note_fix(self, stamp: int, fix: Fix) -> complex:
        position = complex(*fix.position[:2])
        self._repeats = position == self._latest_fix
        self._latest_fix = position
        if not self._repeats:
            self._changed = stamp
        self.repeated_seconds = (stamp - self._changed) / SECOND
        self.antenna = fix.antenna
        if fix.sigma:
            self._follow_stated(fix.sigma)
        return position

    def _follow_stated(self, sigma: float) -> None:
        """The stated sigma gives the first noise, and later tells when the noise grows."""
        noise, floored = self.fixes.noise, max(sigma, LEAST_STATED)
        if self._stated is None:
            noise.set(Sigmas(STATED_SHARES.white * floored, STATED_SHARES.slow * floored))
        elif floored != (before := max(self._stated, LEAST_STATED)):
            noise.scale(floored / before)
        self._stated = sigma
