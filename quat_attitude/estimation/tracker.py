"""The one way in for samples: the node, the command line and the Python call all drive this."""

from collections.abc import Iterable
from math import hypot, isfinite

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec
from ..samples import SECOND, ImuSample, MagSample, Output, Transform, new
from ..screening.health import Fault, Health
from ..screening.mounting import StaticTree
from ..screening.timing import GAP, START, Step, Timeline
from ..settings import GYRO_UNITS, Settings
from .integrator import Integrator
from .magnetometer import MagQueue
from .status import Status

# Above the widest ranges sold: 20,000 deg/s and 400 g on each axis.
GYRO_LIMIT = 700.0  # rad/s
ACCEL_LIMIT = 7000.0  # m/s²


class Tracker:
    """Screens samples, and starts, feeds and restarts the integrator."""

    def __init__(self, settings: Settings, health: Health, keep_records: bool = False) -> None:
        self.settings = settings
        self.health = health
        # With keep_records: each run so far, and how many outputs came before it.
        self.runs: list[tuple[int, Integrator]] = []
        self.outputs = 0
        self.sensor_q_base: Quat | None = None if settings.base_frame else IDENTITY
        self._keep_records = keep_records
        self._tree = StaticTree()
        self._mags: MagQueue | None = None
        self.sensor_frame: str | None = None
        self._mag_frame: str | None = None
        self._published = IDENTITY
        self._stamp = 0
        self._apply(settings)
        self.reset()

    def feed(self, sample: ImuSample) -> list[Output]:
        """The estimates that this sample completes: usually its own, none if it is dropped."""
        x, y, z = sample.gyro
        size = hypot(x, y, z) * self._gyro_scale
        if not size <= GYRO_LIMIT or sample.sensor.gyro_covariance[0] == -1.0:
            self.health.report(Fault.GYRO_INVALID, f"{size:.3g} rad/s")
            self.timeline.note_dropped()
            return []
        steps = self.timeline.admit(sample)
        return [self._estimate(steps[0])] if len(steps) == 1 else list(map(self._estimate, steps))

    def catch_up(self) -> None:
        """Do a correction that is due now, in idle time, rather than when the next sample comes."""
        if self.integrator.window_full:
            self.integrator.close_window(self._stamp)

    def feed_mag(self, sample: MagSample) -> None:
        if self._mags:
            if sample.frame != self._mag_frame:
                self._mag_frame = sample.frame
                self._look_up_frames()
            self._mags.add(sample)

    def flush(self) -> list[Output]:
        """No more samples are coming for now; settle the one that waits after a gap."""
        return list(map(self._estimate, self.timeline.flush()))

    def finish(self) -> None:
        """Close the last, partial window, for the smoother."""
        self.integrator.close_window(self._stamp)

    def add_transforms(self, transforms: Iterable[Transform]) -> None:
        self._tree.add(transforms)
        self._look_up_frames()

    def reset(self) -> None:
        self.timeline = Timeline(self.health, self.settings.constant_dt)
        # set_euler calls to repeat once the first sample and the mounting are in.
        self._requests: list[tuple[Vec, bool]] = []
        self._running = False
        self._new_integrator()

    def set_euler(self, rpy: Vec, yaw_only: bool) -> Quat:
        """Set the attitude of base_frame, and return it."""
        if not all(map(isfinite, rpy[2:] if yaw_only else rpy)):
            raise ValueError(f"expected finite angles, got roll, pitch, yaw = {rpy}")
        rpy = (0.0, 0.0, scalar.wrap(rpy[2])) if yaw_only else _wrapped(rpy)
        if not self._running or self.sensor_q_base is None:
            full = [request for request in self._requests if yaw_only and not request[1]]
            self._requests = [*full, (rpy, yaw_only)]
        self.catch_up()
        self.integrator.set_euler(rpy, yaw_only)
        self._published = self._continuous(self.integrator.attitude())
        return scalar.multiply(self._published, self.integrator.sensor_q_base)

    def change(self, settings: Settings) -> None:
        """Take over new values of the live settings."""
        old = self.settings
        self._apply(settings)
        self.integrator.mags = self._mags
        self.timeline.constant_dt = settings.constant_dt
        self.integrator.fusion.declination = settings.declination
        if (old.gyro_unit, old.accel_unit) != (settings.gyro_unit, settings.accel_unit):
            self.reset()
        elif _mag_bias(old) != _mag_bias(settings):
            self.integrator.fusion.seek_north_again()

    def status(self) -> Status:
        timeline, gravity = self.timeline, self.integrator.gravity
        suspected = self.integrator.gyro_unit.suspected
        return Status(
            self.integrator.belief,
            self.sensor_frame,
            self.outputs,
            self.health.counts[Fault.SAMPLES_MISSING] + timeline.lost_in_gaps,
            timeline.period,
            timeline.jitter,
            gravity.unit if gravity.usable else None,
            gravity.scale,
            suspected,
            {
                Fault.GYRO_UNIT_WRONG: bool(suspected),
                Fault.MOUNTING_MISSING: self.sensor_q_base is None,
            },
        )

    def _estimate(self, step: Step) -> Output:
        sample, stamp, dt = step
        if self.integrator.window_full and dt != START:
            self.catch_up()
        gyro, accel, sensor = sample.gyro, sample.accel, sample.sensor
        if sensor.frame != self.sensor_frame:
            self.sensor_frame = sensor.frame
            self._look_up_frames()
        after_gap = dt == GAP
        if dt < 0.0 or not self._running:
            self._interrupt(stamp, dt)
            dt = 0.0
        if self.sensor_q_base is None:
            self.health.report(Fault.MOUNTING_MISSING, self.settings.base_frame, self.sensor_frame)

        integrator = self.integrator
        if self._gyro_scale != 1.0:
            gyro = _scaled(gyro, self._gyro_scale)
        size = hypot(*accel) * integrator.gravity.scale if accel else 0.0
        if not 0.0 < size <= ACCEL_LIMIT or sensor.accel_covariance[0] == -1.0:
            self._report_accel(sample, size)
            accel = None
        self._published = q = self._continuous(integrator.advance(stamp, gyro, accel, dt))
        if accel and integrator.gravity.scale != 1.0:
            accel = _scaled(accel, integrator.gravity.scale)
        self._stamp = stamp
        self.outputs += 1
        strapdown = integrator.propagator.q
        return new(
            Output,
            (
                stamp,
                q,
                integrator.belief,
                gyro,
                accel,
                after_gap,
                strapdown,
                sample,
                integrator.gravity.scale,
            ),
        )

    def _continuous(self, q: Quat) -> Quat:
        (w, x, y, z), (a, b, c, d) = q, self._published
        return q if w * a + x * b + y * c + z * d >= 0.0 else (-w, -x, -y, -z)

    def _report_accel(self, sample: ImuSample, size: float) -> None:
        if size and sample.sensor.accel_covariance[0] != -1.0:
            self.health.report(Fault.ACCEL_INVALID, f"{size:.3g} m/s^2")
        elif sample.accel is not None and self.settings.mode == "fused":
            self.health.report(Fault.ACCEL_ABSENT)

    def _interrupt(self, stamp: int, dt: float) -> None:
        if self._running and dt == GAP:
            self.integrator.skip((stamp - self._stamp) / SECOND, self._stamp)
            return
        if self._mags:
            self._mags.restart(stamp)
        if self._running and dt == START:
            self.integrator.close_window(self._stamp)
            self._requests, self._published = [], IDENTITY
        self._running = True
        self._new_integrator()
        if self._keep_records:
            self.runs.append((self.outputs, self.integrator))

    def _new_integrator(self) -> None:
        mounting = self.sensor_q_base or IDENTITY
        self.integrator = Integrator(
            self.settings, self.health, self._mags, mounting, self._keep_records
        )
        for request in self._requests:
            self.integrator.set_euler(*request)

    def _apply(self, settings: Settings) -> None:
        self.settings = settings
        self._gyro_scale = GYRO_UNITS[settings.gyro_unit]
        if settings.use_mag and settings.mode == "fused":
            self._mags = self._mags or MagQueue(self.health)
            self._mags.bias = _mag_bias(settings)

    def _look_up_frames(self) -> None:
        if self.sensor_frame is None:
            return
        if self.settings.base_frame:
            mounting = self._tree.rotation(self.sensor_frame, self.settings.base_frame)
            # Start again when it comes late, so that yaw starts as configured for the base.
            self._running &= not (mounting and self.sensor_q_base is None)
            self.sensor_q_base = mounting
            self.integrator.sensor_q_base = mounting or IDENTITY
        if self._mags and self._mag_frame:
            turn = self._tree.rotation(self.sensor_frame, self._mag_frame)
            if turn is None:
                self.health.report(Fault.MAG_FRAME, self._mag_frame, self.sensor_frame)
            elif turn != self._mags.sensor_q_mag:
                self._mags.sensor_q_mag = turn
                self.integrator.fusion.seek_north_again()


def _scaled(v: Vec, factor: float) -> Vec:
    return (v[0] * factor, v[1] * factor, v[2] * factor)


def _wrapped(v: Vec) -> Vec:
    return (scalar.wrap(v[0]), scalar.wrap(v[1]), scalar.wrap(v[2]))


def _mag_bias(settings: Settings) -> Vec:
    return (settings.mag_bias_x, settings.mag_bias_y, settings.mag_bias_z)
