"""Wheel odometry: its screening and its faults."""

from cmath import phase
from collections.abc import Sequence
from math import degrees, hypot, inf, isfinite, isnan, nan, pi

from ..filtering.aids.wheels import WheelDetails, Wheels
from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat
from ..samples import AidStatus, OdomSample, Twist, Window
from ..screening.health import AidFault, Fault, Health
from ..screening.mounting import StaticTree
from ..screening.queue import Queue
from ..settings import Setting, Settings, frame_name
from .declaration import Argument, Column, Declaration, Input, Values
from .odometry_message import ODOMETRY_MESSAGE
from .screen import Report, Screen

INVALID = AidFault(
    "odom_invalid",
    "Skipped an odometry reading that is not finite or is impossibly large. Check its {channel} "
    "and unit.",
)
OUT_OF_STEP = AidFault(
    "odom_out_of_step",
    "Skipped an odometry reading whose stamp is {} from the IMU's time. Use the same clock for "
    "the stamps of both sensors.",
)
ABSENT = AidFault(
    "odom_absent",
    "use_odom is on, but there is no usable odometry, so the estimate continues without it. Check "
    "its {channel}. If there is no odometry, set use_odom to false.",
)
FRAME = AidFault(
    "odom_frame",
    "There is no static transform between odometry's child_frame_id {!r} and the IMU's frame "
    "{!r}, so the two frames are assumed to be the same. Publish the transform on /tf_static.",
    outlasts_restart=True,
)
DISAGREES = AidFault("odom_disagrees", "Odometry does not match {}.")
_SPEED = (
    "the acceleration, so its speed is not used: {}. Check its sign, its unit (m/s) and the IMU's "
    "mounting"
)
_TURNS = (
    "the gyro turns {:.2g} times as fast as odometry says. If the gyro's vertical axis has a "
    "wrong sign or range, yaw is wrong. Otherwise odometry's rate of turn is wrong, or the wheels "
    "slip. To find out, drive one full turn to the left: both should measure +360 degrees"
)

_SPEED_LIMIT = 150.0  # m/s
_TURN_LIMIT = 10.0  # rad/s; a twist can spike when yaw wraps around, which is not a fault
# The message names the direction if odometry is further than this from both forward and reverse.
_ASKEW = pi / 6  # rad
# If odometry reads this many times too high, the accelerometer may be giving gravity only.
_FAR_MORE = 5.0
_SPEED_CHANGE = 0.2  # m/s; any working accelerometer measures a change of speed of this size
_STUCK = 0.1  # a gyro that turns less than this share of the wheels' rate may be on a stuck robot


class OdometryScreen(Screen):
    """Ignores the messages' covariance, which is often zero or unrealistic.

    The filter estimates the noise itself.
    """

    def __init__(self, settings: Settings, health: Health) -> None:
        super().__init__(settings, health)
        self._queue: Queue[OdomSample] = self.new_queue(OUT_OF_STEP, ABSENT)
        self._sensor_q_odom, self._lever = IDENTITY, ZERO
        self._slowest, self._fastest = inf, 0.0  # m/s, of all readings

    def frame_of(self, sample: OdomSample) -> str | None:
        """An empty child_frame_id means the robot's base."""
        if sample.frame is None or frame_name(sample.frame):
            return sample.frame
        return self.settings.base_frame or "base_link"

    def mount(self, tree: StaticTree, sensor_frame: str, frame: str) -> bool:
        mounting = tree.transform(sensor_frame, frame)
        self.health.hold(FRAME, mounting is None, frame, sensor_frame)
        self._sensor_q_odom, (x, y, z) = mounting or (IDENTITY, ZERO)
        self._lever = (-x, -y, -z)
        return False

    def add(self, sample: OdomSample, now: int | None) -> None:
        if hypot(*sample.linear or ZERO) < _SPEED_LIMIT and isfinite(sum(sample.angular or ZERO)):
            self._queue.add(sample.stamp, sample, now)
        else:
            self.health.report(INVALID)

    def take(self, now: int, window: Window, strapdown: Quat) -> list[tuple[int, Twist]]:
        due = self._queue.take(now, window.seconds)
        if due and (velocity := due[-1][1].linear):
            speed = hypot(*velocity)
            self._slowest, self._fastest = min(self._slowest, speed), max(self._fastest, speed)
        return [(stamp, self._twist(sample)) for stamp, sample in due]

    def skip(self, start: int, end: int) -> list[tuple[int, Twist]]:
        return [(stamp, self._twist(sample)) for stamp, sample in self._queue.skip(start, end)]

    def objection_to_gyro(self, status: AidStatus) -> str:
        ratio = status.details.turn_ratio
        # Wheels read too high when they skid or the robot is stuck, so that is no evidence against
        # the gyro. Slip cannot make them read too low, or with the opposite sign.
        if ratio is None or -_STUCK <= ratio <= 1:
            return ""
        return f"the wheels: {_TURNS.format(ratio)}"

    def doubts_accel(self, status: AidStatus) -> bool:
        return bool(status.details.speed_factor) or self._fastest - self._slowest > _SPEED_CHANGE

    def review(self, status: AidStatus) -> None:
        details: WheelDetails = status.details
        against = ""
        if details.speed_factor and not self.health.standing.get(Fault.ACCEL_CONSTANT):
            against = _SPEED.format(_speed_cause(details.speed_factor))
        elif details.turn_ratio is not None:
            against = f"the gyro: {_TURNS.format(details.turn_ratio)}"
        self.health.hold(DISAGREES, bool(against), against)

    def report(self, status: AidStatus | None, has_north: bool) -> Report:
        use = "the wheels were not in use, because they never matched the IMU"
        if status and status.used_share:
            use = f"the wheels were in use for {status.used_share:.0%} of the time"
        return Report(use=use)

    def _twist(self, sample: OdomSample) -> Twist:
        linear, angular = sample.linear, sample.angular
        velocity = linear and scalar.rotate(self._sensor_q_odom, linear)
        turn_rate = min(max(angular[2], -_TURN_LIMIT), _TURN_LIMIT) if angular else None
        return Twist(velocity, self._lever, turn_rate)


