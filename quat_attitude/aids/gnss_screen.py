"""Checks a GNSS receiver's fixes and velocities, and reports their faults."""

from math import degrees, hypot, inf, isnan, nan, remainder, sqrt, tau
from operator import itemgetter

from ..filtering.aids.outside import Fix, GroundVelocity, ReceiverDetails
from ..rotation.scalar import Quat, Vec
from ..samples import SECOND, AidStatus, FixSample, GnssVelocitySample, Window
from ..screening.geodesy import Track
from ..screening.health import AidFault, Health
from ..screening.mounting import StaticTree
from ..screening.other_clock import OtherClock
from ..screening.queue import Queue
from ..settings import Settings
from .screen import Reading, Report, Screen

NO_FIX = AidFault(
    "gnss_no_fix",
    "The GNSS receiver has no fix, so the estimate continues without GNSS. Give the antenna a "
    "clear view of the sky.",
)
INVALID = AidFault(
    "gnss_invalid",
    "Skipped a GNSS reading that is zero, not finite or impossible ({}). Check {source}: latitude "
    "and longitude must be in degrees, and velocity in m/s.",
)
ABSENT = AidFault(
    "gnss_absent",
    "use_gnss is on, but no fix is arriving. Check the receiver's {channel}. If there is no "
    "receiver, set use_gnss to false.",
)
OUT_OF_STEP = AidFault(
    "gnss_out_of_step",
    "Skipped a GNSS reading whose stamp is {} from the IMU's time. Use the same clock for the "
    "stamps of both sensors.",
)
CLOCK = AidFault(
    "gnss_clock",
    "The GNSS receiver's stamps are {:.4g} s from the IMU's, so the time of arrival is used "
    "instead. Synchronise the computer's clock with the receiver, or make the driver stamp "
    "messages with the computer's time.",
)
JUMP = AidFault(
    "gnss_jump",
    "The GNSS position jumped, but the IMU measured no such motion, so the jump is ignored. This "
    "is normal near buildings and trees. Otherwise, check the antenna.",
)
FROZEN = AidFault(
    "gnss_frozen",
    "The GNSS position stays the same while the body moves, so the estimate continues without "
    "GNSS. Check {source} and the connection to the receiver.",
)
DISAGREES = AidFault(
    "gnss_disagrees",
    "The GNSS fixes keep contradicting the IMU, so they are not used. Check that both come from "
    "the same vehicle and the same time, and that latitude and longitude are not swapped.",
)
VELOCITY_FRAME = AidFault(
    "gnss_velocity_frame",
    "The GNSS velocity {}, so only the fixes are used. The velocity must be east, north and up, "
    "in m/s. Check {source}, or do not provide the velocity.",
)
DECLINATION = AidFault(
    "gnss_declination",
    "The magnetometer's north is {:.1f} degrees from the north found by GNSS. The GNSS heading is "
    "used. To have true north from the start, set declination to {:.3f}. If that is far from your "
    "local declination, run quat-attitude calibrate.",
    mended=True,
)
FAULTS = (
    NO_FIX,
    INVALID,
    ABSENT,
    OUT_OF_STEP,
    CLOCK,
    JUMP,
    FROZEN,
    DISAGREES,
    VELOCITY_FRAME,
    DECLINATION,
)
_VELOCITY_FRAMES = {
    "ned": "seems to be north, east and down",
    "body": "seems to be in the body's frame",
    "unknown": "does not match the fixes",
}
_DRIVE = "drive a few metres, forwards or backwards"
_ACCELERATE = (
    "speed up, brake or drive a curve. If the base cannot move sideways, set moves_along_x to "
    "true; then driving straight is enough"
)

_PATIENCE = 5.0  # s without a fix; a receiver at 0.5 Hz may miss one
_LONGEST_DELAY = 1.2  # s from a fix's own time to its arrival
_SPEED_LIMIT = 600.0  # m/s; civil receivers give no output at such speeds
_HEIGHT_LIMIT = 1e5  # m
_SIGMA_LIMITS = (1e-3, 1e4)  # m or m/s


