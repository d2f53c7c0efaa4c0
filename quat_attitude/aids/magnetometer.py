"""The magnetometer: its message, its screening and its faults."""

from math import hypot, inf, radians

from ..filtering.aids.compass import Compass, CompassDetails
from ..messages.flat import Flat, xyz
from ..messages.kinds import MAG
from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import UNKNOWN, AidStatus, MagSample, Stamped, Window
from ..screening.calibration import Calibration
from ..screening.health import AidFault, Health
from ..screening.mounting import StaticTree
from ..screening.queue import PATIENCE, Queue
from ..screening.stream import FROZEN_RATIO
from ..settings import Setting, Settings
from .declaration import Argument, Declaration, Input, Values, flat_type
from .screen import Report, Screen

INVALID = AidFault(
    "mag_invalid",
    "Skipped a magnetometer reading that is zero or not finite. If this happens to all readings, "
    "check {source} or set use_mag to false.",
)
OUT_OF_STEP = AidFault(
    "mag_out_of_step",
    "Skipped a magnetometer reading whose stamp is {} from the IMU's time. Use the same clock for "
    "the stamps of both sensors.",
)
ABSENT = AidFault(
    "mag_absent",
    "use_mag is on, but there is no usable magnetometer reading, so heading drifts. Check its "
    "{channel}. If there is no magnetometer, set use_mag to false.",
)
FROZEN = AidFault(
    "mag_frozen",
    "The magnetometer repeats its last reading while the body turns, so it is not used and "
    "heading drifts. Check {source} and the connection to the sensor.",
)
FRAME = AidFault(
    "mag_frame",
    "There is no static transform between the magnetometer's frame {!r} and the IMU's frame {!r}, "
    "so their axes are assumed to be the same. Publish the transform on /tf_static.",
)
AXES = AidFault(
    "mag_axes",
    "The magnetometer's axes do not match the gyro's, so it is not used and north is unknown. "
    "Record while you turn the sensor by hand, and run quat-attitude calibrate on that recording.",
)
UNCALIBRATED = AidFault(
    "mag_uncalibrated",
    "The magnetometer has an offset, so heading was wrong until the offset was learned. To have "
    "the correct heading from the start, set mag_bias_x, _y and _z to the learned values, or run "
    "quat-attitude calibrate.",
    mended=True,
)
BIAS_UNIT = AidFault(
    "mag_offset_unit",
    "The offset in mag_bias_x, _y and _z has a magnitude of {:.2g}, but the magnetometer reads "
    "{:.2g}, so their units differ. The magnetometer is not used. Give the offset in the unit of "
    "the readings, which is tesla in ROS: 12 microtesla is 12.0e-6.",
)
_TURN_NOW = (
    "The magnetometer's offset is not known yet, so north may be wrong. Turn the sensor through a "
    "full circle. If the magnetometer is already calibrated, set learn_mag_bias to false."
)
_RECORD_A_TURN = (
    "suggestion: the magnetometer's offset is not known at the end, so north may be wrong; record "
    "a full turn, or use -p learn_mag_bias:=false if the magnetometer is already calibrated"
)

# A magnitude must be between 1 / this and this, to keep its square finite. Any unit is allowed.
_FIELD_RANGE = 1e30
_LARGEST_OFFSET = 30.0  # times the largest reading, which includes the offset
_OFFSET_IN_TESLA = (1e-6, 5e-3)  # the range of plausible offsets
_NO_TESLA = 10.0  # larger readings are in microtesla, nanotesla or counts
# A reading that repeats is stale once the body has turned this far, and frozen after this turn.
_STALE_ANGLE, _FROZEN_ANGLE = radians(1.0), radians(15.0)


