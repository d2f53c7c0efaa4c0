"""The receiver as an aid and a source of north: one window's step, and the verdicts on it."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf, radians

from ....rotation.checks import Array
from ....rotation.scalar import ZERO
from ....settings import Settings
from ...aid import Readings, Step
from ...kalman import Innovation, Kalman, Measurement, Prediction
from ...north import GNSS_RANK, MAGNETIC_RANK, BackwardPass, North, NorthSource, Situation, Tilt
from ..outside import ReceiverDetails
from . import measurements
from .model import EAST, GYRO_BIAS, POSITION, Disturbances, as_matrix, new_row
from .navigator import Navigator
from .smoothing import ReceiverPass, ReceiverRecord, turn_and_tilt
from .streams import Streams
from .vehicle import Vehicle, borrowed_tilt

FIX, GROUND_VELOCITY = "gnss_fix", "gnss_velocity"  # the names of its measurements
GATE = 6.0**2  # wide, since real errors have long tails
FIX_JITTER = 0.005  # s by which a stamp is off
VELOCITY_BLUR = 0.04  # s; likewise, and the receiver smooths its velocity
JUMP = 2.0  # m; a smaller one is left out without a word
JUMP_SECONDS = 5.0  # for which one is reported
CONTRADICTION_SECONDS = 2.5  # of rejected readings, after which the filter starts afresh
DISAGREEING_STARTS = 2.5  # such starts, of late, mean that the receiver is at fault
MOST_STARTS = 4.0  # that are counted
STARTS_SECONDS = 120.0  # over which they are forgotten
ABSENT_SECONDS = 5.0  # without an accepted reading, after which the receiver is not in use
FROZEN_SECONDS = 3.0  # for which a fix may stay exactly the same in motion
FROZEN_SPEED, FROZEN_WHEEL_SPEED = 1.5, 0.2  # m/s that count as motion
# The misfit is the innovations' mean square over what the filter expects, less one.
MISFIT_SECONDS = 3.0
LARGEST_MISFIT = 10.0  # of one reading
SETTLED_TILT = radians(4.0)  # the sigma below which innovations show the readings' noise
LOST_TILT = radians(20.0)  # the sigma at which the navigator starts afresh
LOST_TURN = radians(60.0)  # likewise, of a turn that went unseen
YOUNG_SECONDS = 3.0  # for which a navigator is young
# The published variance of yaw is this share of the filter's, plus the square of YAW_FLOOR.
YAW_SHARE, YAW_FLOOR = 1.5, radians(0.7)
# For each second in which the readings contradict the filter, it may be off by this much more.
YAW_DOUBT, TILT_DOUBT = radians(15.0), radians(2.0)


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
        self._discredited: set[int] = set()  # the numbers of those that were wrong, when smoothing
        self._was_wrong = False  # whether this window has shown that
        self._smoothing = False
        self._north: North | None = None
        self._origin = 0j  # the fix from which POSITION counts
        self._jump: Array | None = None  # of the latest fix, which POSITION must follow
        self._misfit = 0.0
        self._recent_starts = 0.0  # that contradictions have forced
        self._seconds_since_jump = inf
        self._moving_seconds = 0.0  # while the fix has stayed the same
        self._declination_error: float | None = None

    def restart(self) -> None:
        self._navigator = None
        self._north = None
        self._jump = None

    def skip(self, variance: float) -> None:
        if variance > LOST_TURN**2:
            self.restart()
        elif self._navigator:
            self._navigator.skip(variance)

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        """The navigator makes its own prediction, and takes what the vehicle tells."""
        streams, vehicle, dt = self._streams, self._vehicle, step.window.seconds
        navigator = self._navigator
        stands = navigator is not None and vehicle.stands(navigator) and not streams.show_motion()
        self._was_wrong = False
        frame = streams.velocity_check.frame
        streams.take(readings, dt, stands)
        if streams.velocity_check.frame != frame == "enu":  # it has been misled
            self._start_afresh()
            self._recent_starts = 0.0
            streams.forget_noise()
        if step.window.gyro_wrong or step.force is None:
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

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        navigator, streams = self._navigator, self._streams
        if navigator is None:
            return
        antenna = streams.antenna or ZERO
        velocity, fix = streams.velocities.mean, streams.fixes.mean
        if velocity:
            age = step.history.age(velocity.stamp) + navigator.velocity_lag
            if navigator.remembers(age):
                then, x = navigator.moment(step, age), navigator.kalman.x
                residual = measurements.ground_velocity(then, velocity.value, antenna, x)
                blur = abs(VELOCITY_BLUR * then.significant)
                variance = streams.velocities.noise.white + blur**2
                yield residual.measurement(GROUND_VELOCITY, variance, GATE)
        if fix:
            age = step.history.age(fix.stamp)
            if navigator.remembers(age + navigator.fix_lag):
                then = navigator.moment(step, age + navigator.fix_lag)
                residual = measurements.fix(then, age, antenna, navigator.kalman.x)
                variance = streams.fixes.noise.white + abs(FIX_JITTER * fix.rate) ** 2
                yield residual.measurement(FIX, variance, GATE)

    def target(self, kalman: Kalman) -> Kalman:
        return self._navigator.kalman if self._navigator else kalman

    def review(self, step: Step, kalman: Kalman, innovations: Sequence[Innovation]) -> None:
        dt = step.window.seconds
        self._seconds_since_jump += dt
        if not self.in_use:
            self._misfit = 0.0
        if navigator := self._navigator:
            for innovation in innovations:
                self._learn_from(innovation, navigator)
            navigator.conclude()
            self._watch_for_freezing(navigator, dt)
            self._judge(navigator, step)

    def conclude(self, situation: Situation) -> None:
        self._vehicle.note(situation)
        navigator = self._navigator
        variance = navigator.heading_variance() if navigator else None
        if navigator is None or variance is None or self._disagrees:
            self._north = None
            return
        turn, x, y = turn_and_tilt(navigator.enu_q_strapdown(), situation.level_q_strapdown)
        bx, by, bz = navigator.kalman.x[GYRO_BIAS].tolist()
        doubt = self._streams.contradicted_seconds() + self._streams.velocity_check.doubted
        variance = YAW_SHARE * variance + YAW_FLOOR**2 + (YAW_DOUBT * doubt) ** 2
        tilt = Tilt(x, y, navigator.tilt_variance + (TILT_DOUBT * doubt) ** 2)
        self._north = North(turn, variance, (bx, by, bz), navigator.kalman.searching, tilt=tilt)

    def north(self) -> North | None:
        return self._north

    def others_differ(self, offsets: dict[int, float]) -> None:
        offset = offsets.get(MAGNETIC_RANK)
        self._declination_error = None if offset is None else -offset

    @property
    def discredited(self) -> bool:
        return self._was_wrong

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
        self._smoothing = True
        situation, navigator = self._vehicle.situation, self._navigator
        if not (situation and navigator) or self._disagrees:
            return None
        search = self._navigators, navigator.searches
        return ReceiverRecord.of(navigator, search, situation.level_q_strapdown, self._north)

    def backward_pass(self) -> BackwardPass | None:
        return ReceiverPass(self._discredited)

    @property
    def _disagrees(self) -> bool:
        return self._recent_starts > DISAGREEING_STARTS

    def _predict(self, step: Step, navigator: Navigator, stands: bool) -> None:
        streams, dt = self._streams, step.window.seconds
        navigator.end_or_begin_search()
        noise = streams.fixes.noise.slow, streams.velocities.noise.slow, max(self._misfit, 0.0)
        prediction = navigator.prediction(step, Disturbances(*noise))
        if stands:
            self._vehicle.hold_yaw(prediction, dt)
        if self._jump is not None:
            prediction.u[POSITION] += self._jump
            self._jump = None
        if fix := streams.fixes.mean:
            _move_origin(prediction, fix.value - self._origin)
            self._origin = fix.value
        navigator.predict(prediction, dt, self._misfit)

    def _own_measurements(
        self, step: Step, navigator: Navigator, stands: bool
    ) -> Iterator[Measurement]:
        """Those that are no readings of the receiver."""
        yield from self._vehicle.measurements(step, navigator, stands, self.settings.moves_along_x)
        if not self.in_use:
            yield borrowed_tilt(step, navigator)

    def _learn_from(self, innovation: Innovation, navigator: Navigator) -> None:
        stream = self._streams.fixes if innovation.name == FIX else self._streams.velocities
        stream.review(innovation, settled=navigator.tilt_variance < SETTLED_TILT**2)
        seconds = stream.mean.seconds if stream.mean else 0.0
        misfit = min(innovation.normalized_square / 2, LARGEST_MISFIT) - 1
        self._misfit += (misfit - self._misfit) * seconds / (MISFIT_SECONDS + seconds)
        if innovation.name == FIX and not innovation.accepted:
            self._leave_out_jump(navigator, innovation)

    def _judge(self, navigator: Navigator, step: Step) -> None:
        """Start afresh if the navigator has gone wrong, and keep count of that."""
        streams, disagreed = self._streams, self._disagrees
        self._recent_starts *= 1 - step.window.seconds / (STARTS_SECONDS + step.window.seconds)
        contradicted = streams.contradicted_seconds() > CONTRADICTION_SECONDS
        if not step.gyro_wrong:  # or else the receiver is not to blame
            starts = MOST_STARTS if streams.too_noisy else self._recent_starts + contradicted
            self._recent_starts = min(starts, MOST_STARTS)
        if contradicted or self._disagrees != disagreed:
            self._start_afresh()
        elif navigator.tilt_variance > LOST_TILT**2:
            # Readings that are far noisier than expected throw a young filter off.
            if navigator.seconds < YOUNG_SECONDS:
                streams.fixes.noise.scale(2.0)
                streams.velocities.noise.scale(2.0)
            self.restart()

    def _leave_out_jump(self, navigator: Navigator, innovation: Innovation) -> None:
        """Go on from the new place. If the fix jumps back, that is left out in the same way."""
        navigator.kalman.inflate(POSITION, innovation.covariance)
        self._jump = innovation.value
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
        """The navigator is wrong now. Unless it had proven itself, it always was."""
        self._was_wrong = True
        if self._smoothing and not (self._navigator and self._navigator.proven):
            self._discredited.add(self._navigators)
        self.restart()
        self._misfit = 0.0
        self._streams.fixes.rejected_seconds = self._streams.velocities.rejected_seconds = 0.0


def _move_origin(prediction: Prediction, step: complex) -> None:
    """POSITION ← POSITION - w · step, where the step is east and north."""
    row = new_row()
    row[EAST] = -step, -1j * step
    prediction.F[POSITION] += as_matrix(row)
