"""Notices, on the move, that the gyro has misled the filter, as when it clips or its bias jumps.

The Kalman filter takes a large tilt error for a manoeuvre, and so trusts gravity less the more it
is wrong. The two differ: a manoeuvre adds to gravity, while a tilt error also shortens its
vertical part.
"""

from math import hypot, radians

from ..rotation.scalar import Vec
from ..settings import GRAVITY

LEAN_LIMIT = radians(5.0)
LEAN_SECONDS = 5.0
_GRAVITY_SECONDS = 60.0


class Lean:
    def __init__(self) -> None:
        self._x = self._y = self._sag = 0.0  # means, as shares of gravity
        self._vertical = 1.0  # as this sensor reads it while all is well
        self._seconds = 0.0

    def suspected_error(self, force: Vec, dt: float) -> float:
        """Radians of tilt error that the specific force in the level frame points to."""
        x, y, z = force
        k, weight = 1 / max(GRAVITY, hypot(x, y, z) / 10), dt / (LEAN_SECONDS + dt)
        self._x += weight * (k * x - self._x)
        self._y += weight * (k * y - self._y)
        self._sag += weight * (self._vertical - k * z - self._sag)
        lean = hypot(self._x, self._y)
        if lean < LEAN_LIMIT:
            self._seconds += dt
            self._vertical += (
                (k * z - self._vertical) * dt / min(self._seconds + 1.0, _GRAVITY_SECONDS)
            )
            return 0.0
        borne_out = min(max(self._sag / (lean * lean / 2), 0.0), 1.0)
        return (min(lean, 1.0) - LEAN_LIMIT) * borne_out**2
