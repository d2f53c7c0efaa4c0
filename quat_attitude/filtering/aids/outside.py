"""What the filter takes from a GNSS receiver and an outside yaw, and what it reports of them."""

from typing import Literal, NamedTuple

from ...rotation.scalar import Vec


class Fix(NamedTuple):
    """A position of the antenna."""

    # Metres east, north and up from any origin. Each step from one fix to the next is measured
    # along the axes of the place where it was made, so north stays true on a long drive.
    position: Vec  # up may be NaN
    sigma: float | None = None  # m, horizontal, for one axis, as the receiver states it
    antenna: Vec | None = None  # from the IMU to the antenna, in the IMU's frame, if TF gives it


class GroundVelocity(NamedTuple):
    """A velocity of the antenna, as it came. The filter checks its frame against the fixes."""

    velocity: Vec  # m/s east, north and up; up may be NaN
    sigma: float | None = None  # m/s, horizontal, for one axis, as the receiver states it


class ReceiverDetails(NamedTuple):
    has_heading: bool  # whether motion has shown the heading
    knows_forward: bool  # whether driving straight is enough for that; if not, it needs turns
    lag: float  # s by which the readings trail their stamps
    jumped: bool  # whether fixes have lately left the path that the IMU felt
    frozen: bool  # whether the fix stays the same while the body moves
    disagrees: bool  # whether the fixes keep contradicting the IMU, so that they are not used
    velocity_frame: Literal["enu", "ned", "body", "unknown"]  # any but "enu" is not used
    declination_error: float | None  # rad to add to `declination`, if that is clearly wrong


class OutsideYaw(NamedTuple):
    """The bearing of one axis of the body."""

    yaw: float  # rad from east, counter-clockwise seen from above, whatever `world_frame` is
    variance: float  # rad²
    axis: Vec = (1.0, 0.0, 0.0)  # the x of the source's frame, in the IMU's frame


class OutsideYawDetails(NamedTuple):
    rejecting: bool  # whether the latest readings were too far from the estimate to be used
    relocalisations: int  # how often the source stayed somewhere new, and was followed
    reversed: bool  # whether it turns against the gyro, so that it is not used
