"""Everything that can be wrong with the input, what to do about it, and how often it happened."""

from collections import Counter
from collections.abc import Callable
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
    TIME_RESET = auto()
    GAP = auto()
    SAMPLES_MISSING = auto()
    CONSTANT_DT_WRONG = auto()
    MAG_INVALID = auto()
    MAG_OUT_OF_STEP = auto()
    MAG_ABSENT = auto()
    MAG_FROZEN = auto()
    MAG_FRAME = auto()
    MAG_AXES = auto()
    MAG_UNCALIBRATED = auto()
    ODOM_INVALID = auto()
    ODOM_OUT_OF_STEP = auto()
    ODOM_ABSENT = auto()
    ODOM_FRAME = auto()
    ODOM_DISAGREES = auto()
    MOUNTING_MISSING = auto()
    UNREADABLE = auto()

    @property
    def key(self) -> str:
        return self.name.lower()


# While one of these stands, the attitude cannot be right.
FATAL = (Fault.GYRO_UNIT_WRONG, Fault.GYRO_DISAGREES, Fault.GYRO_FROZEN, Fault.MOUNTING_MISSING)
# These were mended, and are told once.
MENDED = (Fault.ACCEL_IN_G, Fault.MAG_UNCALIBRATED)

# Following any of these must not make the result worse: see test/cli/test_advice.py.
_ADVICE = {
    Fault.GYRO_INVALID: "Dropped a sample whose rate is absent, not finite or impossible ({}). "
    "Check {source}, and the unit.",
    Fault.GYRO_UNIT_WRONG: "The rates do not fit the motion: they look like {0}. If they are, set "
    "gyro_unit to {0}; if they are raw counts, quat-attitude calibrate finds the scale. Until then "
    "the attitude is wrong.",
    Fault.GYRO_DISAGREES: "The gyro disagrees with {}.",
    Fault.GYRO_BIAS_LARGE: "The gyro's bias is {:.2g} rad/s on an axis, well over gyro_bias_limit, "
    "and about the vertical that would pass for a turn. {} quat-attitude calibrate; if the rates "
    "are in deg/s, set gyro_unit.",
    Fault.GYRO_FROZEN: "The gyro repeats its last reading, so the attitude cannot follow. Check "
    "the driver and the link to the sensor.",
    Fault.GYRO_SPIKE: "A rate lies far off both its neighbours, and is taken out in fused mode. "
    "Check the sensor's wiring and the speed of its bus.",
    Fault.GYRO_CLIPPED: "The gyro clips at {:.3g} rad/s, so part of a turn was missed and the "
    "covariance widened. Raise the gyro's range.",
    Fault.ACCEL_FROZEN: "The accelerometer repeats its last reading, so the gyro alone carries on. "
    "Check {source} and the link to the sensor.",
    Fault.ACCEL_CLIPPED: "The accelerometer keeps clipping at {:.3g} m/s^2, which bends the tilt. "
    "Raise its range, or damp the vibration.",
    Fault.ACCEL_INVALID: "Skipped an acceleration that is not finite or is impossible ({}). Check "
    "{source}, and the unit.",
    Fault.ACCEL_ABSENT: "Acceleration is zero or marked absent, so the gyro alone carries on and "
    "tilt drifts. Check {source}; if there is no accelerometer, set mode to gyro.",
    Fault.ACCEL_NO_GRAVITY: "Acceleration shows no gravity (mean {}), so the gyro alone carries "
    "on. Check {source} and accel_unit: gravity must be left in.",
    Fault.ACCEL_IN_G: "Acceleration is in g; converting it to m/s^2. Set accel_unit to g to "
    "confirm.",
    Fault.STAMP_INVALID: "Dropped a sample whose time is not finite or is out of range. Check the "
    "time source.",
    Fault.STAMP_NOT_LATER: "Dropped a sample whose stamp repeats or steps back ({}). Check for a "
    "second publisher; if the driver's stamps are coarse and no sample is lost, set constant_dt to "
    "the sensor's period.",
    Fault.STAMP_OUTLIER: "Dropped a sample whose stamp is {} off its neighbours. Check {source} "
    "and the clock.",
    Fault.STAMP_ZERO: "Stamps are zero; using arrival time. Have the driver fill header.stamp.",
    Fault.STAMP_JITTER: "Stamps are uneven (jitter {:.2g} ms), but so far all samples have come at "
    "one rate. If the sensor samples steadily, set constant_dt to {:.5g}.",
    Fault.STAMP_UNEVEN: "Stamps are uneven, and samples are lost or the rate changes, so no fixed "
    "step fits: leave the stamps in use. If turns come out wrong, stamp each sample when it is "
    "measured.",
    Fault.TIME_RESET: "Time went back by {}; starting afresh. That is expected of a looping bag or "
    "a simulator reset; otherwise check the clock.",
    Fault.GAP: "No samples for {}; the attitude was held and its covariance widened. Check the "
    "link to the sensor, and the clock.",
    Fault.SAMPLES_MISSING: "The stamps show that samples were lost on the way. Check the CPU load "
    "and the link; if the driver is reliable, override the subscription's QoS to reliable.",
    Fault.CONSTANT_DT_WRONG: "constant_dt is {:g} s but the stamps are {:.3g} s apart, so it is "
    "wrong or samples are lost, and turns are scaled. Unless the stamps' clock is wrong, set it to "
    "0.",
    Fault.MAG_INVALID: "Skipped a magnetometer reading that is zero or not finite. If all are, "
    "check {source} or set use_mag to false.",
    Fault.MAG_OUT_OF_STEP: "Skipped a magnetometer reading stamped {} from the IMU's time. Stamp "
    "both from one clock.",
    Fault.MAG_ABSENT: "use_mag is on but there is no usable magnetometer reading, so heading "
    "drifts. Check its {channel}; if there is no magnetometer, set use_mag to false.",
    Fault.MAG_FROZEN: "The magnetometer repeats its last reading while the body turns, so it is "
    "left unused and heading drifts. Check {source} and the link to the sensor.",
    Fault.MAG_FRAME: "No static transform joins the magnetometer's frame {!r} to the IMU's {!r}; "
    "taking their axes to be the same. Publish one on /tf_static.",
    Fault.MAG_AXES: "The magnetometer's axes are not the gyro's, so it is left unused and there is "
    "no north. Turn the sensor by hand while recording, and run quat-attitude calibrate.",
    Fault.MAG_UNCALIBRATED: "The magnetometer has an offset, so north was wrong until that was "
    "learned. To have north from the start, set mag_bias_x, _y and _z to the learned values, or "
    "run quat-attitude calibrate.",
    Fault.ODOM_INVALID: "Skipped odometry that is not finite or is impossible. Check its {channel} "
    "and unit.",
    Fault.ODOM_OUT_OF_STEP: "Skipped odometry stamped {} from the IMU's time. Stamp both from one "
    "clock.",
    Fault.ODOM_ABSENT: "use_odom is on but there is no usable odometry, so the IMU alone carries "
    "on. Check its {channel}; if there is none, set use_odom to false.",
    Fault.ODOM_FRAME: "No static transform joins odometry's child_frame_id {!r} to the IMU's frame "
    "{!r}; taking the two to be the same. Publish one on /tf_static.",
    Fault.ODOM_DISAGREES: "Odometry does not fit {}.",
    Fault.MOUNTING_MISSING: "No static transform joins base_frame {!r} to the IMU's frame {!r}, "
    "and there is no pose or TF without it. Publish one on /tf_static, or clear base_frame.",
    Fault.UNREADABLE: "Dropped a message that could not be decoded. Check the publisher's type.",
}
# Where the advice above does not fit the source. A table is a CSV file, or arrays.
_FOR_BAG = {
    Fault.SAMPLES_MISSING: "The stamps show that samples were lost before they were recorded. "
    "Check the link to the sensor, and the recorder's load.",
}
_FOR_TABLE = _FOR_BAG | {
    Fault.STAMP_NOT_LATER: "Dropped a sample whose time repeats or steps back ({}). If the times "
    "are rounded and no sample is lost, set constant_dt to the sensor's period.",
    Fault.TIME_RESET: "Time went back by {}; starting afresh. That is expected where recordings "
    "were joined; otherwise check the time column.",
    Fault.GAP: "No samples for {}; the attitude was held and its covariance widened. Check whether "
    "the recording was paused.",
    Fault.GYRO_FROZEN: "The gyro's readings repeat, so the attitude cannot follow. Check how the "
    "recording was made.",
}
_WORDING = {"topic": _ADVICE, "bag": _ADVICE | _FOR_BAG, "table": _ADVICE | _FOR_TABLE}
_TERMS = {"source": "the driver", "channel": "topic"}
_TABLE_TERMS = {"source": "the recording's columns", "channel": "columns"}