def _speed_cause(factor: complex) -> str:
    if (angle := abs(phase(factor))) > pi - _ASKEW:
        return "its sign seems to be reversed"
    if angle > _ASKEW:
        return f"it points about {round(degrees(angle), -1):.0f} degrees off the IMU's motion"
    other = ", or the accelerometer gives gravity only" if abs(factor) > _FAR_MORE else ""
    return f"it reads about {abs(factor):.2g} times the true speed{other}"


def _from_values(stamp: int, values: Values, frame: str | None) -> list[OdomSample]:
    """A single speed is along x."""
    velocity: Sequence[float] = values.get("velocity") or values.get("speed") or (nan,)
    (turn_rate,) = values.get("turn_rate", (nan,))
    x, y, z = velocity if len(velocity) == 3 else (velocity[0], 0.0, 0.0)
    linear = None if isnan(x + y + z) else (x, y, z)
    angular = None if isnan(turn_rate) else (0.0, 0.0, turn_rate)
    return [OdomSample(stamp, linear, angular, frame)] if linear or angular else []


def _suggestion(topics: Sequence[str]) -> str:
    return (
        f"there is odometry on {', '.join(topics):.200}; if it is from the wheels, "
        f"-p use_odom:=true{' with --odom-topic' if topics[1:] else ''} improves yaw and tilt"
    )


ODOMETRY = Declaration(
    name="odom",
    noun="odometry",
    switch="use_odom",
    settings={
        "use_odom": Setting(
            False, "In fused mode, use the velocity and rate of turn from wheel odometry."
        )
    },
    filter=Wheels,
    screen=OdometryScreen,
    faults=(INVALID, OUT_OF_STEP, ABSENT, FRAME, DISAGREES),
    inputs=(
        Input(
            topic="odom",
            option="odom_topic",
            about="the wheels' Odometry",
            sample=OdomSample,
            types=(ODOMETRY_MESSAGE,),
            from_vector=lambda stamp, v, frame, arrival: OdomSample(stamp, v, None, frame, arrival),
            launch_default="odom",
        ),
    ),
    arguments=(Argument("velocity", (1, 3)), Argument("turn_rate", (1,))),
    from_arguments=_from_values,
    columns=(
        Column(
            "speed",
            "speed",
            r"((wheels?|vehicle|car|forward|odom\w*) )*(speed|velocity)|.*\btwist linear",
            axes=("", "x"),
        ),
        # A column that is named only "yaw rate" is more likely to be from a gyro.
        Column(
            "turn_rate",
            "gyro",
            r"((wheels?|odom\w*) )+(turn|yaw) rate|turn rate|.*\btwist angular",
            axes=("", "z"),
        ),
    ),
    suggestion=_suggestion,
)
