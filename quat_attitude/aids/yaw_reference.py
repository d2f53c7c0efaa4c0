"""An outside yaw, from two antennas, a map or a dock."""

from collections.abc import Sequence
from math import inf, isfinite, isnan, pi

from ..filtering.aids.yaw_reference import YawReference
from ..messages.flat import Flat, Numbers, xyz, xyzw
from ..messages.kinds import IMU
from ..rotation import scalar
from ..rotation.scalar import ZERO
from ..samples import ABSENT, YawSample
from ..settings import Setting
from .declaration import Argument, Column, Declaration, Input, Values, flat_type
from .yaw_reference_screen import FAULTS, YawScreen

_BASE = ""  # an empty frame name in a sample means the robot's base


def _sample(flat: Flat, q: Numbers, variance: float, frame: str, arrival: int | None) -> YawSample:
    x, y, z, w = q
    return YawSample(flat.stamp, (w, x, y, z), variance, frame, arrival)


def _xyzw(sample: YawSample) -> Numbers:
    return (*sample.orientation[1:], sample.orientation[0])


def _from_imu(flat: Flat, arrival: int | None) -> YawSample:
    q, covariance = flat.numbers[:4], flat.numbers[4:13]
    variance = inf if covariance[0] == ABSENT[0] else covariance[8]
    return _sample(flat, q, variance, flat.frame, arrival)


def _to_imu(sample: YawSample) -> Flat:
    covariance = (*[0.0] * 8, sample.variance)
    numbers = (*_xyzw(sample), *covariance, *ZERO, *ABSENT, *ZERO, *ABSENT)
    return Flat(sample.stamp, sample.frame or _BASE, numbers)


AS_IMU = flat_type(
    IMU,
    [
        *xyzw("orientation"),
        ("orientation_covariance", "9d"),
        *xyz("angular_velocity"),
        ("angular_velocity_covariance", "9d"),
        *xyz("linear_acceleration"),
        ("linear_acceleration_covariance", "9d"),
    ],
    _from_imu,
    _to_imu,
)
# The header of a pose names the map frame. The pose itself describes the robot's base.
AS_POSE = flat_type(
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    [*xyz("pose.pose.position"), *xyzw("pose.pose.orientation"), ("pose.covariance", "36d")],
    lambda flat, arrival: _sample(flat, flat.numbers[3:7], flat.numbers[-1], _BASE, arrival),
    lambda sample: Flat(sample.stamp, "map", (*ZERO, *_xyzw(sample), *[0.0] * 35, sample.variance)),
)
AS_QUATERNION = flat_type(
    "geometry_msgs/msg/QuaternionStamped",
    xyzw("quaternion"),
    lambda flat, arrival: _sample(flat, flat.numbers, 0.0, flat.frame, arrival),
    lambda sample: Flat(sample.stamp, sample.frame or _BASE, _xyzw(sample)),
)


def _from_values(stamp: int, values: Values, frame: str | None) -> list[YawSample]:
    (yaw,) = values["yaw_reference"]
    if isnan(yaw):
        return []
    orientation = scalar.from_rpy(0.0, 0.0, yaw) if isfinite(yaw) else (0.0, 0.0, 0.0, 0.0)
    return [YawSample(stamp, orientation, frame=frame)]


def _suggestion(sources: Sequence[str]) -> str:
    return (
        f"there is a yaw in {', '.join(sources):.200}; if it does not come from this IMU, "
        "-p use_yaw_reference:=true takes heading from it"
    )


YAW_REFERENCE = Declaration(
    name="yaw_reference",
    noun="outside yaw",
    switch="use_yaw_reference",
    settings={
        "use_yaw_reference": Setting(
            False,
            "In fused mode, use the base's yaw from the topic yaw_reference. It can come from two "
            "GNSS antennas, localisation in a map, or a dock.",
        ),
        "yaw_reference_world": Setting(
            "enu",
            "enu: yaw_reference is measured counter-clockwise from east. ned: clockwise from "
            "north.",
            choices=("enu", "ned"),
        ),
        "yaw_reference_sigma": Setting(
            0.035,
            "Standard deviation of yaw_reference in radians, used if the message has no variance.",
            limits=(1e-4, pi / 2),
        ),
    },
    filter=YawReference,
    screen=YawScreen,
    faults=FAULTS,
    inputs=(
        Input(
            topic="yaw_reference",
            option="yaw_reference_topic",
            about="an outside yaw: Imu, PoseWithCovarianceStamped or QuaternionStamped",
            sample=YawSample,
            types=(AS_IMU, AS_POSE, AS_QUATERNION),
            likely_names=r"yaw_reference|heading$|amcl_pose$",
            held_part=lambda sample: sample.orientation,
        ),
    ),
    arguments=(Argument("yaw_reference", (1,)),),
    from_arguments=_from_values,
    columns=(Column("yaw_reference", "angle", r"yaw ref(erence)?", telling=True),),
    suggestion=_suggestion,
)