class GnssScreen(Screen):
    needs_gravity = True

    def __init__(self, settings: Settings, health: Health) -> None:
        super().__init__(settings, health)
        # A message without a usable fix is queued as None. Velocities are then ignored until the
        # next usable fix.
        self._fixes: Queue[FixSample | None] = self.new_queue(OUT_OF_STEP, ABSENT, _PATIENCE)
        self._velocities: Queue[GnssVelocitySample] = self.new_queue(OUT_OF_STEP)
        # Drivers stamp the two topics in different ways.
        self._fix_clock = OtherClock(_LONGEST_DELAY)
        self._velocity_clock = OtherClock(_LONGEST_DELAY)
        self._track = Track()
        self._antenna: Vec | None = None
        self._has_fix = True

    def frame_of(self, sample: FixSample | GnssVelocitySample) -> str | None:
        return (sample.frame or None) if isinstance(sample, FixSample) else None

    def mount(self, tree: StaticTree, sensor_frame: str, frame: str) -> bool:
        """If the fix has the IMU's own frame, the antenna's position is treated as unknown."""
        pose = tree.transform(sensor_frame, frame)
        self._antenna = pose[1] if pose and any(pose[1]) else None
        return False

    def add(self, sample: FixSample | GnssVelocitySample, now: int | None) -> None:
        if isinstance(sample, FixSample):
            stamp = self._fix_clock.moved(sample.stamp, now)
            self._fixes.add(stamp, sample if self._is_usable(sample) else None, now)
            return
        speed = hypot(*sample.velocity[:2])
        if speed < _SPEED_LIMIT:
            self._velocities.add(self._velocity_clock.moved(sample.stamp, now), sample, now)
        elif not isnan(speed):  # an NMEA receiver gives NaN at standstill, which is not a fault
            self.health.report(INVALID, f"{speed:.3g} m/s")

    def take(self, now: int, window: Window, strapdown: Quat) -> list[Reading]:
        due: list[Reading] = [*self._fixes.take(now, window.seconds)]
        due += self._velocities.take(now, window.seconds)
        readings: list[Reading] = []
        for stamp, sample in sorted(due, key=itemgetter(0)):
            if not isinstance(sample, GnssVelocitySample):
                self._has_fix = sample is not None
            if self._has_fix:
                clean = self._fix(sample) if isinstance(sample, FixSample) else _velocity(sample)
                readings.append((stamp, clean))
        return readings

    def review(self, status: AidStatus) -> None:
        details: ReceiverDetails = status.details
        health, shift = self.health, self._fix_clock.shift or self._velocity_clock.shift
        health.hold(CLOCK, bool(shift), shift / SECOND)
        health.hold(JUMP, details.jumped)
        health.hold(FROZEN, details.frozen)
        health.hold(DISAGREES, details.disagrees)
        wrong_frame = _VELOCITY_FRAMES.get(details.velocity_frame)
        health.hold(VELOCITY_FRAME, bool(wrong_frame), wrong_frame)
        error = details.declination_error or 0.0
        declination = remainder(self.settings.declination + error, tau)
        health.hold(DECLINATION, bool(error), abs(degrees(error)), declination)

    def report(self, status: AidStatus | None, has_north: bool) -> Report:
        if not status:
            return Report({"gnss_lag_s": "unknown"})
        details: ReceiverDetails = status.details
        if details.has_heading:
            use = f"it gave the heading, and lags by {details.lag:.2f} s"
            return Report({"gnss_lag_s": f"{details.lag:.2f}"}, use=use)
        motion = _DRIVE if details.knows_forward else _ACCELERATE
        warnings = (
            [] if has_north else [f"Heading is not known yet. To get it from GNSS, {motion}."]
        )
        use = f"it does not give the heading at the end. To get a heading, {motion}"
        return Report({"gnss_lag_s": "unknown"}, warnings, use)

    def _is_usable(self, sample: FixSample) -> bool:
        """Also reports a fault if the fix is not usable."""
        latitude, longitude, _ = sample.place
        if not sample.has_fix:
            self.health.report(NO_FIX)
            return False
        if not (abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)):
            self.health.report(INVALID, f"latitude {latitude:g}, longitude {longitude:g}")
            return False
        return True

    def _fix(self, sample: FixSample) -> Fix:
        latitude, longitude, altitude = sample.place
        east, north = self._track.step_to(latitude, longitude)
        up = altitude if abs(altitude) < _HEIGHT_LIMIT else nan
        return Fix((east, north, up), _horizontal(sample.sigma), self._antenna)


def _velocity(sample: GnssVelocitySample) -> GroundVelocity:
    """A driver that does not know the vertical part leaves it zero."""
    east, north, up = sample.velocity
    known = 0 < abs(up) < _SPEED_LIMIT
    return GroundVelocity((east, north, up if known else nan), _horizontal(sample.sigma))


def _horizontal(sigmas: Vec | None) -> float | None:
    """One sigma for both horizontal axes."""
    if not (sigmas and 0 < sigmas[0] < inf and 0 < sigmas[1] < inf):
        return None
    least, most = _SIGMA_LIMITS
    return min(max(hypot(sigmas[0], sigmas[1]) / sqrt(2), least), most)
