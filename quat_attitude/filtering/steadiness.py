"""Whether the readings hold steady, judged against their own noise. A steady turn does too."""

from math import dist, hypot, radians, sqrt

from ..rotation.scalar import ZERO, Vec, blend
from ..samples import Window
from .scales import TIGHT_GATE, VIBRATION_SECONDS

MEMORY_SECONDS = 4.0  # of the mean that the latest readings are held against
# Of window means, in rad/s and m/s²: the smallest change that counts,
RATE_RESOLUTION, FORCE_RESOLUTION = radians(0.15), 0.02
# the scatter below which nothing shakes the body, and the noise above which it moves.
QUIET_RATE, QUIET_FORCE = radians(0.5), 0.15
LOUDEST_RATE, LOUDEST_FORCE = radians(1.2), 0.6
WAIT, SHAKEN_WAIT = 1.0, 2.0  # s of steady readings, without and with vibration
SHAKING_WAIT = 0.5  # times more for each QUIET_FORCE of scatter, which hides a slow motion
DRIVING_WAIT = 3.0  # times more after driving: a car can cruise as steadily, but not for as long


class Steadiness:
    """Of one signal. Its noise comes from successive differences, where motion hardly shows."""

    def __init__(self, resolution: float, loudest: float, memory: float = MEMORY_SECONDS) -> None:
        self.seconds = 0.0  # for which it has held
        self.mean: Vec = ZERO
        self.scatter = self.noise = 0.0  # the variance about that, and its white part
        self.recent = self._last = ZERO
        self._resolution, self._loudest, self._memory = resolution, loudest, memory

    def update(self, value: Vec, dt: float) -> float:
        """Returns `seconds`."""
        self.seconds += dt
        slow, fast = dt / min(self.seconds, self._memory + dt), dt / (VIBRATION_SECONDS + dt)
        self.noise += slow * (dist(value, self._last) ** 2 / 2 - self.noise)
        self._last = value
        if slow < 1 and self.noise < self._loudest**2:
            self.scatter += slow * (dist(value, self.mean) ** 2 - self.scatter)
            self.recent = blend(self.recent, value, max(fast, slow))
            self.mean = blend(self.mean, value, slow)
            allowed = self._resolution**2 + TIGHT_GATE**2 * self.noise * fast / (2 - fast)
            if dist(self.recent, self.mean) ** 2 <= allowed:
                return self.seconds
        self.seconds, self.mean, self.recent = dt, value, value
        self.scatter = self.noise = 0.0
        return dt


class Stillness:
    """Gravity must hold steady, and so must the rate about it. The other rates may rock."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.waits = 0.0  # how many times longer than rest needs that is
        self.parked = False  # whether trusted wheels stand
        self.quiet = False  # whether all of them hold, without vibration
        self.up = ZERO
        self.gravity = Steadiness(FORCE_RESOLUTION, LOUDEST_FORCE)
        self.turning = Steadiness(RATE_RESOLUTION, LOUDEST_RATE)
        # With a short memory only a turn that starts breaks it, and a rate that creeps does not.
        self.creeping = Steadiness(RATE_RESOLUTION, LOUDEST_RATE, WAIT)
        self.rates = Steadiness(RATE_RESOLUTION, QUIET_RATE)

    def interrupt(self) -> None:
        for signal in self.gravity, self.turning, self.creeping, self.rates:
            signal.seconds = 0.0

    def update(self, window: Window, driving: float, parked: bool | None) -> None:
        """`parked` is the wheels' word, if they have one."""
        dt, (gx, gy, gz) = window.seconds, window.gyro
        self.waits, self.quiet, self.parked = 0.0, False, bool(parked)
        if window.accel is None or window.blind or parked is False:
            self.interrupt()
            return
        held = self.gravity.update(window.accel, dt)
        (x, y, z), size = self.gravity.mean, hypot(*self.gravity.mean) or 1.0
        self.up = x, y, z = x / size, y / size, z / size
        turning = self.turning.update(rate := (gx * x + gy * y + gz * z, 0.0, 0.0), dt)
        self.creeping.update(rate, dt)
        calm = min(self.rates.update(window.gyro, dt), held, turning) > WAIT
        shaking = sqrt(self.gravity.scatter) / QUIET_FORCE
        self.quiet = calm and shaking < 1 and self.rates.scatter < QUIET_RATE**2
        self.seconds = turning if parked else min(held, turning)
        wait = (WAIT if self.quiet else SHAKEN_WAIT) * (1 + SHAKING_WAIT * shaking)
        wait = WAIT if parked else wait * (1 + DRIVING_WAIT * min(driving, 1.0))
        self.waits = self.seconds / wait
