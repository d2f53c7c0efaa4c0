"""The messages of a GNSS receiver."""

from math import nan, sqrt

from ..messages.flat import Flat, Numbers, xyz
from ..rotation.scalar import ZERO, Vec
from ..samples import FixSample, GnssVelocitySample
from .declaration import flat_type

# NavSatStatus. Jazzy's STATUS_UNKNOWN only means that the driver did not set the field.
_NO_FIX, _FIX, _GPS = -1, 0, 1
_COVARIANCE_UNKNOWN, _DIAGONAL_KNOWN = 0, 2


def _sigmas(variances: Numbers) -> Vec | None:
    east, north, up = (sqrt(variance) if variance > 0 else nan for variance in variances)
    return (east, north, up) if east > 0 and north > 0 else None


def _diagonal(sigmas: Vec | None, size: int) -> list[float]:
    """A covariance matrix by rows, with zeros for what is not known."""
    matrix = [0.0] * size**2
    for axis, sigma in enumerate(sigmas or ZERO):
        matrix[axis * (size + 1)] = sigma * sigma if sigma > 0 else 0.0
    return matrix


def _fix(flat: Flat, arrival: int | None) -> FixSample:
    status, _, latitude, longitude, altitude, *covariance, covariance_type = flat.numbers
    sigma = None if covariance_type == _COVARIANCE_UNKNOWN else _sigmas(tuple(covariance[::4]))
    place = (latitude, longitude, altitude)
    return FixSample(flat.stamp, place, sigma, flat.frame, arrival, status != _NO_FIX)


def _from_fix(sample: FixSample) -> Flat:
    status = _FIX if sample.has_fix else _NO_FIX
    covariance_type = _DIAGONAL_KNOWN if sample.sigma else _COVARIANCE_UNKNOWN
    numbers = (status, _GPS, *sample.place, *_diagonal(sample.sigma, 3), covariance_type)
    return Flat(sample.stamp, sample.frame, numbers)


def _velocity(flat: Flat, arrival: int | None) -> GnssVelocitySample:
    """Reads both TwistStamped and TwistWithCovarianceStamped."""
    covariance = flat.numbers[6:]
    sigma = _sigmas(covariance[:15:7]) if covariance else None
    return GnssVelocitySample(flat.stamp, flat.numbers[:3], sigma, arrival)


NAV_SAT_FIX = flat_type(
    "sensor_msgs/msg/NavSatFix",
    [
        ("status.status", "b"),
        ("status.service", "H"),
        ("latitude", "d"),
        ("longitude", "d"),
        ("altitude", "d"),
        ("position_covariance", "9d"),
        ("position_covariance_type", "B"),
    ],
    _fix,
    _from_fix,
)
TWIST_WITH_COVARIANCE = flat_type(
    "geometry_msgs/msg/TwistWithCovarianceStamped",
    [*xyz("twist.twist.linear"), *xyz("twist.twist.angular"), ("twist.covariance", "36d")],
    _velocity,
    lambda sample: Flat(sample.stamp, "", (*sample.velocity, *ZERO, *_diagonal(sample.sigma, 6))),
)
TWIST = flat_type(
    "geometry_msgs/msg/TwistStamped",
    [*xyz("twist.linear"), *xyz("twist.angular")],
    _velocity,
    lambda sample: Flat(sample.stamp, "", (*sample.velocity, *ZERO)),
)
