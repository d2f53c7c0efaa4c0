"""Finds spells of steady readings. A body at rest gives one, and so does a steady turn."""

from math import hypot, inf, radians, sqrt
from typing import NamedTuple

from ....rotation.scalar import Vec
from ....samples import Window
from ...aid import Support
from ...steadiness import Steadiness

MEAN_SECONDS = 4.0  # of the means that the latest readings are compared with
CREEP_SECONDS = 1.0  # of a shorter mean, which can follow a rate that changes slowly

# These are about window means, in rad/s and m/s².
RATE_RESOLUTION, FORCE_RESOLUTION = radians(0.15), 0.02  # the smallest change that counts
QUIET_RATE, QUIET_FORCE = radians(0.5), 0.15  # the scatter below which nothing shakes the body
LOUDEST_RATE, LOUDEST_FORCE = radians(1.2), 0.6  # the noise above which the body moves
SWAY_RATE = radians(0.2)  # the scatter beyond white noise at which `swaying` is a half
NOISE_MARGIN = 1.4  # on the variance of that noise, which is measured from few windows

# A spell counts once the readings have been steady for a waiting time.
QUIET_WAIT, SHAKEN_WAIT = 1.0, 2.0  # s, without and with vibration
WAIT_PER_SHAKING = 0.5  # times more for each QUIET_FORCE of scatter, which can hide a slow motion
WAIT_AFTER_DRIVING = 3.0  # times more: a car can cruise as steadily as it stands, but not as long


class Spell(NamedTuple):
    seconds: float  # since the readings became steady
    waits: float  # the same in waiting times, so it is over 1
    up: Vec  # the direction of the mean force, in the body
    force: Vec  # the mean specific force, in the body
    rate: float  # the gyro's mean reading about `up`, with its bias, rad/s
    rate_scatter: float  # the variance of that reading from window to window
    smooth_seconds: float  # since that reading last changed abruptly
    quiet: bool  # whether all three rates are steady, and there is no vibration
    swaying: float  # rises from 0 to 1 if the body rolls and pitches slowly, as afloat or in flight
    rates: Steadiness  # of all three; only a quiet spell may use them
    parked: bool  # whether trusted wheels stand
    straight: bool  # whether the wheels say that the body drives straight


class SpellFinder:
    """Gravity must hold steady, and so must the rate about it. The other two rates may rock."""

    def __init__(self) -> None:
        self._force = Steadiness(FORCE_RESOLUTION, LOUDEST_FORCE, MEAN_SECONDS)
        self._rate = Steadiness(RATE_RESOLUTION, LOUDEST_RATE, MEAN_SECONDS)
        self._creeping_rate = Steadiness(RATE_RESOLUTION, LOUDEST_RATE, CREEP_SECONDS)
        self._rates = Steadiness(RATE_RESOLUTION, QUIET_RATE, MEAN_SECONDS)
        self._all_rates = Steadiness(inf, inf, MEAN_SECONDS)  # only for their scatter and noise

    def interrupt(self) -> None:
        for signal in self._force, self._rate, self._creeping_rate, self._rates:
            signal.interrupt()

    def update(self, window: Window, driving: float, support: Support) -> Spell | None:
        """The spell that this window belongs to, if any. `driving` is `Motion.driving`."""
        known_to_move = support.standing is False and not support.straight
        if window.accel is None or window.blind or known_to_move:
            self.interrupt()
            return None
        force, rate, rates, dt = self._force, self._rate, self._rates, window.seconds
        force.update(window.accel, dt)
        x, y, z = force.mean
        size = hypot(x, y, z) or 1.0
        gx, gy, gz = window.gyro
        about_up = ((gx * x + gy * y + gz * z) / size, 0.0, 0.0)
        rate.update(about_up, dt)
        self._creeping_rate.update(about_up, dt)
        rates.update(window.gyro, dt)

        # A parked robot may rock, as when its arm moves.
        parked = bool(support.standing)
        seconds = rate.seconds if parked else min(force.seconds, rate.seconds)
        if seconds <= dt:
            self._all_rates.interrupt()
        self._all_rates.update(window.gyro, dt)
        if seconds <= QUIET_WAIT:
            return None
        shaking = sqrt(force.scatter) / QUIET_FORCE
        all_steady = min(force.seconds, rates.seconds) > QUIET_WAIT
        quiet = all_steady and shaking < 1 and rates.scatter < QUIET_RATE**2
        wait = QUIET_WAIT if parked else _waiting_time(quiet, shaking, driving)
        if seconds <= wait:
            return None
        return Spell(
            seconds=seconds,
            waits=seconds / wait,
            up=(x / size, y / size, z / size),
            force=force.mean,
            rate=rate.mean[0],
            rate_scatter=rate.scatter,
            smooth_seconds=self._creeping_rate.seconds,
            quiet=quiet,
            swaying=_swaying(self._all_rates),
            rates=rates,
            parked=parked,
            straight=support.straight,
        )


def _waiting_time(quiet: bool, shaking: float, driving: float) -> float:
    wait = QUIET_WAIT if quiet else SHAKEN_WAIT
    wait *= 1 + WAIT_PER_SHAKING * shaking
    return wait * (1 + WAIT_AFTER_DRIVING * min(driving, 1.0))


def _swaying(rates: Steadiness) -> float:
    slow_variance = max(rates.scatter - NOISE_MARGIN * rates.noise, 0.0)
    return slow_variance / (slow_variance + SWAY_RATE**2)
