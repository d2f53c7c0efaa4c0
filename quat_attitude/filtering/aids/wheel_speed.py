"""The wheels' velocity as a measurement, for as long as speed_check.py trusts it.

    wheels = v + (scale + i · skew) · wheels - lag · dv/dt + ω × lever

Here v is the IMU's horizontal velocity, a state that integrates the force. A tilt error makes v
run away from the wheels, and so is corrected. Horizontal vectors in the level frame are complex
numbers, so a factor i turns one to the left.
"""

from collections import deque
from collections.abc import Mapping

import numpy as np

from ...rotation import scalar
from ...rotation.checks import Array
from ...rotation.scalar import Quat, Vec
from ...samples import LATEST, SECOND, Learned
from ..aid import Residual
from ..kalman import Gaussian, Kalman, Layout, Measurement
from ..memory import group, is_learned, learned_states, start_from
from ..model import FORCE_NOISE
from .odometry import WHEEL_LAG, Odometry
from .speed_check import LARGEST_SLIP, Moment, SpeedCheck

FIRST_VELOCITY_SIGMA = 30.0  # m/s
VELOCITY_WALK = 0.045  # m/s/√s
SCALE_SIGMA = 0.045  # of the scale, and of the skew in rad
LEVER_SIGMA = 1.2  # m

LEAST_NOISE = 0.06  # m/s
NOISE_CORRELATION_SECONDS = 0.45  # for which that noise stays the same
NOISE_SECONDS = 2.5  # over which further noise is measured
LASTING_ERROR_SECONDS = 0.85  # an innovation that lasts longer is the tilt's, and no noise
SIDESLIP = 0.07  # m/s for each m/s² of a bend

# The wheels slip if the innovation is beyond this much, in m/s, and so many of its sigmas.
LEAST_SLIP, SLIP_SIGMAS = 0.9, 4.0
# After slipping for some time they must earn trust anew. The longer they have served, the longer
# that time is: from the least, by this share of their service, up to the most.
LEAST_SLIP_SECONDS, SLIP_SHARE_OF_SERVICE, MOST_SLIP_SECONDS = 0.25, 0.25, 3.5
SLIP_FORGIVEN_PER_SECOND = 4.0  # seconds of slip, for each second of good readings


