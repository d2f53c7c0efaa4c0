"""The receiver as an aid and a source of north: one window's step, and the verdicts on it."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf, radians

from ....rotation.scalar import ZERO
from ....settings import Settings
from ...aid import Readings, Step
from ...kalman import Innovation, Kalman, Measurement, Prediction
from ...north import GNSS_RANK, MAGNETIC_RANK, BackwardPass, North, NorthSource, Situation, Tilt
from ..outside import ReceiverDetails
from . import measurements
from .model import (
    ANGLE,
    EAST,
    GYRO_BIAS,
    POSITION,
    STATES,
    VELOCITY,
    Disturbances,
    as_matrix,
    new_row,
)
from .navigator import Navigator
from .smoothing import ReceiverPass, ReceiverRecord, turn_and_tilt
from .streams import Streams
from .vehicle import Vehicle, borrowed_tilt

FIX, GROUND_VELOCITY = "gnss_fix", "gnss_velocity"  # the names of its measurements
GATE = 6.0**2  # wide, since real errors have long tails
JUMP = 2.0  # m; a smaller one is left out without a word
JUMP_SECONDS = 5.0  # for which one is reported
CONTRADICTION_SECONDS = 4.0  # of rejected readings, after which the filter starts afresh
DISAGREEING_STARTS = 2.5  # such starts, of late, mean that the receiver is at fault
STARTS_SECONDS = 120.0  # over which they are forgotten
ABSENT_SECONDS = 5.0  # without an accepted reading, after which the receiver is not in use
FROZEN_SECONDS = 3.0  # for which a fix may stay exactly the same in motion
FROZEN_SPEED, FROZEN_WHEEL_SPEED = 1.5, 0.2  # m/s that count as motion
MISFIT_SECONDS = 3.0
LARGEST_MISFIT = 10.0  # of one reading
LOST_TILT = radians(20.0)
GAP_SPEED = 5.0  # m/s by which the velocity may change, for each radian of an unseen turn
# The published variance of yaw is this share of the filter's, plus the square of YAW_FLOOR.
YAW_SHARE, YAW_FLOOR = 1.5, radians(0.7)


class Receiver(NorthSource):
    isolated = True
    awaited = True
    rank = GNSS_RANK

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._streams = Streams()
        self._vehicle = Vehicle()
        self._navigator: Navigator | None = None
        self._navigators = 0  # how many there have been
        self._north: North | None = None
        self._origin = 0j  # the fix from which POSITION counts
        self._misfit = 0.0
        self._recent_starts = 0.0  # that contradictions have forced
        self._seconds_since_jump = inf
        self._moving_seconds = 0.0  # while the fix has stayed the same
        self._declination_error: float | None = None

    def restart(self) -> None:
        self._navigator = None
        self._north = None

    def skip(self, variance: float) -> None:
        if navigator := self._navigator:
            navigator.kalman.inflate(ANGLE, variance)
            navigator.kalman.inflate(VELOCITY, GAP_SPEED**2 * variance)
            navigator.kalman.reset(POSITION, STATES.sigmas.item(POSITION.start) ** 2)

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        navigator, streams = self._navigator, self._streams
        if navigator is None:
            return
        x = navigator.kalman.x
        antenna = streams.antenna or ZERO
        if velocity := streams.velocities.mean:
            age = step.history.age(velocity.stamp)
            then = navigator.moment(step, age + navigator.velocity_lag)
            residual = measurements.ground_velocity(then, velocity.value, antenna, x)
            yield residual.measurement(GROUND_VELOCITY, streams.velocities.noise.white, GATE)
        if fix := streams.fixes.mean:
            age = step.history.age(fix.stamp)
            then = navigator.moment(step, age + navigator.fix_lag)
            residual = measurements.fix(then, age, antenna, navigator.kalman.x)
            yield residual.measurement(FIX, streams.fixes.noise.white, GATE)

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        """The navigator makes its own prediction, and takes what the vehicle tells."""
        streams, vehicle, dt = self._streams, self._vehicle, step.window.seconds
        navigator = self._navigator
        stands = navigator is not None and vehicle.stands(navigator) and not streams.show_motion()
        frame = streams.velocity_check.frame
        streams.take(readings, dt, stands)
        if streams.velocity_check.frame != frame == "enu":  # it has been misled
            self._start_afresh()
        if step.gyro_wrong or step.force is None:
            self.restart()
            return
        if self._navigator is None and (streams.fixes.mean or streams.velocities.mean):
            self._navigator = Navigator(step.level_q_strapdown, step.gyro_errors)
            self._navigators += 1
            self._origin = streams.fixes.mean.value if streams.fixes.mean else self._origin
        if navigator := self._navigator:
            self._predict(step, navigator, stands)
            for measurement in self._own_measurements(step, navigator, stands):
                navigator.kalman.fuse(measurement)

    def target(self, kalman: Kalman) -> Kalman:
        return self._navigator.kalman if self._navigator else kalman

    def review(self, step: Step, kalman: Kalman, innovations: Sequence[Innovation]) -> None:
        streams, dt = self._streams, step.window.seconds
        self._seconds_since_jump += dt
        self._recent_starts *= 1 - dt / (STARTS_SECONDS + dt)
        navigator = self._navigator
        if navigator is None:
            return
        for innovation in innovations:
            stream = streams.fixes if innovation.name == FIX else streams.velocities
            stream.review(innovation)
            seconds = stream.mean.seconds if stream.mean else 0.0
            misfit = min(innovation.normalized_square / 2, LARGEST_MISFIT) - 1
            self._misfit += (misfit - self._misfit) * seconds / (MISFIT_SECONDS + seconds)
            if innovation.name == FIX and not innovation.accepted:
                self._leave_out_jump(navigator, innovation)
        navigator.conclude()
        self._watch_for_freezing(navigator, dt)
        rejected = max(streams.fixes.rejected_seconds, streams.velocities.rejected_seconds)
        if rejected > CONTRADICTION_SECONDS:
            self._recent_starts += 1
            self._start_afresh()
        elif navigator.tilt_variance > LOST_TILT**2:
            self.restart()

    def conclude(self, situation: Situation) -> None:
        self._vehicle.note(situation)
        navigator = self._navigator
        if not (navigator and navigator.has_heading) or self._disagrees:
            self._north = None
            return
        turn, x, y = turn_and_tilt(navigator.enu_q_strapdown(), situation.level_q_strapdown)
        bx, by, bz = navigator.kalman.x[GYRO_BIAS].tolist()
        variance = YAW_SHARE * navigator.yaw_variance + YAW_FLOOR**2
        self._north = North(turn, variance, (bx, by, bz), tilt=Tilt(x, y, navigator.tilt_variance))

    def north(self) -> North | None:
        return self._north

    def others_differ(self, offsets: dict[int, float]) -> None:
        offset = offsets.get(MAGNETIC_RANK)
        self._declination_error = None if offset is None else -offset

    @property
    def in_use(self) -> bool:
        streams = self._streams
        unused = min(streams.fixes.seconds_unused, streams.velocities.seconds_unused)
        return unused < ABSENT_SECONDS and not self._disagrees

    def details(self) -> ReceiverDetails:
        return ReceiverDetails(
            has_heading=self._north is not None,
            knows_forward=self._vehicle.has_wheels or self.settings.moves_along_x,
            lag=self._navigator.fix_lag if self._navigator else 0.0,
            jumped=self._seconds_since_jump < JUMP_SECONDS and not self._disagrees,
            frozen=self._moving_seconds > FROZEN_SECONDS,
            disagrees=self._disagrees,
            velocity_frame=self._streams.velocity_check.frame,
            declination_error=self._declination_error,
        )

    def record(self) -> ReceiverRecord | None:
        situation, navigator = self._vehicle.situation, self._navigator
        if not (situation and navigator):
            return None
        search = self._navigators, navigator.searches
        return ReceiverRecord.of(navigator, search, situation.level_q_strapdown, self._north)

    def backward_pass(self) -> BackwardPass | None:
        return ReceiverPass()

    @property
    def _disagrees(self) -> bool:
        return self._recent_starts > DISAGREEING_STARTS

    def _predict(self, step: Step, navigator: Navigator, stands: bool) -> None:
        streams, dt = self._streams, step.window.seconds
        navigator.search_if_lost()
        noise = streams.fixes.noise.slow, streams.velocities.noise.slow, max(self._misfit, 0.0)
        prediction = navigator.prediction(step, Disturbances(*noise))
        if stands:
            self._vehicle.hold_yaw(prediction, dt)
        if fix := streams.fixes.mean:
            _move_origin(prediction, fix.value - self._origin)
            self._origin = fix.value
        navigator.predict(prediction, dt)

    def _own_measurements(
        self, step: Step, navigator: Navigator, stands: bool
    ) -> Iterator[Measurement]:
        """Those that are no readings of the receiver."""
        yield from self._vehicle.measurements(step, navigator, stands, self.settings.moves_along_x)
        if not self.in_use:
            yield borrowed_tilt(step, navigator)

    def _leave_out_jump(self, navigator: Navigator, innovation: Innovation) -> None:
        """Go on from the new place. If the fix jumps back, that is left out in the same way."""
        navigator.kalman.inflate(POSITION, 100 * float(innovation.value.dot(innovation.value)))
        if abs(complex(*innovation.value)) > JUMP:
            self._seconds_since_jump = 0.0

    def _watch_for_freezing(self, navigator: Navigator, dt: float) -> None:
        if not self._streams.repeated_seconds:
            self._moving_seconds = 0.0
        elif (
            self._vehicle.wheel_speed > FROZEN_WHEEL_SPEED
            or abs(navigator.significant_velocity()) > FROZEN_SPEED
        ):
            self._moving_seconds = min(self._moving_seconds + dt, self._streams.repeated_seconds)

    def _start_afresh(self) -> None:
        self.restart()
        self._misfit = 0.0
        self._streams.fixes.rejected_seconds = self._streams.velocities.rejected_seconds = 0.0


def _move_origin(prediction: Prediction, step: complex) -> None:
    """POSITION ← POSITION - w · step, where the step is east and north."""
    row = new_row()
    row[EAST] = -step, -1j * step
    prediction.F[POSITION] += as_matrix(row)
