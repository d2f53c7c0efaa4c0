"""The filter: propagates each sample, and corrects about every tenth of a second.

The attitude is `correction ⊗ strapdown`. The gyro alone moves `strapdown`; `correction` slews
towards what the inertial filter and the heading last concluded.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import atan2, hypot, sqrt
from typing import Any

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec, rotate
from ..samples import AidStatus, Belief, Findings, LastAttitude, Memory, Window
from ..settings import Settings
from . import uncertainty
from .aid import Aid, Readings
from .fusion import Usage, verdicts
from .heading import Heading
from .history import History
from .inertial import InertialFilter
from .levelling import LEVELLED_SIGMA
from .memory import UNSEEN_RATE, restored_yaw_variance, with_heading_of
from .model import GYRO_BIAS, TILT
from .north import NorthSource
from .propagation import STEP, Increment, Propagator
from .ranking import better_tilt
from .scales import UNKNOWN_VARIANCE
from .slew import SlewLimiter, slewed
from .smoothing import Smoother
from .world import World

# Just under a tenth, so that each sample of a jittery 10 Hz stream is a window.
WINDOW_SECONDS = 0.0975
BRIDGED_SHARE = 0.1  # of the unseen turn, by which the wheels may be off when they bridge it
FIRST_NORTH_SECONDS = 1.0  # north that is found so early is taken at once; later it is slewed to
PROOF_SIGMAS = 2.0  # that come off the estimate of the gyro's bias, to leave what is proven

_X = (1.0, 0.0, 0.0)

AidTypes = Mapping[str, type[Aid]]  # those that are turned on, by name


def attitudes(paths: Array, steps: Array) -> Array:
    """For what `AttitudeFilter.propagate` left for later, a row each."""
    w, x, y, z, t = np.ascontiguousarray(steps.T)
    return np.array(slewed(paths.T, w, x, y, z, np.minimum(t, WINDOW_SECONDS), np.sqrt)).T


class AttitudeFilter:
    """One unbroken run of clean samples in SI units.

    `advance` with each sample, and `orient` too while `starting`. Whenever `window_full` is set,
    `correct` with the `window` before the next.
    """

    def __init__(
        self,
        settings: Settings,
        sensor_q_base: Quat = IDENTITY,
        smoother: Smoother | None = None,
        aids: AidTypes | None = None,
    ) -> None:
        self.sensor_q_base = sensor_q_base
        self.window_full = False
        self.propagator = Propagator(settings.gyro_timing == "instant")
        self.slew = SlewLimiter(WINDOW_SECONDS)
        self._settings = settings
        self._smoother = smoother
        self._aid_types = aids or {}
        self._world = World(settings.world_frame)
        self._history = History()
        self._tilt_covariance: Vec = ZERO  # xx, xy and yy, in the level frame
        self._stamp = 0
        self._blind_seconds = 0.0  # in which the gyro told nothing, in this window
        self._earlier_blind_seconds = 0.0  # likewise, in the windows just before it
        self._was_set = False
        self._memory = Memory()
        self._begin()
        self._place(scalar.from_rpy(*settings.initial_rpy), from_gravity=False)
        self._start = self.attitude()

    def findings(self) -> Findings:
        consistency = self._inertial.consistency
        return Findings(
            gyro_disagrees=consistency.faulty,
            gyro_suspicion=consistency.fault_score,
            proven_bias=self._proven_bias(),
            has_north=self._heading.has_north,
            heading_source=self._heading.source,
            aids={name: self._aid_status(name) for name in self._aids},
        )

    def attitude(self) -> Quat:
        """`world_q_sensor`."""
        seconds = min(self.propagator.seconds, WINDOW_SECONDS)
        return slewed(self.slew.path, *self.propagator.q, seconds, sqrt)

    def advance(self, stamp: int, gyro: Vec, accel: Vec | None, dt: float) -> Quat:
        """Take one sample and return the attitude. With a step of zero, nothing is integrated."""
        # `propagate` and `attitude`, written out: this is the per-sample path.
        w, x, y, z, t = self.propagator.run(((gyro, accel, dt),))
        self._stamp = stamp
        self.window_full = full = t >= WINDOW_SECONDS
        if self._aids:
            self._history.extend((stamp,), ((w, x, y, z),))
        return slewed(self.slew.path, w, x, y, z, WINDOW_SECONDS if full else t, sqrt)

    def propagate(self, stamps: Sequence[int], increments: Iterable[Increment]) -> list[float]:
        """Take samples, up to the one that fills the window, and leave their attitudes for later:
        `attitudes` gives them from these steps and the present `path`."""
        steps = self.propagator.run(increments)
        self._stamp, self.window_full = stamps[-1], steps[-1] >= WINDOW_SECONDS
        if self._aids:
            wxyz = (steps[part::STEP] for part in range(4))
            self._history.extend(stamps, zip(*wxyz, strict=True))
        return steps

    def blind(self, seconds: float) -> Vec:
        """The gyro told nothing for so long. Returns the reading that holds the attitude, or
        turns it as the wheels do."""
        self._blind_seconds += seconds
        x, y, z = self.propagator.errors[:3]
        ux, uy, uz = self._inertial.up
        rate = self._inertial.support.yaw_rate or 0.0
        return (x + ux * rate, y + uy * rate, z + uz * rate)

    def orient(self, accel: Vec | None, first: Mapping[str, tuple[int, Any]]) -> Quat:
        """Take the tilt from the first acceleration, and north from the aids' `first` readings."""
        if not self._levelled and accel is not None:
            self._level_by(accel)
        heading = self._heading
        early = self._inertial.motion.seconds < FIRST_NORTH_SECONDS and not self._was_set
        wants_north = bool(heading.sources) and early and not heading.has_north
        if self._levelled and wants_north and first:
            self._initialize_north(first)
        self.starting = not self._levelled or (wants_north and not heading.has_north)
        return self.attitude()

    def window(self) -> Window | None:
        """The means since the last correction, if any time has passed."""
        return self.propagator.window(self._blind_seconds > 0)

    def correct(self, window: Window, readings: Mapping[str, Readings]) -> None:
        """Close the window, with each aid's readings that are due. They may be up to 2 s old."""
        self.slew.stop(self.propagator.seconds)
        self.propagator.start_window()
        self.window_full = False
        self._allow_for_blindness(window)
        if not self._levelled:
            window = window._replace(accel=None)
        if not (self._levelled and self._history.stamps):
            readings = {}
        inertial = self._inertial
        for name, due in readings.items():
            if due and name not in inertial.usage:
                inertial.join(name, self._aids[name])

        inertial.update(window, self.propagator.q, readings)
        self._heading.check(window)
        inertial.conclude()
        forward = rotate(self.sensor_q_base, _X)
        self._heading.conclude(window.seconds, readings, forward, self._added.lasting_tilt)

        self._history.trim()
        self.propagator.errors = tuple(inertial.gyro_errors.tolist())
        self._renew_uncertainty(window)
        self._aim()

    def skip(self, seconds: float, readings: Mapping[str, Readings] | None = None) -> bool:
        """Hold the attitude over a gap, or turn it as the aids' `readings` of that time say.
        Returns whether an aid has bridged the gap in this way."""
        turn = self._inertial.turn_during_gap(readings or {}, seconds)
        if turn is None:
            self._allow_for(seconds**2)
        else:
            x, y, z = (turn * part for part in self._inertial.up)
            self.propagator.q = scalar.multiply(self.propagator.q, scalar.exp(x, y, z))
            self._inertial.skip(self._unseen_variance(seconds**2), self.propagator.q)
            self._add_tilt_variance(self._unseen_variance(seconds**2))
            variance = BRIDGED_SHARE**2 * (turn**2 + (UNSEEN_RATE * seconds) ** 2)
            self._heading.skip(min(variance, UNKNOWN_VARIANCE))
        self._aim()
        return turn is not None

    def learned(self) -> Memory:
        """What a later run can `restore`."""
        learned = self._inertial.learned()
        for name in self._inertial.usage:
            learned |= self._aids[name].learned(self._inertial.kalman)
        rate = sqrt(self._rate_squared)
        return Memory(learned, LastAttitude(self.attitude(), self.belief.covariance[8], rate))

    def restore(self, memory: Memory) -> None:
        """Call before the first sample. Of the attitude, only yaw is kept."""
        self._memory = memory
        self._recall()
        if memory.attitude:
            self._start = memory.attitude.world_q_sensor
            self._place_strapdown(self._start, from_gravity=False)

    def set_euler(self, rpy: Vec, yaw_only: bool) -> None:
        self._was_set = True
        if yaw_only:
            self.slew.stop(self.propagator.seconds)
            turn = self.slew.turn + rpy[2] - self._base_yaw()
            self.slew.jump_turn(turn)
            self._heading.set_yaw(self._world.z_up * turn)
            self.belief = self._belief()
        else:
            for name in self._heading.sources:
                self.restart_aid(name)
            self._heading.set_yaw(0.0)
            self._place(scalar.from_rpy(*rpy), from_gravity=False)
            self._levelled = True

    def change(self, settings: Settings, aids: AidTypes) -> None:
        """Take over new values of the live settings, and any aid that has been turned on."""
        self._settings = settings
        self._aid_types = aids
        for aid in self._aids.values():
            aid.settings = settings
        self._add_aids()

    def restart_aid(self, name: str) -> None:
        """Its sensor's mounting or calibration has changed."""
        if name in self._aids:
            self._aids[name].restart()
            self._heading.drop_lost_source()

    def level_again(self, from_start: bool) -> None:
        """What the accelerometer told so far no longer holds; `from_start`, none of it did."""
        if from_start and not self._was_set:
            self._begin()
            self._place_strapdown(self._start, from_gravity=False)
        else:
            self._inertial.levelling.lost = True

    def _begin(self) -> None:
        self._inertial = InertialFilter(self._settings, self._history)
        self._heading = Heading(self._inertial)
        self._aids: dict[str, Aid] = {}
        self._add_aids()
        self.propagator.errors = tuple(self._inertial.gyro_errors.tolist())
        self._rate_squared = 0.0  # in the last window that the gyro saw
        self._added = uncertainty.Added()
        self._tilt_change: Quat | None = None  # that a source of north makes to the level frame
        self._levelled = False
        self.starting = self._settings.mode == "fused"
        self._recall()
        if self._smoother:
            self._smoother.clear()

    def _recall(self) -> None:
        learned, attitude = self._memory
        self._inertial.remember(learned)
        for aid in self._aids.values():
            aid.remember(learned)
        if attitude:
            self._heading.unaided.add(restored_yaw_variance(attitude))

    def _add_aids(self) -> None:
        for name, aid_type in self._aid_types.items():
            if name not in self._aids:
                aid = self._aids[name] = aid_type(self._settings)
                if isinstance(aid, NorthSource):
                    self._heading.sources[name] = aid

    def _aid_status(self, name: str) -> AidStatus:
        aid = self._aids[name]
        joined = name in self._inertial.usage
        usage = self._inertial.usage[name] if joined else Usage()
        return AidStatus(
            joined and aid.in_use, usage.used_share, usage.accepted_share, aid.details()
        )

    def _proven_bias(self) -> Vec:
        x, P = self._inertial.posterior
        bias = x[GYRO_BIAS]
        size = hypot(*bias) or 1.0
        sigma = sqrt(abs(bias.dot(P[GYRO_BIAS, GYRO_BIAS]).dot(bias))) / size
        bx, by, bz = (bias * max(1 - PROOF_SIGMAS * sigma / size, 0.0)).tolist()
        return (bx, by, bz)

    def _level_by(self, accel: Vec) -> None:
        self._levelled = True
        in_base = rotate(scalar.conjugate(self.sensor_q_base), accel)
        x, y, z = (self._world.z_up * part for part in in_base)
        rpy = (atan2(y, z), atan2(-x, hypot(y, z)), self._base_yaw())
        level = scalar.from_rpy(*rpy)
        if self._memory.attitude:  # Euler yaw would not do for a sensor whose x is vertical
            level = with_heading_of(level, scalar.multiply(self.attitude(), self.sensor_q_base))
        self._place(level, from_gravity=True)

    def _initialize_north(self, first: Mapping[str, tuple[int, Any]]) -> None:
        for name, source in self._heading.sources.items():
            if name in first:
                source.initialize_north(
                    first[name], self._history, self._inertial.level_q_strapdown
                )
        self._heading.choose_source()
        if self._heading.has_north:
            self.slew.jump_turn(self._correction()[1])
            self.belief = self._belief()

    def _allow_for_blindness(self, window: Window) -> None:
        if not window.blind:
            self._earlier_blind_seconds = 0.0
            self._rate_squared = window.rate_squared
            return
        before = self._earlier_blind_seconds
        self._earlier_blind_seconds += self._blind_seconds
        self._blind_seconds = 0.0
        bridged = self._inertial.support.yaw_rate is not None
        self._allow_for(self._earlier_blind_seconds**2 - before**2, bridged)

    def _allow_for(self, squared_seconds: float, bridged: bool = False) -> None:
        """For whatever the body did while it went unseen. Wheels may have `bridged` its turn."""
        variance = self._unseen_variance(squared_seconds)
        self._inertial.skip(variance)
        self._add_tilt_variance(variance)
        self._heading.skip(variance * BRIDGED_SHARE**2 if bridged else variance)

    def _unseen_variance(self, squared_seconds: float) -> float:
        return min((self._rate_squared + UNSEEN_RATE**2) * squared_seconds, UNKNOWN_VARIANCE)

    def _add_tilt_variance(self, variance: float) -> None:
        xx, xy, yy = self._tilt_covariance
        self._tilt_covariance = (xx + variance, xy, yy + variance)

    def _renew_uncertainty(self, window: Window) -> None:
        inertial = self._inertial
        self._added = added = uncertainty.added(inertial, window)
        (xx, xy), (_, yy) = (inertial.posterior.P[TILT, TILT] * uncertainty.TILT_SHARE).tolist()
        xx, yy = xx + added.lasting_tilt, yy + added.lasting_tilt
        self._tilt_change = None
        if other := self._heading.tilt:
            (x, y), (xx, xy, yy) = better_tilt((xx, xy, yy), other)
            self._tilt_change = scalar.exp(x, y, 0.0)
        self._tilt_covariance = (xx + added.momentary_tilt, xy, yy + added.momentary_tilt)
        if self._smoother:
            self._smoother.add(self._stamp, inertial, self._heading, added)

    def _base_yaw(self) -> float:
        return scalar.to_rpy(scalar.multiply(self.attitude(), self.sensor_q_base))[2]

    def _place(self, world_q_base: Quat, from_gravity: bool) -> None:
        strapdown_q_base = scalar.multiply(self.propagator.q, self.sensor_q_base)
        correction = scalar.multiply(world_q_base, scalar.conjugate(strapdown_q_base))
        self._place_strapdown(correction, from_gravity)

    def _place_strapdown(self, world_q_strapdown: Quat, from_gravity: bool) -> None:
        level_q_world = scalar.conjugate(self._world.q_level(self._heading.yaw))
        self._inertial.level_q_strapdown = scalar.multiply(level_q_world, world_q_strapdown)
        # A roll and pitch that the user has given hold until there is an acceleration to level by.
        self._inertial.levelling.lost = True
        self._tilt_change = None
        variance = LEVELLED_SIGMA**2 if from_gravity else 0.0
        self._tilt_covariance = (variance, 0.0, variance)
        self.slew.jump(*self._correction())
        self.belief = self._belief()

    def _correction(self) -> tuple[Quat, float]:
        """`world_q_strapdown`, as a tilt correction and then a turn about the world's z."""
        level_q_strapdown = self._inertial.level_q_strapdown
        if self._tilt_change:
            level_q_strapdown = scalar.multiply(self._tilt_change, level_q_strapdown)
        tilt = scalar.multiply(self._world.q_enu, level_q_strapdown)
        return tilt, self._world.z_up * self._heading.yaw

    def _aim(self) -> None:
        pending = self.slew.aim(*self._correction())
        self.belief = self._belief(pending)

    def _belief(self, pending: Vec = ZERO) -> Belief:
        """`pending` is the correction that the slew limit still holds back."""
        heading, inertial = self._heading, self._inertial
        yaw_variance = heading.variance + self._added.momentary_yaw
        yaw_variance += heading.tilt_gain * self._added.driving_tilt
        covariance = uncertainty.published_covariance(
            self._tilt_covariance, yaw_variance, self._world, heading.yaw, pending
        )
        x, y, z = heading.gyro_bias or self.propagator.errors[:3]
        return Belief(
            covariance,
            (x, y, z),
            inertial.rest.at_rest,
            heading.magnetic_disturbance,
            verdicts(inertial.innovations),
            heading.source,
        )