class MagnetometerScreen(Screen):
    needs_gravity = True

    def __init__(self, settings: Settings, health: Health) -> None:
        super().__init__(settings, health)
        self._queue: Queue[Vec] = self.new_queue(OUT_OF_STEP, ABSENT)
        self._calibration = Calibration(settings.mag_matrix, settings.mag_bias)
        self._sensor_q_mag: Quat = IDENTITY
        self._field, self._seen_at = ZERO, IDENTITY  # the latest new reading, and the attitude then
        self._held = self._longest = 0.0  # s for which a reading repeats: now, and the longest yet
        self._frozen = False
        self._strongest, self._size = 0.0, 0.0  # the largest magnitude yet, and the latest

    def change(self, settings: Settings) -> bool:
        new_bias = settings.mag_bias != self.settings.mag_bias
        self.settings = settings
        self._calibration = Calibration(settings.mag_matrix, settings.mag_bias)
        return new_bias

    def mount(self, tree: StaticTree, sensor_frame: str, frame: str) -> bool:
        turn = tree.rotation(sensor_frame, frame) if frame else self._sensor_q_mag
        if turn is None:
            self.health.report(FRAME, frame, sensor_frame)
            return False
        changed, self._sensor_q_mag = turn != self._sensor_q_mag, turn
        return changed

    def add(self, sample: MagSample, now: int | None) -> None:
        if 1 / _FIELD_RANGE < (size := hypot(*sample.field)) < _FIELD_RANGE:
            self._strongest, self._size = max(self._strongest, size), size
            self._queue.add(sample.stamp, sample.field, now)
        else:
            self.health.report(INVALID)

    def peek(self, now: int) -> Stamped | None:
        first = self._queue.peek(now)
        return self._cleaned([first])[0] if first and self._units_agree() else None

    def take(self, now: int, window: Window, strapdown: Quat) -> list[Stamped]:
        """The readings that are due. A repeated reading is dropped if the body has turned."""
        readings, fresh = self._queue.take(now, window.seconds), []
        turned = hypot(*scalar.log(scalar.multiply(strapdown, scalar.conjugate(self._seen_at))))
        for stamp, field in readings:
            if field != self._field:
                if not self._frozen:
                    self._longest = max(self._longest, self._held)
                self._field, self._seen_at, self._held, turned = field, strapdown, 0.0, 0.0
                self._frozen = False
            elif turned > _STALE_ANGLE:
                continue
            fresh.append((stamp, field))
        self._held += window.seconds * bool(readings)
        patience = max(PATIENCE, FROZEN_RATIO * self._longest)
        self._frozen |= turned > _FROZEN_ANGLE and self._held > patience
        self.health.hold(FROZEN, self._frozen)
        return self._cleaned(fresh) if fresh and self._units_agree() else []

    def review(self, status: AidStatus) -> None:
        details: CompassDetails = status.details
        self.health.hold(AXES, details.axes_differ)
        if details.offset_is_large and not self.health.counts[UNCALIBRATED]:
            self.health.report(UNCALIBRATED)

    def report(self, status: AidStatus | None, has_north: bool) -> Report:
        details: CompassDetails = status.details if status else CompassDetails()
        bias = details.offset and self.whole_bias(details.offset)
        # In a form that ROS and every YAML reader parse as a float.
        texts = [f"{value:.4e}" for value in bias] if bias else ["unknown"] * 3
        values = {f"mag_bias_{axis}": text for axis, text in zip("xyz", texts, strict=True)}
        warnings, lines = [], []
        if bias:
            assignments = " ".join(f"{name}:={text}" for name, text in values.items())
            lines.append(f"magnetometer's offset at the end: {assignments}")
        if details.needs_rotation and self.settings.learn_mag_bias:
            warnings.append(_TURN_NOW)
            lines.append(_RECORD_A_TURN)
        return Report(values, warnings, lines=lines)

    def whole_bias(self, offset: Vec) -> Vec:
        """The value of mag_bias that also removes this remaining offset of the readings."""
        return self._calibration.undo(scalar.rotate(scalar.conjugate(self._sensor_q_mag), offset))

    def _units_agree(self) -> bool:
        offset, (least, most) = hypot(*self.settings.mag_bias), _OFFSET_IN_TESLA
        too_small = least < offset < most and self._size > _NO_TESLA
        differ = too_small or offset > _LARGEST_OFFSET * self._strongest
        self.health.hold(BIAS_UNIT, differ, offset, self._size)
        return not differ

    def _cleaned(self, readings: list[Stamped]) -> list[Stamped]:
        if self._calibration.changes:
            readings = [(stamp, self._calibration.apply(field)) for stamp, field in readings]
        if self._sensor_q_mag != IDENTITY:
            readings = [(stamp, scalar.rotate(self._sensor_q_mag, v)) for stamp, v in readings]
        return readings


def _from_values(stamp: int, values: Values, frame: str | None) -> list[MagSample]:
    return [MagSample(stamp, values["mag"], frame or "")]


MAGNETIC_FIELD = flat_type(
    MAG,
    [*xyz("magnetic_field"), ("magnetic_field_covariance", "9d")],
    lambda flat, arrival: MagSample(flat.stamp, flat.numbers[:3], flat.frame, arrival),
    lambda sample: Flat(sample.stamp, sample.frame, (*sample.field, *UNKNOWN)),
)

MAGNETOMETER = Declaration(
    name="mag",
    noun="a magnetometer",
    switch="use_mag",
    # Its calibration settings are in settings.py, with the IMU's and those that the filter reads.
    settings={"use_mag": Setting(False, "In fused mode, use the magnetometer for heading.")},
    filter=Compass,
    screen=MagnetometerScreen,
    faults=(INVALID, OUT_OF_STEP, ABSENT, FROZEN, FRAME, AXES, UNCALIBRATED, BIAS_UNIT),
    inputs=(
        Input(
            topic="imu/mag",
            option="mag_topic",
            about="the magnetometer",
            sample=MagSample,
            types=(MAGNETIC_FIELD,),
            from_vector=MagSample,
            launch_default="imu/mag",
        ),
    ),
    arguments=(Argument("mag"),),
    from_arguments=_from_values,
    suggestion=lambda _: "there is a magnetometer; -p use_mag:=true takes heading from it",
    part_of_imu=True,
    is_live=lambda sample: 0 < hypot(*sample.field) < inf,
)
