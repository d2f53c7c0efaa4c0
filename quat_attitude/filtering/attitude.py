"""The filter: propagates each sample, and corrects about every tenth of a second.

The attitude is `correction ⊗ strapdown`. The gyro alone moves `strapdown`; `correction` glides
towards what the tilt filter and the heading last concluded.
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
from .glide import Glide, glided
from .heading import Heading
from .history import History
from .propagation import STEP, Increment, Propagator
from .smoothing import Record, Smoother
from .tilt import TiltFilter
from .world import World

# Just under a tenth, so that each sample of a jittery 10 Hz stream is a window.
WINDOW_SECONDS = 0.0975
# How fast the body may have turned during a gap, at least, in rad/s.
UNSEEN_RATE = radians(10.0)
# North found within this time of the start is taken at once; later it is glided to.
_START_SECONDS = 1.0


def attitudes(paths: Array, steps: Array) -> Array:
    """For what `AttitudeFilter.propagate` left for later, a row each."""
    w, x, y, z, t = np.ascontiguousarray(steps.T)
    return np.array(glided(paths.T, w, x, y, z, np.minimum(t, WINDOW_SECONDS), np.sqrt)).T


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
        self._propagator = Propagator(settings.gyro_timing == "instant")
        self._history = History()
        self._stamp, self._seconds = 0, 0.0
        self._blind = self._blind_before = 0.0  # seconds in this window, and in those before it
        self._aided = settings.use_mag or settings.use_odom
        self._glide = Glide(WINDOW_SECONDS)
        self._was_set = self._levelled = False
        self._begin()
        self._place(scalar.from_rpy(*settings.initial_rpy), from_gravity=False)
        self._start = self.attitude()

    def findings(self) -> Findings:
        tilt, heading = self._tilt.estimate, self._heading
        return Findings(
            tilt.disagrees,
            self._tilt.proven_bias(),
            heading.has_north,
            heading.wants_turn,
            *heading.mag_offset,
            heading.axes_wrong,
            *self._tilt.wheel_findings(),
        )

    @property
    def seconds(self) -> float:
        """Of the window so far."""
        return self._propagator.seconds

    @property
    def strapdown(self) -> Quat:
        return self._propagator.q

    @property
    def path(self) -> tuple[float, ...]:
        return self._glide.path

    def attitude(self) -> Quat:
        """`world_q_sensor`."""
        seconds = min(self._propagator.seconds, WINDOW_SECONDS)
        return glided(self._glide.path, *self._propagator.q, seconds, sqrt)

    def advance(self, stamp: int, gyro: Vec, accel: Vec | None, dt: float) -> Quat:
        """Take one sample and return the attitude. With a step of zero, nothing is integrated."""
        # `propagate` and `attitude`, written out: this is the per-sample path.
        w, x, y, z, t = self._propagator.run(((gyro, accel, dt),))
        self._stamp = stamp
        self.window_full = full = t >= WINDOW_SECONDS
        if self._aided:
            self._history.stamps.append(stamp)
            self._history.attitudes.append((w, x, y, z))
        return glided(self._glide.path, w, x, y, z, WINDOW_SECONDS if full else t, sqrt)

    def propagate(self, stamps: Sequence[int], increments: Iterable[Increment]) -> list[float]:
        """Take samples, up to the one that fills the window, and leave their attitudes for later:
        `attitudes` gives them from these steps and the present `path`."""
        steps = self._propagator.run(increments)
        self._stamp, self.window_full = stamps[-1], steps[-1] >= WINDOW_SECONDS
        if self._aided:
            self._history.stamps += stamps
            self._history.attitudes += zip(*(steps[part::STEP] for part in range(4)), strict=True)
        return steps

    def blind(self, seconds: float) -> Vec:
        """The gyro told nothing for so long. Returns the reading that holds the attitude."""
        self._blind += seconds
        x, y, z = self._propagator.errors[:3]
        return (x, y, z)

    def orient(self, accel: Vec | None, field: Stamped | None) -> Quat:
        """Take the tilt from the first acceleration, and north from the first field."""
        if not self._levelled and accel is not None:
            self._levelled = True
            base = rotate(scalar.conjugate(self.sensor_q_base), accel)
            x, y, z = (self._world.z_up * part for part in base)
            rpy = (atan2(y, z), atan2(-x, hypot(y, z)), self._base_yaw())
            self._place(scalar.from_rpy(*rpy), from_gravity=True)
        early = self._seconds < _START_SECONDS and not self._was_set
        wants_north = self._settings.use_mag and early and not self._heading.has_north
        if self._levelled and wants_north and field:
            x, y, z = self._history.sighting([field], 0.0).columns[:, 0].tolist()
            self._heading.glimpse(rotate(self._tilt.estimate.level_q_strapdown, (x, y, z)))
            self._glide.jump_turn(self._correction()[1])
            self.belief = self._belief()
        self.starting = not self._levelled or (wants_north and not field)
        return self.attitude()

    def window(self) -> Window | None:
        """The means since the last correction, if any time has passed."""
        return self._propagator.window(self._blind > 0)

    def correct(
        self,
        window: Window,
        fields: Sequence[Stamped] = (),
        twists: Sequence[tuple[int, Twist]] = (),
    ) -> None:
        """Close the window, with readings of the magnetometer and the wheels from the last 2 s."""
        self._glide.stop(self._propagator.seconds)
        self._propagator.start_window()
        self.window_full = False
        self._seconds += window.seconds
        if window.blind:
            before, self._blind_before = self._blind_before, self._blind_before + self._blind
            self._blind = 0.0
            self._allow_for(self._blind_before**2 - before**2)
        else:
            self._blind_before, self._rate_squared = 0.0, window.rate_squared
        sighting = odometry = None
        if not self._levelled:
            window = window._replace(accel=None)
        elif self._history.stamps:
            sighting = self._history.sighting(fields, self._heading.mag_lag) if fields else None
            odometry = self._history.odometry(twists) if twists else None
        self._history.trim()
        tilt = self._tilt.update(window, self._propagator.q, odometry)
        wrong = tilt.disagrees or window.gyro_wrong
        sighting = self._heading.update(window, tilt, sighting, wrong)
        self._propagator.errors = tilt.gyro_errors
        self._added = uncertainty.added_variances(window, tilt.spin_squared, wrong)
        if self._smoother:
            yaw, conditions = self._heading.unaided, self._heading.conditions
            record = Record(
                self._stamp,
                tilt.level_q_strapdown,
                tilt.up,
                *yaw,
                self._added,
                conditions,
                sighting,
            )
            self._smoother.add(record, self._tilt.step)
        self._aim()

    def skip(self, seconds: float) -> None:
        """Hold the attitude over a gap."""
        self._allow_for(seconds**2)
        self._aim()

    def set_euler(self, rpy: Vec, yaw_only: bool) -> None:
        self._was_set = True
        self._tilt.forget_yaw()
        if yaw_only:
            self._glide.stop(self._propagator.seconds)
            turn = self._glide.turn + rpy[2] - self._base_yaw()
            self._glide.jump_turn(turn)
            self._heading.set_yaw(self._world.z_up * turn)
            self.belief = self._belief()
        else:
            self._heading.seek_north_again()
            self._heading.set_yaw(0.0)
            self._place(scalar.from_rpy(*rpy), from_gravity=False)
            self._levelled = True

    def change(self, settings: Settings) -> None:
        """Take over new values of the live settings."""
        self._settings = settings
        self._heading.change(settings)
        self._aided = settings.use_mag or settings.use_odom

    def seek_north_again(self) -> None:
        """What the magnetometer told so far no longer holds."""
        self._heading.seek_north_again()

    def level_again(self, from_start: bool) -> None:
        """What the accelerometer told so far no longer holds; `from_start`, none of it did."""
        if from_start and not self._was_set:
            self._begin()
            self._place_strapdown(self._start, from_gravity=False)
        else:
            self._tilt.lose()

    def _allow_for(self, squared_seconds: float) -> None:
        """For whatever the body did while it went unseen."""
        variance = (self._rate_squared + UNSEEN_RATE**2) * squared_seconds
        variance = min(variance, uncertainty.UNKNOWN_VARIANCE)
        self._tilt.skip(variance)
        self._heading.skip(variance)

    def _begin(self) -> None:
        self._tilt = TiltFilter(self._settings.gyro_bias_limit, self._smoother is not None)
        self._heading = Heading(self._settings)
        self._propagator.errors = self._tilt.estimate.gyro_errors
        self._rate_squared, self._added = 0.0, (0.0, 0.0)
        self._levelled, self.starting = False, self._settings.mode == "fused"
        if self._smoother:
            self._smoother.clear()

    def _base_yaw(self) -> float:
        return scalar.to_rpy(scalar.multiply(self.attitude(), self.sensor_q_base))[2]

    def _place(self, world_q_base: Quat, from_gravity: bool) -> None:
        strapdown_q_base = scalar.multiply(self._propagator.q, self.sensor_q_base)
        correction = scalar.multiply(world_q_base, scalar.conjugate(strapdown_q_base))
        self._place_strapdown(correction, from_gravity)

    def _place_strapdown(self, world_q_strapdown: Quat, from_gravity: bool) -> None:
        level_q_world = scalar.conjugate(self._world.q_level(self._heading.yaw))
        self._tilt.place(scalar.multiply(level_q_world, world_q_strapdown), from_gravity)
        self._glide.jump(*self._correction())
        self.belief = self._belief()

    def _correction(self) -> tuple[Quat, float]:
        """`world_q_strapdown`, as a tilt correction and then a turn about the world's z."""
        tilt = scalar.multiply(self._world.q_enu, self._tilt.estimate.level_q_strapdown)
        return tilt, self._world.z_up * self._heading.yaw

    def _aim(self) -> None:
        self.belief = self._belief(self._glide.aim(*self._correction()))

    def _belief(self, pending: Vec = ZERO) -> Belief:
        tilt, heading = self._tilt.estimate, self._heading
        (xx, xy, yy), (level, yaw) = tilt.covariance, self._added
        covariance = uncertainty.published_covariance(
            (xx + level, xy, yy + level), heading.variance + yaw, self._world, heading.yaw, pending
        )
        (x, y, z), (ux, uy, uz), drift = tilt.gyro_errors[:3], tilt.up, heading.drift
        bias = (x - drift * ux, y - drift * uy, z - drift * uz)
        return Belief(covariance, bias, tilt.at_rest, heading.disturbed)
