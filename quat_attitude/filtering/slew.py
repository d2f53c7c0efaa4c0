"""Publishes corrections gradually, so that the attitude never steps."""

from collections.abc import Callable
from math import atan, cos, hypot, radians, sin
from typing import Any

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec

# A correction is published at no more than SLEW_RATE plus its size over SLEW_SECONDS.
SLEW_RATE = radians(5.0)
SLEW_SECONDS = 1.5


class SlewLimiter:
    """A tilt correction, then a turn about the world's z. They move apart, so that nothing
    that happens to the turn can reach the tilt."""

    def __init__(self, seconds: float) -> None:
        """`seconds` is how long one move takes."""
        self._seconds = seconds
        self.jump(IDENTITY, 0.0)

    def stop(self, seconds: float) -> None:
        (w, x, y, z), (dw, dx, dy, dz), t = self._tilt, self._tilt_rate, min(seconds, self._seconds)
        tilt = scalar.normalize((w + dw * t, x + dx * t, y + dy * t, z + dz * t))
        self.jump(tilt, self.turn + 2 * atan(self.path[8] * t))

    def jump(self, tilt: Quat, turn: float) -> None:
        self._tilt: Quat = tilt
        self._tilt_rate: Quat = (0.0, 0.0, 0.0, 0.0)
        self.jump_turn(turn)

    def jump_turn(self, turn: float) -> None:
        self.turn = turn
        self._turn = (cos(turn / 2), 0.0, 0.0, sin(turn / 2))
        start = scalar.multiply(self._turn, self._tilt)
        self.path: tuple[float, ...] = (*start, *scalar.multiply(self._turn, self._tilt_rate), 0.0)

    def aim(self, tilt: Quat, turn: float) -> Vec:
        """After `stop`, set out anew. Returns what is left to publish, about the world's axes."""
        (w, x, y, z), seconds = self._tilt, self._seconds
        left = scalar.log(scalar.multiply(tilt, (w, -x, -y, -z)))
        k = _share(hypot(*left), seconds) / seconds / 2
        self._tilt_rate = scalar.multiply((0.0, k * left[0], k * left[1], k * left[2]), self._tilt)
        to_turn = scalar.wrap(turn - self.turn)
        half_rate = to_turn * _share(abs(to_turn), seconds) / seconds / 2
        self.path = (*self.path[:4], *scalar.multiply(self._turn, self._tilt_rate), half_rate)
        x, y, z = scalar.rotate(self._turn, left)
        return (x, y, z + to_turn)


def slewed(path: Any, w: Any, x: Any, y: Any, z: Any, t: Any, root: Callable[[Any], Any]) -> Quat:
    """A `SlewLimiter.path` at the time t, times a quaternion; on floats and on arrays alike."""
    a, b, c, d, da, db, dc, dd, half_rate = path
    a, b, c, d, h = a + da * t, b + db * t, c + dc * t, d + dd * t, half_rate * t
    a, b, c, d = a - h * d, b - h * c, c + h * b, d + h * a
    k = 1.0 / root(a * a + b * b + c * c + d * d)
    return (
        k * (a * w - b * x - c * y - d * z),
        k * (a * x + b * w + c * z - d * y),
        k * (a * y - b * z + c * w + d * x),
        k * (a * z + b * y - c * x + d * w),
    )


def _share(angle: float, seconds: float) -> float:
    most = (SLEW_RATE + angle / SLEW_SECONDS) * seconds
    return 1.0 if angle <= most else most / angle
