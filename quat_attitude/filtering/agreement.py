"""Judges whether the gyro and gravity agree as well as the tilt filter claims.

That filter takes any horizontal force for a manoeuvre, and so trusts gravity less the more it is
wrong. Here the *lean*, the mean horizontal force that it leaves unexplained, is held against what
a manoeuvre of this body can account for. The rest is *doubt*.
"""

from math import atan2, hypot, radians, sqrt

from ..rotation.scalar import Vec, blend
from ..samples import Window
from ..settings import GRAVITY
from .motion import SURGE_SECONDS, Motion

FORCE_SECONDS = 1.6
LEAN_SECONDS = 2.0

# A manoeuvre accounts for this lean in any case,
LEAST_LEAN = radians(0.4)
# for as much as the lean has lately swung to and fro, up to a limit,
SWING_SECONDS = 20.0
LARGEST_SWING = radians(10.0)
# for this much in a vehicle,
VEHICLE_LEAN = radians(10.5)
# and for whatever lengthens the force, which a tilt error cannot, by more than it usually varies.
LENGTH_SIGMAS = 5.0
_LENGTH_FLOOR, _LENGTH_SECONDS = 0.002, 3.0

# Beyond this the error is too large for a linear filter, and the tilt is taken from gravity again.
LOST = radians(45.0)
_SETTLING_SECONDS = 0.75

# The gyro is at fault once the mean doubt over this time is so large,
LASTING_SECONDS = 10.0
LASTING_DOUBT = radians(3.5)
# or once it tumbles the force so that its mean falls short of gravity by such a share: the first
# in gentle motion, and up to the second in violent.
LASTING_SAG = (0.032, 0.07)
_SAG_FOR_PUSH = 0.27  # more, for each g by which the force's size varies
_LOSS = radians(1.2)  # that losing the tilt adds to the mean doubt
_GRACE_SECONDS = 12.0  # after a start or a gap, when the filter claims little
_LARGEST_DOUBT = radians(20.0)
_CLEARED = 0.4  # share of either, below which the fault has gone

_CALM_LEAN = radians(5.0)
_GRAVITY_SECONDS = 60.0
_GENTLE = 0.5  # m/s² by which the force's size varies, up to which that size is gravity