_MOST_SPANS = 256  # of each fault, to bound memory; later spells join the last
_SAME_SPAN = 2 * SECOND  # between two reports of one spell; lasting faults are reported each second


class Health:
    """Counts faults, keeps the latest words for each, and announces each kind once."""

    def __init__(
        self, announce: Callable[[str], object] | None = None, source: str = "topic"
    ) -> None:
        """`source` is topic, bag or table."""
        self.counts: Counter[Fault] = Counter()
        # Faults that are a state rather than an event, and whether each holds now.
        self.standing: dict[Fault, bool] = {}
        self.now: int | None = None  # the stamp of the latest sample that was used
        self.spans: dict[Fault, list[list[int]]] = {}  # first and last stamps of each spell
        self._details: dict[Fault, tuple[object, ...]] = {}
        self._announce, self._wording = announce, _WORDING[source]
        self._terms = _TABLE_TERMS if source == "table" else _TERMS

    def report(self, fault: Fault, *details: object, count: int = 1) -> None:
        self._details[fault] = details
        if self._announce and fault not in self.counts:
            self._announce(self.advice(fault))
        self.counts[fault] += count
        if self.now is not None:
            spans = self.spans.setdefault(fault, [])
            if spans and (0 <= self.now - spans[-1][1] <= _SAME_SPAN or len(spans) == _MOST_SPANS):
                spans[-1][1] = self.now
            else:
                spans.append([self.now, self.now])

    def hold(self, fault: Fault, present: bool, *details: object) -> None:
        """Say how a fault stands that lasts until its cause has gone."""
        self.standing[fault] = present
        if present:
            self.report(fault, *details)

    def advice(self, fault: Fault) -> str:
        return self._wording[fault].format(*self._details[fault], **self._terms)

    def by_name(self) -> dict[str, int]:
        return {fault.key: count for fault, count in self.counts.items()}
