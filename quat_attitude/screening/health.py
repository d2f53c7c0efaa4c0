"""Everything that can be wrong with the input, what to do about it, and how often it happened."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from ..samples import SECOND


class Fault(Enum):
    GYRO_INVALID = auto()
    GYRO_UNIT_WRONG = auto()
    GYRO_DISAGREES = auto()
    GYRO_BIAS_LARGE = auto()
    GYRO_FROZEN = auto()
    GYRO_SPIKE = auto()
    GYRO_CLIPPED = auto()
    GYRO_ZEROED = auto()
    IMU_ZERO = auto()
    IMU_COPIED = auto()
    FRAMES_MIXED = auto()
    UPSIDE_DOWN = auto()
    ACCEL_CONSTANT = auto()
    ACCEL_FROZEN = auto()
    ACCEL_CLIPPED = auto()
    ACCEL_INVALID = auto()
    ACCEL_ABSENT = auto()
    ACCEL_NO_GRAVITY = auto()
    ACCEL_IN_G = auto()
    STAMP_INVALID = auto()
    STAMP_NOT_LATER = auto()
    STAMP_OUTLIER = auto()
    STAMP_ZERO = auto()
    STAMP_JITTER = auto()
    STAMP_UNEVEN = auto()
    STAMP_STEP = auto()
    STAMP_PACE = auto()
    RATE_LOW = auto()
    RATE_HIGH = auto()
    TIME_RESET = auto()
    GAP = auto()
    SAMPLES_MISSING = auto()
    CONSTANT_DT_WRONG = auto()
    MOUNTING_MISSING = auto()
    UNREADABLE = auto()
    FILTER_FAILED = auto()
    SMOOTHING_FAILED = auto()

    @property
    def key(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class AidFault:
    """A fault that an aid declares. The advice may also use {source} and {channel}, as below."""

    key: str
    advice: str
    mended: bool = False  # whether it was corrected; it is then reported only once
    outlasts_restart: bool = False  # whether it stays active when the estimate restarts


AnyFault = Fault | AidFault

# While one of these is active, the attitude cannot be right.
FATAL = (
    Fault.IMU_ZERO,
    Fault.IMU_COPIED,
    Fault.STAMP_PACE,
    Fault.GYRO_UNIT_WRONG,
    Fault.GYRO_DISAGREES,
    Fault.GYRO_FROZEN,
    Fault.MOUNTING_MISSING,
    Fault.FILTER_FAILED,
)
# These were corrected, or do no harm, and are reported once.
_MENDED = (Fault.ACCEL_IN_G, Fault.RATE_HIGH)

# Following any of these must not make the result worse: see test/cli/test_advice.py.
_ADVICE = {
    Fault.GYRO_INVALID: "Dropped a sample whose angular velocity is missing, not finite or "
    "impossibly large ({}). Check {source}, and the unit.",
    Fault.GYRO_UNIT_WRONG: "The gyro's rates do not match the motion: they look like {0}. If they "
    "are, set gyro_unit to {0}; if they are raw counts, quat-attitude calibrate finds the scale. "
    "Until then the attitude is wrong.",
    Fault.GYRO_DISAGREES: "The gyro disagrees with {}.",
    Fault.GYRO_BIAS_LARGE: "The gyro's bias is {:.2g} rad/s on one axis, which is well over "
    "gyro_bias_limit. About the vertical axis, such a bias is mistaken for a turn. {} "
    "quat-attitude calibrate; if the rates are in deg/s, set gyro_unit.",
    Fault.GYRO_FROZEN: "The gyro repeats its last reading, so the attitude cannot follow the "
    "motion. Check the driver and the connection to the sensor.",
    Fault.GYRO_SPIKE: "The gyro gave a spike: a reading far from those before and after it. In "
    "fused mode, spikes are removed. Check the sensor's wiring and the speed of its bus.",
    Fault.GYRO_CLIPPED: "The gyro clips at {:.3g} rad/s, so part of a turn was missed. The "
    "covariance was increased. Raise the gyro's range.",
    Fault.GYRO_ZEROED: "The gyro's rates are forced to zero at rest, but have a bias of about "
    "{:.2g} rad/s in motion. That bias cannot be learned at rest, so yaw drifts more than its "
    "covariance says. Turn off the automatic zeroing or the dead band in the sensor or its driver.",
    Fault.IMU_ZERO: "The rates and the accelerations are all exactly zero, so the IMU gives no "
    "data and the attitude is unknown. Check {source}, and the sensor's power and connection.",
    Fault.IMU_COPIED: "The rates and the accelerations are the same numbers, so one is a copy of "
    "the other and the attitude is wrong. The {} seem to be the copy; check {source}.",
    Fault.FRAMES_MIXED: "Two sensors publish on one topic, with the frame_ids {0!r} and {1!r}. "
    "Only {0!r} is used. Give each sensor its own topic.",
    Fault.UPSIDE_DOWN: "The acceleration and /tf_static say that {!r} has been upside down since "
    "the start. If it is upright, then the acceleration has the wrong sign (at rest it must point "
    "up), or the IMU's mounting in /tf_static is wrong.",
    Fault.ACCEL_CONSTANT: "The acceleration is constant although the body moves, so it is not a "
    "measurement and the tilt cannot be trusted. Check {source}.",
    Fault.ACCEL_FROZEN: "The accelerometer repeats its last reading, so only the gyro is used and "
    "tilt drifts. Check {source} and the connection to the sensor.",
    Fault.ACCEL_CLIPPED: "The accelerometer keeps clipping at {:.3g} m/s^2, which causes an error "
    "in the tilt. Raise its range, or damp the vibration.",
    Fault.ACCEL_INVALID: "Skipped an acceleration that is not finite or is impossibly large ({}). "
    "Check {source}, and the unit.",
    Fault.ACCEL_ABSENT: "Acceleration is zero or marked absent, so only the gyro is used and tilt "
    "drifts. Check {source}; if there is no accelerometer, set mode to gyro.",
    Fault.ACCEL_NO_GRAVITY: "Acceleration shows no gravity (mean {}), so only the gyro is used and "
    "tilt drifts. Check {source} and accel_unit. The acceleration must include gravity.",
    Fault.ACCEL_IN_G: "Acceleration is in g; converting it to m/s^2. Set accel_unit to g to "
    "confirm.",
    Fault.STAMP_INVALID: "Dropped a sample whose time is not finite or is out of range. Check the "
    "time source.",
    Fault.STAMP_NOT_LATER: "Dropped a sample whose stamp repeats or steps back ({}). Check for a "
    "second publisher; if the driver's stamps are coarse and no sample is lost, set constant_dt to "
    "the sensor's period.",
    Fault.STAMP_OUTLIER: "Dropped a sample whose stamp is {} away from the stamps before and after "
    "it. Check {source} and the clock.",
    Fault.STAMP_ZERO: "Stamps are zero; using arrival time. Make the driver set header.stamp.",
    Fault.STAMP_JITTER: "Stamps are uneven (jitter {:.2g} ms), but so far all samples have come at "
    "one rate. If the sensor samples steadily, set constant_dt to {:.5g}.",
    Fault.STAMP_UNEVEN: "Stamps are uneven, and samples are lost or the rate changes, so no fixed "
    "time step fits. Keep using the stamps. If turns come out wrong, stamp each sample when it is "
    "measured.",
    Fault.STAMP_STEP: "The stamps' clock jumped {} by {:.3g} s while the samples kept arriving "
    "evenly. The jump is not counted as motion. Configure time synchronization to adjust the clock "
    "gradually, or let it finish before the driver starts.",
    Fault.STAMP_PACE: "The stamps run {} than {}.",
    Fault.RATE_LOW: "The IMU's rate is {:.3g} Hz, below the minimum of 10 Hz. Fast motion is "
    "missed, so the error can be larger than the covariance says. Raise the rate. If the real rate "
    "is higher, check the unit of the stamps.",
    Fault.RATE_HIGH: "The stamps give a rate of {:.0f} Hz, above the 2000 Hz that have been "
    "tested. If the real rate is lower, check the unit of the stamps.",
    Fault.TIME_RESET: "Time went back by {}, so the estimate restarts. This is normal when a bag "
    "loops or a simulator is reset. Otherwise, check the clock.",
    Fault.GAP: "No samples for {}. The last attitude was kept, plus any turn that trusted wheels "
    "measured, and its covariance was increased. Check the connection to the sensor, and the "
    "clock.",
    Fault.SAMPLES_MISSING: "The stamps show that samples were lost before they reached this node. "
    "Check the CPU load and the connection. If the driver publishes with reliable QoS, override "
    "the subscription's QoS to reliable.",
    Fault.CONSTANT_DT_WRONG: "constant_dt is {:g} s but the stamps are {:.3g} s apart, so turns "
    "have the wrong size. Either constant_dt is wrong, or samples are lost. If the stamps are "
    "correct, set it to 0.",
    Fault.MOUNTING_MISSING: "No static transform joins base_frame {!r} to the IMU's frame {!r}, so "
    "there is no pose or TF. Publish that transform on /tf_static, or clear base_frame "
    "(for a recording: -p base_frame:=).",
    Fault.UNREADABLE: "Dropped a message that could not be decoded. Check the publisher's type.",
    Fault.FILTER_FAILED: "The filter failed and was restarted, so yaw may have jumped ({}). This "
    "is a bug in quat_attitude; please report it, with a recording.",
    Fault.SMOOTHING_FAILED: "Smoothing failed, so the estimates are left unsmoothed ({}). This is "
    "a bug in quat_attitude; please report it, with the recording.",
}
# Where the advice above does not fit the source. A table is a CSV file, or arrays.
_FOR_BAG = {
    Fault.SAMPLES_MISSING: "The stamps show that samples were lost before they were recorded. "
    "Check the connection to the sensor, and the recorder's load.",
}
_FOR_TABLE = _FOR_BAG | {
    Fault.STAMP_NOT_LATER: "Dropped a sample whose time repeats or steps back ({}). If the times "
    "are rounded and no sample is lost, set constant_dt to the sensor's period.",
    Fault.TIME_RESET: "Time went back by {}, so the estimate restarts. This is normal where two "
    "recordings were joined. Otherwise, check the time column.",
    Fault.GAP: "No samples for {}. The last attitude was kept, plus any turn that trusted wheels "
    "measured, and its covariance was increased. Check whether the recording was paused.",
    Fault.GYRO_FROZEN: "The gyro's readings repeat, so the attitude cannot follow the motion. "
    "Check how the recording was made.",
}
_WORDING = {"topic": _ADVICE, "bag": _ADVICE | _FOR_BAG, "table": _ADVICE | _FOR_TABLE}
_TERMS = {"source": "the driver", "channel": "topic"}
_TABLE_TERMS = {"source": "the recording's columns", "channel": "columns"}

_MOST_SPANS = 256  # for each fault, to limit memory; later spans are merged into the last
_SAME_SPAN = 2 * SECOND  # reports this close are one span; a lasting fault is reported every second


def is_mended(fault: AnyFault) -> bool:
    return fault.mended if isinstance(fault, AidFault) else fault in _MENDED


class Health:
    """Counts faults, keeps the latest words for each, and announces each kind once."""

    def __init__(
        self,
        announce: Callable[[str], object] | None = None,
        source: str = "topic",
        announce_fatal: Callable[[str], object] | None = None,
    ) -> None:
        """`source` is topic, bag or table. `announce_fatal` takes the FATAL faults, if given."""
        self.counts: Counter[AnyFault] = Counter()
        # Faults that are a state rather than an event, and whether each holds now.
        self.standing: dict[AnyFault, bool] = {}
        self.now: int | None = None  # the stamp of the latest sample that was used
        self.spans: dict[AnyFault, list[list[int]]] = {}  # first and last stamp of each span
        self._details: dict[AnyFault, tuple[object, ...]] = {}
        self._announce, self._wording = announce, _WORDING[source]
        self._announce_fatal = announce_fatal or announce
        self._terms = _TABLE_TERMS if source == "table" else _TERMS

    def report(self, fault: AnyFault, *details: object, count: int = 1) -> None:
        self._details[fault] = details
        if fault not in self.counts:
            announce = self._announce_fatal if fault in FATAL else self._announce
            if announce:
                announce(self.advice(fault))
        self.counts[fault] += count
        if self.now is not None:
            spans = self.spans.setdefault(fault, [])
            if spans and (0 <= self.now - spans[-1][1] <= _SAME_SPAN or len(spans) == _MOST_SPANS):
                spans[-1][1] = self.now
            else:
                spans.append([self.now, self.now])

    def hold(self, fault: AnyFault, present: bool, *details: object) -> None:
        """Set or clear a fault that lasts until its cause has gone."""
        self.standing[fault] = present
        if present:
            self.report(fault, *details)

    def restart(self) -> None:
        """The estimate restarts, so active faults are cleared until they are detected again."""
        for fault in self.standing:
            if not (isinstance(fault, AidFault) and fault.outlasts_restart):
                self.standing[fault] = False

    def advice(self, fault: AnyFault) -> str:
        wording = fault.advice if isinstance(fault, AidFault) else self._wording[fault]
        return wording.format(*self._details[fault], **self._terms)

    def by_name(self) -> dict[str, int]:
        return {fault.key: count for fault, count in self.counts.items()}
