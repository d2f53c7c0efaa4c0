"""Checks the frame of the receiver's velocity against its fixes, without the IMU.

Over a stretch of the way, the integral of the velocity must be the step between the fixes.
"""

from math import sqrt
from typing import Literal

Frame = Literal["enu", "ned", "body", "unknown"]

# The fixes' error may change by its sigma times WANDER times the root of the seconds.
WANDER = 1.0  # 1/√s
LEAST_SIGMA, USUAL_SIGMA = 1.0, 2.5  # m; a stated sigma may be too small, or missing
SHORTEST, LONGEST = 1.0, 60.0  # s of a stretch
LONGEST_PAUSE = 3.0  # s between readings, after which a stretch is given up
TOLERANCE = 0.4  # share of the way, by which the two may differ; lag and bends cause some
STRETCHES = 2  # that must agree, since a jump of the fixes spoils one
UNKNOWN_STRETCHES = 4  # the same, where no frame fits


class VelocityFrame:
    def __init__(self) -> None:
        self.frame: Frame = "enu"
        self.doubted = False  # whether the velocity is in use, though the evidence is against it
        self._candidate: Frame = "enu"
        self._stretches = 0  # in a row that spoke for the candidate
        self._start: tuple[float, complex] | None = None  # the time and the fix
        self._integral = 0j
        self._velocity_time = -LONGEST_PAUSE

    def add_velocity(self, time: float, velocity: complex) -> None:
        seconds = time - self._velocity_time
        self._velocity_time = time
        if seconds > LONGEST_PAUSE:
            self._start = None
        self._integral += velocity * seconds

    def add_fix(self, time: float, position: complex, sigma: float | None) -> None:
        if self._start and time - self._velocity_time < LONGEST_PAUSE:
            seconds, step = time - self._start[0], position - self._start[1]
            wander = max(sigma or USUAL_SIGMA, LEAST_SIGMA) * WANDER * sqrt(max(seconds, 0.0))
            way = max(abs(step), abs(self._integral))
            if seconds >= SHORTEST and TOLERANCE * way > wander / 2:
                self._judge(step, self._integral, TOLERANCE * way)
            elif seconds < LONGEST:
                return
        self._start, self._integral = (time, position), 0j

    def _judge(self, step: complex, integral: complex, tolerance: float) -> None:
        errors: dict[Frame, float] = {
            "enu": abs(integral - step),
            "ned": abs(1j * integral.conjugate() - step),
            "body": abs(complex(abs(integral.real), integral.imag) - abs(step)),
        }
        fitting: list[Frame] = [frame for frame, error in errors.items() if error < tolerance]
        self.doubted = False
        if self.frame in (fitting or ["unknown"]):
            self._stretches = 0
            return
        candidate: Frame = min(fitting, key=errors.__getitem__) if fitting else "unknown"
        self._stretches = self._stretches + 1 if candidate == self._candidate else 1
        self._candidate = candidate
        if self._stretches >= (STRETCHES if fitting else UNKNOWN_STRETCHES):
            self.frame = candidate
        else:
            self.doubted = self.frame == "enu" and (bool(fitting) or self._stretches > 1)
