"""Gyro propagation: `q' = q (0, w_body) / 2` by the exact exponential, with coning compensation.

This is the per-sample path, so it is one loop over plain floats that calls next to nothing.
"""

from collections.abc import Iterable, Sequence
from math import cos, sin, sqrt

from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec, normalize
from ..samples import Window

# The rate, the acceleration if there is one, and the time step. With zero, nothing is integrated.
Increment = tuple[Sequence[float], Sequence[float] | None, float]
STEP = 5  # numbers for each: the attitude after it, and the window's length so far

_NO_SUMS = (*ZERO, *ZERO, *ZERO, *ZERO, *ZERO)
_SMALL_SQUARED = 1.5e-4  # rad²; below it, three terms give a sine and a cosine to the last digit
_SHORT_STEP = 0.2  # of the next, after which a parabola would mostly amplify noise


class Propagator:
    """The attitude relative to where it started, and the integrals that make a window."""

    def __init__(self, instant: bool) -> None:
        self.q: Quat = IDENTITY
        self.seconds = 0.0  # of the window so far
        self.errors: tuple[float, ...] = (0.0,) * 12  # the gyro's bias, then its matrix by rows
        self._instant = instant
        self._previous = (*ZERO, 0.0, *ZERO)  # the last rate and step, and the rate before
        self._sums = _NO_SUMS

    def run(self, increments: Iterable[Increment]) -> list[float]:
        """Returns their steps, one after another."""
        bx, by, bz, xx, xy, xz, yx, yy, yz, zx, zy, zz = self.errors
        count, sx, sy, sz, squares, sensed, ax, ay, az, fx, fy, fz, nx, ny, nz = self._sums
        (a, b, c, d), (px, py, pz, before, ox, oy, oz), t = self.q, self._previous, self.seconds
        steps: list[float] = []
        instant = self._instant
        for (gx, gy, gz), accel, dt in increments:
            x = mx = gx - bx - xx * gx - xy * gy - xz * gz
            y = my = gy - by - yx * gx - yy * gy - yz * gz
            z = mz = gz - bz - zx * gx - zy * gy - zz * gz
            if not dt:  # nothing came before it
                px, py, pz = ox, oy, oz = x, y, z
            if instant:
                mx, my, mz = _mean_rate((x, y, z), (px, py, pz), (ox, oy, oz), before, dt)
                coning = dt * dt / 12.0
            else:
                # The two means lie (before + dt) / 2 apart; with even steps this is dt² / 12.
                coning = dt * dt * dt / (6.0 * (before + dt)) if before else 0.0
            i = mx * dt + coning * (py * z - pz * y)
            j = my * dt + coning * (pz * x - px * z)
            k = mz * dt + coning * (px * y - py * x)
            ox, oy, oz = x - px - px + ox, y - py - py + oy, z - pz - pz + oz
            nx, ny, nz = nx + ox * ox, ny + oy * oy, nz + oz * oz
            ox, oy, oz = px, py, pz
            px, py, pz = x, y, z
            before = dt
            squared = i * i + j * j + k * k
            if squared < _SMALL_SQUARED:
                scale = 0.5 - squared * (1 / 48 - squared * (1 / 3840))
                w = 1.0 - squared * (1 / 8 - squared * (1 / 384))
            else:
                angle = sqrt(squared)
                scale, w = sin(0.5 * angle) / angle, cos(0.5 * angle)
            i, j, k = scale * i, scale * j, scale * k
            # Python swaps up to three names without making a tuple.
            first = a * w - b * i - c * j - d * k
            b, c, d = (
                a * i + b * w + c * k - d * j,
                a * j - b * k + c * w + d * i,
                a * k + b * j - c * i + d * w,
            )
            a = first

            t += dt
            sx, sy, sz = sx + gx * dt, sy + gy * dt, sz + gz * dt
            squares += (x * x + y * y + z * z) * dt
            if accel is not None:
                x, y, z = accel
                x, y, z = x * dt, y * dt, z * dt
                sensed += dt
                ax, ay, az = ax + x, ay + y, az + z
                i, j, k = c * z - d * y, d * x - b * z, b * y - c * x
                # Half of what the rotation adds to it.
                fx += a * i + c * k - d * j
                fy += a * j + d * i - b * k
                fz += a * k + b * j - c * i
            steps += (a, b, c, d, t)
        self.q, self._previous, self.seconds = (a, b, c, d), (px, py, pz, before, ox, oy, oz), t
        count += len(steps) // STEP
        self._sums = (count, sx, sy, sz, squares, sensed, ax, ay, az, fx, fy, fz, nx, ny, nz)
        return steps

    def window(self, blind: bool) -> Window | None:
        """The means since `start_window`, if any time has passed."""
        count, gx, gy, gz, squares, sensed, ax, ay, az, fx, fy, fz, nx, ny, nz = self._sums
        if not (t := self.seconds):
            return None
        accel = (ax / sensed, ay / sensed, az / sensed) if sensed else None
        fx, fy, fz = ax + 2.0 * fx, ay + 2.0 * fy, az + 2.0 * fz
        force = (fx / sensed, fy / sensed, fz / sensed) if sensed else ZERO
        # White noise has a sixth of the variance of its second differences, and motion little.
        period = t / count
        k = period / count / 6
        gyro, noise = (gx / t, gy / t, gz / t), (k * nx, k * ny, k * nz)
        return Window(t, gyro, squares / t, noise, accel, force, period, blind)

    def start_window(self) -> None:
        self.seconds, self._sums = 0.0, _NO_SUMS
        self.q = normalize(self.q)  # keeps rounding from adding up


def _mean_rate(rate: Vec, previous: Vec, older: Vec, before: float, dt: float) -> Vec:
    """The mean over this step of a parabola through the last three instant rates."""
    bend = dt * dt / (6.0 * (before + dt)) if before > _SHORT_STEP * dt else 0.0
    old = -bend / before if bend else 0.0
    new = 0.5 - bend / dt if bend else 0.5
    last = 1.0 - old - new
    (x, y, z), (px, py, pz), (ox, oy, oz) = rate, previous, older
    return (
        new * x + last * px + old * ox,
        new * y + last * py + old * oy,
        new * z + last * pz + old * oz,
    )
