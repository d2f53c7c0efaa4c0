"""Gyro propagation: `q' = q (0, w_body) / 2` by the exact exponential, with coning compensation."""

from math import cos, sin, sqrt

from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec, normalize


class Propagator:
    """The attitude relative to where it started, from rates alone, in plain floats."""

    def __init__(self, instant: bool) -> None:
        self.q: Quat = IDENTITY
        self._instant = instant
        self._rate: Vec = ZERO
        self._older_rate: Vec = ZERO
        self._dt = 0.0
        self._steps = 0

    def restart(self, rate: Vec) -> None:
        """Keep the attitude and forget earlier rates: at the first sample, and after a gap."""
        self._rate, self._dt = rate, 0.0

    def step(self, rate: Vec, dt: float) -> Quat:
        x, y, z = rate
        px, py, pz = self._rate
        before = self._dt
        if self._instant:
            mx, my, mz = self._mean_rate(rate, dt)
            coning = dt * dt / 12.0
            self._older_rate = self._rate
        else:
            mx, my, mz = rate
            # The two means lie (before + dt) / 2 apart; with even steps this is dt² / 12.
            coning = dt * dt * dt / (6.0 * (before + dt)) if before else 0.0
        self._rate, self._dt = rate, dt

        rx = mx * dt + coning * (py * z - pz * y)
        ry = my * dt + coning * (pz * x - px * z)
        rz = mz * dt + coning * (px * y - py * x)
        angle = sqrt(rx * rx + ry * ry + rz * rz)
        a, b, c, d = self.q
        half = 0.5 * angle
        scale = sin(half) / angle if angle > 1e-8 else 0.5
        w, x, y, z = cos(half), scale * rx, scale * ry, scale * rz
        self.q = q = (
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        )
        # Keeps rounding from adding up.
        self._steps += 1
        if not self._steps & 15:
            self.q = q = normalize(q)
        return q

    def _mean_rate(self, rate: Vec, dt: float) -> Vec:
        """The mean over this step of a parabola through the last three instant rates."""
        before = self._dt
        # After a much shorter step the parabola would mostly amplify noise.
        bend = dt * dt / (6.0 * (before + dt)) if before > 0.2 * dt else 0.0
        old = -bend / before if bend else 0.0
        new = 0.5 - bend / dt if bend else 0.5
        last = 1.0 - old - new
        (x, y, z), (px, py, pz), (ox, oy, oz) = rate, self._rate, self._older_rate
        return (
            new * x + last * px + old * ox,
            new * y + last * py + old * oy,
            new * z + last * pz + old * oz,
        )
