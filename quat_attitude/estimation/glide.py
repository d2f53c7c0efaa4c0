"""Publishes corrections gradually, so that the attitude never steps."""

from math import cos, hypot, radians, sin, sqrt

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec

# A correction is published at no more than GLIDE_RATE plus its size over GLIDE_SECONDS.
GLIDE_RATE = radians(5.0)
GLIDE_SECONDS = 1.5

_STILL = (0.0,) * 5


class Glide:
    """A tilt correction, then a turn about the world's z. They glide apart, so that nothing
    that happens to the turn can reach the tilt."""

    def __init__(self) -> None:
        self._start: tuple[float, ...] = (*IDENTITY, 0.0)
        self._rates: tuple[float, ...] = _STILL

    @property
    def turn(self) -> float:
        return self._start[4]

    def at(self, seconds: float) -> Quat:
        """The whole correction, this long after `aim`."""
        (w, x, y, z, turn), (dw, dx, dy, dz, dturn) = self._start, self._rates
        w, x, y, z = w + dw * seconds, x + dx * seconds, y + dy * seconds, z + dz * seconds
        half = 0.5 * (turn + dturn * seconds)
        unit = 1.0 / sqrt(w * w + x * x + y * y + z * z)
        c, s = cos(half) * unit, sin(half) * unit
        return (c * w - s * z, c * x - s * y, c * y + s * x, c * z + s * w)

    def stop(self, seconds: float) -> None:
        w, x, y, z, turn = (a + b * seconds for a, b in zip(self._start, self._rates, strict=True))
        self.jump(scalar.normalize((w, x, y, z)), turn)

    def jump(self, tilt: Quat, turn: float) -> None:
        self._start, self._rates = (*tilt, turn), _STILL

    def jump_turn(self, turn: float) -> None:
        self._start, self._rates = (*self._start[:4], turn), (*self._rates[:4], 0.0)

    def aim(self, tilt: Quat, turn: float, seconds: float) -> Vec:
        """After `stop`, set out anew. Returns what is left to publish, about the world's axes."""
        w, x, y, z, now = self._start
        left = scalar.log(scalar.multiply(tilt, (w, -x, -y, -z)))
        share = _share(hypot(*left), seconds)
        step = scalar.exp(share * left[0], share * left[1], share * left[2])
        a, b, c, d = scalar.multiply(step, (w, x, y, z))
        to_turn = scalar.wrap(turn - now)
        moves = (a - w, b - x, c - y, d - z, to_turn * _share(abs(to_turn), seconds))
        self._rates = tuple([move / seconds for move in moves])
        x, y, z = scalar.rotate(scalar.exp(0.0, 0.0, now), left)
        return (x, y, z + to_turn)


def _share(angle: float, seconds: float) -> float:
    most = (GLIDE_RATE + angle / GLIDE_SECONDS) * seconds
    return 1.0 if angle <= most else most / angle
