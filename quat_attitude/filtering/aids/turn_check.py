"""Whether odometry tells the same turns as the gyro. Only then is its rate of turn trusted.

Trust is kept as a credit in seconds: turns in which the two agree add to it, and turns in which
they do not take from it.
"""

from math import copysign, radians

SMOOTHING_SECONDS = 0.25  # of both rates, against vibration
TURNING = radians(4.0)  # rad/s; a slower turn could be bias, and says nothing about the scale
# The wheels' rate over the gyro's. Wheels skid and so read high, but have no cause to read low.
LEAST_RATIO, LARGEST_RATIO = 0.75, 3.5
STUCK_RATIO = 4.0

TRUSTED_CREDIT, FAULT_CREDIT, LARGEST_CREDIT = 0.7, -2.5, 10.0
ONE_SIDED_WEIGHT = 0.1  # of a second in which only one of the two turns
RATIO_SECONDS = 2.5  # over which a wrong ratio is averaged


class TurnCheck:
    def __init__(self) -> None:
        self._mean_wheels = 0.0  # rad/s
        self.stuck = False  # whether the wheels turn and the body does not
        self.plausible = True  # whether the two rates can both be right just now
        self.wrong_ratio: float | None = None  # the gyro's rate over the wheels', if at fault
        self._was_trusted = False
        self._mean_gyro = 0.0
        self._credit = 0.0
        self._ratio = 0.0
        self._ratio_seconds = 0.0

    @property
    def trusted(self) -> bool:
        return self._credit > TRUSTED_CREDIT

    @property
    def gyro_may_be_wrong(self) -> bool:
        """Two sensors that disagree do not show which is right. But wheels that once agreed with
        the gyro, and now read far too high, are spinning."""
        if self.wrong_ratio is None:
            return False
        return not (self._was_trusted and abs(self.wrong_ratio) < 1 / STUCK_RATIO)

    def compare(self, gyro: float, wheels: float, offset: float, dt: float) -> None:
        """Two rates about the vertical. On a straight, they may differ by up to `offset`."""
        weight = dt / (SMOOTHING_SECONDS + dt)
        self._mean_gyro += weight * (gyro - self._mean_gyro)
        self._mean_wheels += weight * (wheels - self._mean_wheels)
        gyro, wheels = self._mean_gyro, self._mean_wheels
        body_turns = abs(gyro) > TURNING
        wheels_turn = abs(wheels) > TURNING
        both_turn = body_turns and wheels_turn
        agree = both_turn and _ratio_is_possible(gyro, wheels, offset)
        self.stuck = wheels_turn and abs(wheels) > STUCK_RATIO * abs(gyro)
        within_offset = abs(wheels - gyro) < offset
        self.plausible = agree or within_offset or not (both_turn or self.stuck)

        if agree:
            self._credit = min(self._credit + dt, LARGEST_CREDIT)
        elif not self.plausible:
            self._count_against(gyro / wheels, dt if body_turns else ONE_SIDED_WEIGHT * dt)
        elif (
            body_turns and not within_offset and self._credit > 0
        ):  # it may be carried, or stand on a turntable
            self._credit -= ONE_SIDED_WEIGHT * dt

        self._was_trusted = self._was_trusted or self.trusted
        at_fault = self._credit < (FAULT_CREDIT if self.wrong_ratio is None else 0.0)
        self.wrong_ratio = self._ratio if at_fault else None

    def _count_against(self, ratio: float, seconds: float) -> None:
        self._credit = max(self._credit - seconds, -LARGEST_CREDIT)
        self._ratio_seconds = min(self._ratio_seconds + seconds, RATIO_SECONDS)
        self._ratio += (ratio - self._ratio) * seconds / self._ratio_seconds


def _ratio_is_possible(gyro: float, wheels: float, gyro_error: float) -> bool:
    same_way = gyro * copysign(1.0, wheels)
    slowest, fastest = abs(wheels) / LARGEST_RATIO, abs(wheels) / LEAST_RATIO
    return same_way > 0 and slowest - gyro_error < same_way < fastest + gyro_error
