"""A robot that drives off at an unknown heading, and its readings as drivers publish them."""

from dataclasses import replace
from functools import partial

import numpy as np

from evaluation.scoring import heading_angles
from quat_attitude import rotation
from quat_attitude.samples import FixSample, GnssVelocitySample, ImuSample, YawSample
from quat_attitude.simulation import simulator

START = 1_700_000_000 * 10**9
_SCENARIO = replace(
    simulator.TYPICAL, scene="drive", duration=30, rate=50, rest=3, seed=3, yaw_reference_rate=1
)
DRIVE = replace(simulator.simulate(_SCENARIO), mag=None)
WITH_GNSS = replace(DRIVE, yaw_reference=None)
WITH_YAW = replace(DRIVE, fix=None, gnss_velocity=None)
VELOCITY_TYPES = ("TwistStamped", "TwistWithCovarianceStamped")
YAW_TYPES = ("Imu", "PoseWithCovarianceStamped", "QuaternionStamped")


def heading_error(wxyz, truth=DRIVE.wxyz):
    """In degrees, for each row."""
    error = rotation.multiply(wxyz, rotation.conjugate(truth))
    return np.abs(np.degrees(heading_angles(error, relative=False)))


def entries(trial, kind="", velocity_topic="/gnss/velocity", yaw_topic="/yaw_reference"):
    """For `bags.write_bag`. `kind` is the type of the velocity, or of the outside yaw."""
    makers = {
        FixSample: ("/gnss/fix", _fix),
        GnssVelocitySample: (velocity_topic, partial(_velocity, kind)),
        YawSample: (yaw_topic, partial(_yaw, kind)),
    }
    for sample in trial.samples(START):
        if isinstance(sample, ImuSample):
            yield "/imu/data_raw", sample.stamp, sample._replace(orientation=None)
        else:
            topic, make = makers[type(sample)]
            yield topic, sample.stamp, partial(make, sample)


def _fix(sample, types, header):
    status = types["sensor_msgs/msg/NavSatStatus"](0, 1)
    fix = types["sensor_msgs/msg/NavSatFix"]
    return fix(header(sample.stamp, "imu_link"), status, *sample.place, np.zeros(9), 0)


def _geometry(types, name, *fields):
    return types[f"geometry_msgs/msg/{name}"](*fields)


def _velocity(kind, sample, types, header):
    make = partial(_geometry, types)
    twist = make("Twist", make("Vector3", *sample.velocity), make("Vector3", 0, 0, 0))
    if kind != "TwistStamped":
        twist = make("TwistWithCovariance", twist, np.zeros(36))
    return make(kind, header(sample.stamp, "gps"), twist)


def _yaw(kind, sample, types, header):
    make = partial(_geometry, types)
    q = make("Quaternion", *sample.orientation[1:], sample.orientation[0])
    if kind == "QuaternionStamped":
        return make(kind, header(sample.stamp, "imu_link"), q)
    if kind == "Imu":
        zero, unknown = make("Vector3", 0, 0, 0), np.zeros(9)
        imu = types["sensor_msgs/msg/Imu"]
        return imu(header(sample.stamp, "imu_link"), q, unknown, zero, unknown, zero, unknown)
    pose = make("PoseWithCovariance", make("Pose", make("Point", 1, 2, 0), q), np.zeros(36))
    return make(kind, header(sample.stamp, "map"), pose)