class Agreement:
    def __init__(self) -> None:
        self.doubt = 0.0  # rad² of tilt error that the filter does not know of
        self.share = 0.0  # of the lean that this is
        self.lasting = 0.0  # its recent mean, rad
        self.broken = False
        self._swing = 0.0  # rad²
        self._sag = self._longer = self._length_variance = self._roughness = 0.0
        self._seconds = self._calm_seconds = 0.0
        self._gravity = GRAVITY  # as this sensor reads it while all is well
        self._since = 0.0
        self.restart(GRAVITY, anew=True)

    def restart(self, size: float, anew: bool) -> None:
        """The tilt was set from a force of this size: `anew`, or else from the mean so far."""
        self._force = self._slow_force = (0.0, 0.0, size)  # means, in the level frame
        self._size, self._lean = size, (0.0, 0.0)
        self._since = 0.0 if anew else self._since
        self.lasting += _LOSS * self._settled()

    def interrupt(self) -> None:
        """The means so far say nothing about the tilt from now on."""
        self._since = 0.0

    def lost_force(self) -> Vec | None:
        """The mean force, if it is gravity and lies far off the vertical."""
        x, y, z = self._force
        far = self._since > _SETTLING_SECONDS and atan2(hypot(x, y), z) > LOST
        return self._force if far and abs(hypot(x, y, z) / GRAVITY - 1) < 0.3 else None

    def excuse(self, dt: float) -> None:
        """A window passes in which gravity cannot be the judge."""
        self.doubt = self.share = 0.0
        self._remember(0.0, 0.0, dt)

    def judge(
        self, window: Window, force: Vec, motion: Motion, measured: tuple[float, float] | None
    ) -> None:
        """`measured` is the squared lean and what accounts for it, where wheels tell them."""
        dt, size = window.seconds, hypot(*force)
        self._since += dt
        self._seconds += dt
        weight = dt / min(self._since, FORCE_SECONDS + dt)
        self._force = blend(self._force, force, weight)
        self._size += (size - self._size) * weight
        rough = (size - self._size) ** 2 + 0.1 * window.rate_squared
        self._roughness += (rough - self._roughness) * weight
        weight = dt / min((self._since + dt) / 2, LEAN_SECONDS + dt)
        self._slow_force = x, y, z = blend(self._slow_force, self._force, weight)
        # The surge knows of a bend and of corrections, and the force of no stale velocity.
        lean = min(self._follow_surge(motion, dt), (x * x + y * y) / GRAVITY**2)
        self._follow_length(size, lean < _CALM_LEAN**2, dt)
        allowed = LEAST_LEAN**2 + self._swing + VEHICLE_LEAN**2 * motion.vehicle + 2 * self._longer

        lean, allowed = measured or (lean, allowed)
        self.doubt = min(max(lean - allowed, 0.0), 1.0)
        self.share = self.doubt / (self.doubt + allowed)
        # In a fall the force is short, but it is not the gyro that shortens it.
        sag = 1 - z / min(self._gravity, self._size) if self._size > 0.8 * self._gravity else 0.0
        least, most = LASTING_SAG
        limit = min(least + _SAG_FOR_PUSH * sqrt(motion.push_squared) / GRAVITY, most)
        doubt, settled = min(sqrt(self.doubt), _LARGEST_DOUBT), self._settled()
        self._remember(settled * doubt, settled * min(max(sag, -0.3), 0.3) / limit, dt)

    def _settled(self) -> float:
        return min(self._since / _GRACE_SECONDS, 1.0) ** 2

    def _follow_surge(self, motion: Motion, dt: float) -> float:
        """Returns the squared lean that would keep up the surge."""
        k, weight = 1 / (SURGE_SECONDS * GRAVITY), dt / (LEAN_SECONDS + dt)
        (x, y), sx, sy = self._lean, k * motion.surge[0], k * motion.surge[1]
        self._lean = x, y = x + weight * (sx - x), y + weight * (sy - y)
        swing = min((sx - x) ** 2 + (sy - y) ** 2, LARGEST_SWING**2)
        # A fault swings the lean too, and must not become its own excuse.
        slower = 1 + 2 * self.doubt / (self._swing + 1e-4)
        self._swing += (swing - self._swing) * dt / min(self._seconds, SWING_SECONDS) / slower
        return x * x + y * y

    def _follow_length(self, size: float, calm: bool, dt: float) -> None:
        (x, y, z), gravity = self._force, self._gravity
        if calm:
            gentle = dt / (1 + (self._roughness / _GENTLE**2) ** 2)
            self._calm_seconds = min(self._calm_seconds + gentle, _GRAVITY_SECONDS)
            size = min(max(size, 0.88 * GRAVITY), 1.12 * GRAVITY)
            self._gravity = gravity = gravity + (size - gravity) * gentle / (
                self._calm_seconds + 0.5
            )
            change = min(4 * (z / gravity - 1) ** 2, 0.01) - self._length_variance
            self._length_variance += change * dt / min(self._seconds, SWING_SECONDS)
        level = (x * x + y * y) / gravity**2
        usual = LENGTH_SIGMAS * sqrt(self._length_variance) + _LENGTH_FLOOR
        longer = min(level + (z / gravity) ** 2 - 1 - usual, level)
        self._longer = max(self._longer * (1 - dt / (_LENGTH_SECONDS + dt)), longer)

    def _remember(self, doubt: float, sag: float, dt: float) -> None:
        self.lasting += (doubt - self.lasting) * dt / LASTING_SECONDS
        self._sag += (sag - self._sag) * dt / LASTING_SECONDS
        level = hypot(self.lasting / LASTING_DOUBT, max(self._sag, 0.0))
        self.broken = level > (_CLEARED if self.broken else 1.0)