class WheelSpeed:
    def __init__(self) -> None:
        self.tracking = False  # whether the state `velocity` holds the velocity
        self._check = SpeedCheck()
        self._force = ForceIntegral()
        self._pending: Measurement | None = None
        self._slip_seconds = 0.0
        self._service_seconds = 0.0
        self._lasting_error = 0j
        self._noise = 0.0  # the measured variance, on each axis

    @property
    def suspect(self) -> bool:
        return self._check.suspect

    @property
    def wrong_factor(self) -> complex | None:
        return self._check.wrong_factor

    def add_states(self, layout: Layout) -> None:
        self.velocity = layout.plane(FORCE_NOISE, VELOCITY_WALK)  # m/s
        self._scale_and_skew = layout.plane(SCALE_SIGMA)
        self._lag = layout.scalar(WHEEL_LAG)  # s
        self._lever = layout.vector(LEVER_SIGMA)  # from the IMU to odometry's point, beyond TF's, m

    def learned(self, kalman: Kalman) -> dict[str, Learned]:
        """The share by which the speed reads high, and its skew to the left."""
        if not is_learned(kalman, self._scale_and_skew.start):
            return {}
        estimate = Gaussian(kalman.x, kalman.P)
        return {"wheel_speed_scale": learned_states(estimate, self._scale_and_skew)}

    def remember(self, kalman: Kalman, learned: Mapping[str, Learned]) -> None:
        if found := group(learned, "wheel_speed_scale", 2):
            start_from(kalman, self._scale_and_skew.start, found.values)

    def residual(self) -> Residual | None:
        return None if self._slip_seconds else self._check.residual()

    def shift_force(self, change: complex) -> None:
        self._check.shift(change)

    def interrupt(self) -> None:
        """The velocity, or the level frame, has jumped."""
        self.tracking = False
        self._check.interrupt()

    def restart(self) -> None:
        self.tracking = False
        self._check = SpeedCheck()

    def integrate(self, force: Vec, dt: float) -> None:
        self._force.add(complex(force[0], force[1]), dt)

    def prepare(
        self, kalman: Kalman, odometry: Odometry, level_q_strapdown: Quat, vouched: bool, dt: float
    ) -> None:
        """Call before the Kalman filter's step, and `measurement` after it."""
        then = self._force.now - odometry.age
        integral_then, force_then = self._force.at(then)
        x, y, _ = scalar.rotate(level_q_strapdown, odometry.velocity or scalar.ZERO)
        velocity_then = complex(x, y)
        self._check.update(Moment(then, velocity_then, integral_then), vouched)
        if not self._check.trusted:
            self.tracking = False
            return

        velocity_now = velocity_then + self._force.integral - integral_then
        observed = np.array([velocity_now.real, velocity_now.imag])
        if not self.tracking:
            kalman.reset(self.velocity, FIRST_VELOCITY_SIGMA**2, observed)
            self.tracking = True
            self._slip_seconds = 0.0
            self._lasting_error = 0j
        turn = 1j * scalar.rotate(level_q_strapdown, odometry.rate)[2]
        level_q_sensor = scalar.multiply(level_q_strapdown, odometry.strapdown)
        H = self._jacobian(velocity_then, force_then, turn, level_q_sensor)
        noise = self._covariance(turn * velocity_then, dt)
        self._pending = Measurement("odom_speed", H, observed, noise)

    def measurement(self, kalman: Kalman, dt: float) -> Measurement | None:
        """It is unusable while the wheels slip."""
        measurement = self._pending
        self._pending = None
        if measurement is None:
            return None
        H, size = measurement.H, self._lever.stop
        innovation = complex(*(measurement.observed - H.dot(kalman.x[:size])).tolist())
        predicted_variance = float((H.dot(kalman.P[:size, :size]) * H).sum()) / 2
        gate = LEAST_SLIP**2 + SLIP_SIGMAS**2 * (predicted_variance + self._noise)
        if abs(innovation) ** 2 > min(gate, LARGEST_SLIP**2):
            self._note_slip(dt)
            return measurement._replace(usable=False)
        self._note_good_reading(innovation, dt)
        return measurement

    def _jacobian(
        self, velocity: complex, force: complex, turn: complex, level_q_sensor: Quat
    ) -> Array:
        """`turn` is i times the rate of turn."""
        x_row, y_row, _ = np.array(scalar.matrix(level_q_sensor))
        columns = np.zeros(self._lever.stop, dtype=np.complex128)
        columns[self.velocity] = 1, 1j
        columns[self._scale_and_skew] = velocity, 1j * velocity
        columns[self._lag] = turn * velocity - force  # the turn is already allowed for
        columns[self._lever] = turn * (x_row + 1j * y_row)
        return np.array([columns.real, columns.imag])

    def _covariance(self, pull: complex, dt: float) -> Array:
        """`pull` is the acceleration of the bend, along which the wheels slip sideways."""
        sideslip = SIDESLIP * np.array([pull.real, pull.imag])
        covariance = np.outer(sideslip, sideslip) + np.eye(2) * (LEAST_NOISE**2 + self._noise)
        return np.asarray(covariance * max(NOISE_CORRELATION_SECONDS / dt, 1.0))

    def _note_slip(self, dt: float) -> None:
        self._slip_seconds += dt
        allowed = LEAST_SLIP_SECONDS + SLIP_SHARE_OF_SERVICE * self._service_seconds
        if self._slip_seconds > min(allowed, MOST_SLIP_SECONDS):
            self._check.distrust()
            self.tracking = False

    def _note_good_reading(self, innovation: complex, dt: float) -> None:
        self._lasting_error += (
            (innovation - self._lasting_error) * dt / (LASTING_ERROR_SECONDS + dt)
        )
        noise = abs(innovation - self._lasting_error) ** 2 / 2
        self._noise += (noise - self._noise) * dt / (NOISE_SECONDS + dt)
        self._service_seconds += dt
        self._slip_seconds = max(self._slip_seconds - SLIP_FORGIVEN_PER_SECOND * dt, 0.0)


class ForceIntegral:
    """Of the horizontal force, kept for as long as a reading may be late."""

    def __init__(self) -> None:
        self.now = 0.0  # s
        self.integral = 0j
        self._past: deque[tuple[float, complex]] = deque([(0.0, 0j)])

    def add(self, force: complex, dt: float) -> None:
        self.now += dt
        self.integral += force * dt
        self._past.append((self.now, self.integral))
        while self._past[1][0] < self.now - LATEST / SECOND:
            self._past.popleft()

    def at(self, time: float) -> tuple[complex, complex]:
        """The integral up to this time, and the force then."""
        index = len(self._past) - 1
        while index > 1 and self._past[index - 1][0] >= time:
            index -= 1
        start, before = self._past[index - 1]
        end, after = self._past[index]
        force = (after - before) / (end - start)
        return before + force * (time - start), force
