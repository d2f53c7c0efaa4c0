"""The entry point for samples, used by the node, the command line and the Python call."""

from collections.abc import Iterable
from math import isfinite

from ..filtering.attitude import AttitudeFilter
from ..filtering.smoothing import Runs, Smoother
from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec
from ..samples import GYRO, SECOND, AidSample, ImuSample, Memory, Output, Transform, new
from ..screening import findings
from ..screening.clocks import SimTimeAt
from ..screening.frames import Frames
from ..screening.health import Fault, Health
from ..screening.readings import Gravity, Readings
from ..screening.timing import GAP, START, Timed, Timeline
from ..screening.upright import Upright
from ..settings import Settings
from .failures import FAILURES, check_finite, described
from .screens import Screens
from .status import Status


class Tracker:
    """Passes samples through screening to the filter, and restarts the filter when necessary."""

    readings: Readings
    filter: AttitudeFilter

    def __init__(
        self,
        settings: Settings,
        health: Health,
        keep_records: bool = False,
        sim_time_at: SimTimeAt | None = None,
    ) -> None:
        self._sim_time_at = sim_time_at
        self.settings, self.health, self.screens = settings, health, Screens(settings, health)
        self.runs = Runs() if keep_records and settings.mode == "fused" else None
        self.sensor_q_base: Quat | None = None if settings.base_frame else IDENTITY
        # The stamp and attitude of the last output, and the number of outputs.
        self.stamp, self.published, self.outputs = 0, IDENTITY, 0
        self._unreviewed = 0.0  # s since the filter's findings were last reported
        self.reset()

    def feed(self, sample: ImuSample) -> list[Output]:
        """Return the new estimates: usually one for this sample, and none if it is dropped."""
        if not self.readings.admits(sample):
            self.timeline.note_dropped()
            return []
        frames, frame = self._frames, sample.sensor.frame
        if frame != frames.usual and not frames.admits(frame, sample.stamp):
            return []
        return self._estimates(self.timeline.admit(sample))

    def feed_aid(self, sample: AidSample) -> None:
        if self.screens.add(sample, self.stamp if self.running else None):
            self._look_up_frames()

    def catch_up(self) -> None:
        """Run a correction that is due. Call this when idle, so the next sample need not wait."""
        if self.filter.window_full:
            self.close_window()

    def close_window(self, aided: bool = True) -> None:
        """Correct the filter with the samples since the last correction, even if they are few."""
        try:
            self._correct(aided)
        except FAILURES as error:
            self._fail(error)

    def flush(self) -> list[Output]:
        """Process a sample that is held after a gap. Call this when no more samples are coming."""
        return self._estimates(self.timeline.flush())

    def add_transforms(self, transforms: Iterable[Transform]) -> None:
        self.screens.tree.add(transforms)
        self._look_up_frames()

    def reset(self) -> None:
        self.memory = Memory()  # from an earlier run; may be set before the first sample
        self.timeline = Timeline(self.health, self.settings.constant_dt, self._sim_time_at)
        self._frames = Frames(self.health)
        # set_euler calls to repeat when the first sample and the mounting have arrived.
        self._requests: list[tuple[Vec, bool]] = []
        self.running = False
        self._new_run(None)

    def set_euler(self, rpy: Vec, yaw_only: bool) -> Quat:
        """Set the attitude of base_frame, and return it."""
        if not all(map(isfinite, rpy[2:] if yaw_only else rpy)):
            raise ValueError(f"expected finite angles, got roll, pitch, yaw = {rpy}")
        roll, pitch, yaw = map(scalar.wrap, (0.0, 0.0, rpy[2]) if yaw_only else rpy)
        if not self.running or self.sensor_q_base is None:
            full = [request for request in self._requests if yaw_only and not request[1]]
            self._requests = [*full, ((roll, pitch, yaw), yaw_only)]
        self.catch_up()
        self._yaw_was_set = True
        self.filter.set_euler((roll, pitch, yaw), yaw_only)
        self.published = self._continuous(self.filter.attitude())
        return scalar.multiply(self.published, self.sensor_q_base or IDENTITY)

    def change(self, settings: Settings) -> None:
        """Apply new values of the settings that may change while running."""
        old, self.settings = self.settings, settings
        self.timeline.constant_dt = settings.constant_dt
        to_restart = self.screens.change(settings)
        self.filter.change(settings, self.screens.filter_types)
        for name in to_restart:
            self.filter.restart_aid(name)
        if (old.gyro_unit, old.accel_unit) != (settings.gyro_unit, settings.accel_unit):
            self.reset()

    @property
    def heading_source(self) -> str:
        return self.filter.belief.heading_source

    def knows_north(self, sigma: float) -> bool:
        """Whether yaw is referenced to north, with a standard deviation of at most `sigma` rad.

        This is false after the user has set yaw, because yaw then keeps an offset from north.
        """
        from_north = self.heading_source != GYRO and not self._yaw_was_set
        return from_north and self.filter.belief.covariance[8] <= sigma**2

    def status(self) -> Status:
        timeline, readings, found = self.timeline, self.readings, self.filter.findings()
        return Status(
            self.filter.belief,
            found.has_north,
            found.heading_source,
            found.aids,
            self.screens.reports(found),
            self.screens.sensor_frame,
            self.outputs,
            self.health.counts[Fault.SAMPLES_MISSING] + timeline.lost_in_gaps,
            timeline.period,
            timeline.jitter,
            readings.accel_unit,
            readings.accel_scale,
            readings.gyro_check.suspected_unit,
            {**self.health.standing, Fault.MOUNTING_MISSING: self.sensor_q_base is None},
        )

    def _correct(self, aided: bool) -> None:
        window, readings = self.filter.window(), self.readings
        if window is None:
            return
        window, gravity = readings.review(window)
        if gravity is not Gravity.AS_BEFORE:
            self.filter.level_again(from_start=gravity is Gravity.WRONGLY_GUESSED)
        q = self.filter.propagator.q
        due = self.screens.take(self.stamp, window, q, bool(readings.accel_unit)) if aided else {}
        self.filter.correct(window, due)
        check_finite(self.filter)
        self._unreviewed += window.seconds
        if self._unreviewed >= 1:
            self._unreviewed, found = 0.0, self.filter.findings()
            cause = readings.hear(found, window, self.screens.doubt_accel(found.aids))
            if window.accel:
                self._upright.observe(window.accel)
                self._upright.judge(self.screens.tree, self.screens.sensor_frame or "")
            objection = self.screens.objection_to_gyro(found.aids)
            findings.report(found, self.settings.gyro_bias_limit, cause, objection, self.health)
            self.screens.review(found.aids)

    def _estimates(self, steps: Iterable[Timed]) -> list[Output]:
        outputs = []
        for step in steps:
            try:
                outputs.append(self._estimate(step))
            except FAILURES as error:
                self._fail(error)
        return outputs

    def _fail(self, error: Exception) -> None:
        """A defect must not stop the node. Report it, and restart with the next sample."""
        self.health.report(Fault.FILTER_FAILED, described(error))
        if self.runs and self.running:
            self.runs.smoothers[-1][1].clear()  # its samples keep their unsmoothed estimates
        self.running, self.memory = False, Memory()
        self._new_run(None)

    def _estimate(self, step: Timed) -> Output:
        sample, stamp, dt = step
        if self.filter.window_full and dt != START:
            self.close_window()
        if sample.sensor.frame != self.screens.sensor_frame:
            self.screens.sensor_frame = sample.sensor.frame
            self._look_up_frames()
        after_gap = dt == GAP
        if dt < 0.0 or not self.running:
            self._interrupt(stamp, dt)
            dt = 0.0
        self.stamp = self.health.now = stamp
        if self.sensor_q_base is None:
            self.health.report(
                Fault.MOUNTING_MISSING, self.settings.base_frame, sample.sensor.frame
            )

        readings, attitude = self.readings, self.filter
        gyro, accel = readings.clean(sample, dt)
        q = attitude.advance(stamp, attitude.blind(dt) if readings.blind else gyro, accel, dt)
        if attitude.starting and readings.accel_unit:
            q = attitude.orient(accel, self.screens.first(stamp))
        self.published = q = self._continuous(q)
        self.outputs += 1
        if (rate_unknown := readings.blind or readings.rates_wrong) or readings.calibrated:
            sensor = readings.with_own_covariances(sample.sensor, rate_unknown)
            sample = sample._replace(sensor=sensor)
        belief, strapdown, scale = attitude.belief, attitude.propagator.q, readings.accel_scale
        return new(Output, (stamp, q, belief, gyro, accel, after_gap, strapdown, sample, scale))

    def _continuous(self, q: Quat) -> Quat:
        (w, x, y, z), (a, b, c, d) = q, self.published
        return q if w * a + x * b + y * c + z * d >= 0.0 else (-w, -x, -y, -z)

    def _interrupt(self, stamp: int, dt: float) -> None:
        if self.running and dt == GAP:
            self.close_window()
        if self.running and dt == GAP:  # unless the filter has just failed
            self.readings.restart()
            self.filter.skip((stamp - self.stamp) / SECOND, self.screens.skip(self.stamp, stamp))
            return
        if self.running and dt == START:
            self.close_window(aided=False)
            self._requests, self.published, self.memory = [], IDENTITY, Memory()
        self.screens.restart(stamp)
        self.running = True
        self._new_run(self.runs.start(self.outputs, self.settings) if self.runs else None)

    def _new_run(self, smoother: Smoother | None) -> None:
        self.health.restart()
        self._unreviewed = 0.0
        self._yaw_was_set = bool(self._requests)
        self.readings = Readings(self.settings, self.health)
        self._upright = Upright(self.settings, self.health)
        self.filter = AttitudeFilter(
            self.settings, self.sensor_q_base or IDENTITY, smoother, self.screens.filter_types
        )
        self.filter.restore(self.memory)
        for request in self._requests:
            self.filter.set_euler(*request)

    def _look_up_frames(self) -> None:
        if (frame := self.screens.sensor_frame) is None:
            return
        if self.settings.base_frame:
            mounting = self.screens.tree.rotation(frame, self.settings.base_frame)
            # Restart if the mounting arrives late, so that the base gets the configured yaw.
            if mounting and self.sensor_q_base is None and not self.memory.attitude:
                self.running = False
            self.sensor_q_base = mounting
            self.filter.sensor_q_base = mounting or IDENTITY
        self._upright.judge(self.screens.tree, frame)
        for name in self.screens.mount(frame):
            self.filter.restart_aid(name)
