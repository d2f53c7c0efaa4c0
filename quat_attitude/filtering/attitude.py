"""The filter: propagates each sample, and corrects about every tenth of a second.

The attitude is `correction ⊗ strapdown`. The gyro alone moves `strapdown`; `correction` slews
towards what the inertial filter and the heading last concluded.
"""

from collections.abc import Iterable, Sequence
from math import atan2, hypot, radians, sqrt

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec, rotate
from ..samples import Belief, Findings, Stamped, Twist, Window
from ..settings import Settings
from . import uncertainty
from .aids.wheel_turn import SLIP
from .heading import Heading
from .history import History
from .inertial import InertialFilter
from .levelling import LEVELLED_SIGMA
from .model import GYRO_BIAS, TILT
from .propagation import STEP, Increment, Propagator
from .scales import CONFIDENT, GATE, UNKNOWN_VARIANCE
from .slew import SlewLimiter, slewed
from .smoothing import Smoother
from .world import World

# Just under a tenth, so that each sample of a jittery 10 Hz stream is a window.
WINDOW_SECONDS = 0.0975
UNSEEN_RATE = radians(10.0)  # rad/s that the body may have turned at during a gap, at least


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
        self, settings: Settings, sensor_q_base: Quat = IDENTITY, smoother: Smoother | None = None
    ) -> None:
        self.sensor_q_base = sensor_q_base
        self.window_full = False
        self._settings, self._smoother = settings, smoother
        self._world = World(settings.world_frame)
        self.propagator = Propagator(settings.gyro_timing == "instant")
        self._history = History()
        self._stamp = 0
        self._blind = self._blind_before = 0.0  # seconds in this window, and in those before it
        self._aided = settings.use_mag or settings.use_odom
        self.slew = SlewLimiter(WINDOW_SECONDS)
        self._was_set = self._levelled = False
        self._begin()
        self._place(scalar.from_rpy(*settings.initial_rpy), from_gravity=False)
        self._start = self.attitude()

    def findings(self) -> Findings:
        inertial, heading, wheels = self._inertial, self.heading, self._inertial.wheels
        held, (x, P) = heading.compass.held, inertial.posterior
        bias, size = x[GYRO_BIAS], hypot(*x[GYRO_BIAS]) or 1.0
        sigma = sqrt(abs(bias.dot(P[GYRO_BIAS, GYRO_BIAS]).dot(bias))) / size
        learned = held and held.settled and heading.settings.learn_mag_bias
        return Findings(
            inertial.consistency.faulty,
            inertial.consistency.level,
            tuple((bias * max(1 - CONFIDENT * sigma / size, 0.0)).tolist()),
            heading.north is not None,
            heading.wants_turn,
            tuple(held.offset.tolist()) if held and learned else None,
            heading.compass.offset_is_large,
            heading.axes.wrong,
            wheels.speed.check.wrong_factor if wheels else None,
            wheels.turn.wrong_ratio if wheels else None,
            bool(wheels and wheels.in_use),
            wheels.used_share if wheels else 0.0,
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
        if self._aided:
            self._history.stamps.append(stamp)
            self._history.attitudes.append((w, x, y, z))
        return slewed(self.slew.path, w, x, y, z, WINDOW_SECONDS if full else t, sqrt)

    def propagate(self, stamps: Sequence[int], increments: Iterable[Increment]) -> list[float]:
        """Take samples, up to the one that fills the window, and leave their attitudes for later:
        `attitudes` gives them from these steps and the present `path`."""
        steps = self.propagator.run(increments)
        self._stamp, self.window_full = stamps[-1], steps[-1] >= WINDOW_SECONDS
        if self._aided:
            self._history.stamps += stamps
            self._history.attitudes += zip(*(steps[part::STEP] for part in range(4)), strict=True)
        return steps

    def blind(self, seconds: float) -> Vec:
        """The gyro told nothing for so long. Returns the reading that holds the attitude, or
        turns it as the wheels do."""
        self._blind += seconds
        (x, y, z), wheels = self.propagator.errors[:3], self._inertial.wheels
        (ux, uy, uz), rate = self._inertial.up, (wheels and wheels.turn_rate) or 0.0
        return (x + ux * rate, y + uy * rate, z + uz * rate)

    def orient(self, accel: Vec | None, field: Stamped | None) -> Quat:
        """Take the tilt from the first acceleration, and north from the first field."""
        if not self._levelled and accel is not None:
            self._levelled = True
            base = rotate(scalar.conjugate(self.sensor_q_base), accel)
            x, y, z = (self._world.z_up * part for part in base)
            rpy = (atan2(y, z), atan2(-x, hypot(y, z)), self._base_yaw())
            self._place(scalar.from_rpy(*rpy), from_gravity=True)
        # North found in the first second is taken at once; later it is slewed to.
        early = self._inertial.motion.seconds < 1 and not self._was_set
        wants_north = self._settings.use_mag and early and self.heading.north is None
        if self._levelled and wants_north and field:
            x, y, z = self._history.field([field], 0.0).field.tolist()
            self.heading.glimpse(rotate(self._inertial.level, (x, y, z)))
            self.slew.jump_turn(self._correction()[1])
            self.belief = self._belief()
        self.starting = not self._levelled or (wants_north and not field)
        return self.attitude()

    def window(self) -> Window | None:
        """The means since the last correction, if any time has passed."""
        return self.propagator.window(self._blind > 0)

    def correct(
        self,
        window: Window,
        fields: Sequence[Stamped] = (),
        twists: Sequence[tuple[int, Twist]] = (),
    ) -> None:
        """Close the window, with readings of the magnetometer and the wheels from the last 2 s."""
        self.slew.stop(self.propagator.seconds)
        self.propagator.start_window()
        self.window_full = False
        if window.blind:
            before, self._blind_before = self._blind_before, self._blind_before + self._blind
            self._blind = 0.0
            bridged = bool(self._inertial.wheels and self._inertial.wheels.turn_rate is not None)
            self._allow_for(self._blind_before**2 - before**2, bridged)
        else:
            self._blind_before, self._rate_squared = 0.0, window.rate_squared
        reading = odometry = None
        if not self._levelled:
            window = window._replace(accel=None)
        elif self._history.stamps:
            held = self.heading.compass.held
            reading = self._history.field(fields, held.lag if held else 0.0) if fields else None
            odometry = self._history.odometry(twists) if twists else None
        self._history.trim()
        inertial, heading = self._inertial, self.heading
        inertial.update(window, self.propagator.q, odometry)
        wrong = inertial.consistency.faulty or window.gyro_wrong
        heading.update(window, reading, wrong)
        heading.conclude(inertial.conclude(), window.seconds)
        self.propagator.errors = tuple(inertial.gyro_errors.tolist())
        (xx, xy), (_, yy) = (inertial.posterior.P[TILT, TILT] * uncertainty.TILT_SHARE).tolist()
        unmodelled = uncertainty.unmodelled_tilt(inertial, window)
        tilt, self._added_yaw = uncertainty.momentary(window, inertial.motion.yaw_rate, wrong)
        self._tilt_covariance = (xx + unmodelled + tilt, xy, yy + unmodelled + tilt)
        if self._smoother:
            self._smoother.add(self._stamp, inertial, heading, unmodelled, tilt, self._added_yaw)
        self._aim()

    def skip(self, seconds: float) -> None:
        """Hold the attitude over a gap."""
        self._allow_for(seconds**2)
        self._aim()

    def set_euler(self, rpy: Vec, yaw_only: bool) -> None:
        self._was_set = True
        if yaw_only:
            self.slew.stop(self.propagator.seconds)
            turn = self.slew.turn + rpy[2] - self._base_yaw()
            self.slew.jump_turn(turn)
            self.heading.set_yaw(self._world.z_up * turn)
            self.belief = self._belief()
        else:
            self.heading.seek_north_again()
            self.heading.set_yaw(0.0)
            self._place(scalar.from_rpy(*rpy), from_gravity=False)
            self._levelled = True

    def change(self, settings: Settings) -> None:
        """Take over new values of the live settings."""
        self._settings = self.heading.settings = settings
        self._aided = settings.use_mag or settings.use_odom

    def level_again(self, from_start: bool) -> None:
        """What the accelerometer told so far no longer holds; `from_start`, none of it did."""
        if from_start and not self._was_set:
            self._begin()
            self._place_strapdown(self._start, from_gravity=False)
        else:
            self._inertial.levelling.lost = True

    def _allow_for(self, squared_seconds: float, bridged: bool = False) -> None:
        """For whatever the body did while it went unseen. Wheels may have `bridged` its turn."""
        variance = min((self._rate_squared + UNSEEN_RATE**2) * squared_seconds, UNKNOWN_VARIANCE)
        self._inertial.skip(variance)
        self.heading.skip(variance * (SLIP * GATE) ** 2 if bridged else variance)
        xx, xy, yy = self._tilt_covariance
        self._tilt_covariance = (xx + variance, xy, yy + variance)

    def _begin(self) -> None:
        self._inertial = InertialFilter(self._settings.gyro_bias_limit)
        self.heading = Heading(self._settings, self._inertial)
        self.propagator.errors = tuple(self._inertial.gyro_errors.tolist())
        self._rate_squared = self._added_yaw = 0.0
        self._levelled, self.starting = False, self._settings.mode == "fused"
        if self._smoother:
            self._smoother.clear()

    def _base_yaw(self) -> float:
        return scalar.to_rpy(scalar.multiply(self.attitude(), self.sensor_q_base))[2]

    def _place(self, world_q_base: Quat, from_gravity: bool) -> None:
        strapdown_q_base = scalar.multiply(self.propagator.q, self.sensor_q_base)
        correction = scalar.multiply(world_q_base, scalar.conjugate(strapdown_q_base))
        self._place_strapdown(correction, from_gravity)

    def _place_strapdown(self, world_q_strapdown: Quat, from_gravity: bool) -> None:
        level_q_world = scalar.conjugate(self._world.q_level(self.heading.yaw))
        self._inertial.level = scalar.multiply(level_q_world, world_q_strapdown)
        self._inertial.levelling.lost = True
        variance = LEVELLED_SIGMA**2 if from_gravity else 0.0
        self._tilt_covariance = (variance, 0.0, variance)
        self.slew.jump(*self._correction())
        self.belief = self._belief()

    def _correction(self) -> tuple[Quat, float]:
        """`world_q_strapdown`, as a tilt correction and then a turn about the world's z."""
        tilt = scalar.multiply(self._world.q_enu, self._inertial.level)
        return tilt, self._world.z_up * self.heading.yaw

    def _aim(self) -> None:
        self.belief = self._belief(self.slew.aim(*self._correction()))

    def _belief(self, pending: Vec = ZERO) -> Belief:
        heading, held = self.heading, self.heading.compass.held
        variance = heading.variance + self._added_yaw
        covariance = uncertainty.published_covariance(
            self._tilt_covariance, variance, self._world, heading.yaw, pending
        )
        x, y, z = held.posterior.x[GYRO_BIAS].tolist() if held else self.propagator.errors[:3]
        return Belief(covariance, (x, y, z), self._inertial.rest.found, heading.compass.disturbed)
