"""The rival outdoors: a textbook GNSS/INS filter, causal and untuned, that is not told its heading.

Twelve 15-state error-state Kalman filters start 30 degrees apart, and the likeliest one is used. It
knows nothing of lag, lever arms, outliers, rest, or a receiver's correlated errors.
"""

import numpy as np
from numpy.typing import ArrayLike

from quat_attitude import rotation
from quat_attitude.rotation.checks import Array

_DEGREE = np.pi / 180
_GRAVITY, _EARTH_RADIUS = 9.81, 6_371_000.0
_COUNT = 12
_STEP = 0.1  # s
_POSITION, _VELOCITY, _ANGLE, _GYRO, _ACCEL = (slice(k, k + 3) for k in range(0, 15, 3))
_WALKS = np.repeat([0.05, 0.1, 0.1 * _DEGREE, 0.005 * _DEGREE, 0.002], 3)  # per √s
_SIGMAS = np.r_[[1e3] * 3, [20] * 3, np.radians([8, 8, 15, 1, 1, 1]), [0.15] * 3]
_ROWS = np.eye(15)


def local(fix: Array) -> Array:
    """Metres east, north and up of the first fix."""
    first = fix[np.isfinite(fix[:, 0]).argmax()]
    north, east, up = np.transpose(fix - first)
    metres = _DEGREE * _EARTH_RADIUS
    return np.column_stack([east * metres * np.cos(first[0] * _DEGREE), north * metres, up])


def _skew(vectors: Array) -> Array:
    return np.asarray(np.cross(np.eye(3), vectors[..., None, :]), np.float64)


def _matrices(rotvecs: ArrayLike) -> Array:
    return rotation.matrix_from_wxyz(rotation.wxyz_from_rotvec(rotvecs))


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("kij,kj->ki", matrices, vectors))


class _Bank:
    def __init__(self, force: Array) -> None:
        axis = np.cross(force, [0, 0, 1])
        sine = np.linalg.norm(axis)
        level = _matrices(axis / max(float(sine), 1e-12) * np.arctan2(sine, force[2]))
        self.R = _matrices(np.outer(np.arange(_COUNT) / _COUNT, [0, 0, 2 * np.pi])) @ level
        self.x: Array = np.zeros((_COUNT, 15))
        self.P: Array = np.tile(np.diag(_SIGMAS**2), (_COUNT, 1, 1))
        self.log_likelihoods = np.zeros(_COUNT)

    def predict(self, rate: Array, force: Array, dt: float) -> None:
        half = _matrices((rate - self.x[:, _GYRO]) * dt / 2)
        middle = self.R @ half
        self.R = middle @ half
        push = _times(middle, force - self.x[:, _ACCEL])
        change = (push - np.array([0, 0, _GRAVITY])) * dt
        self.x[:, _POSITION] += (self.x[:, _VELOCITY] + change / 2) * dt
        self.x[:, _VELOCITY] += change
        F = np.tile(_ROWS, (_COUNT, 1, 1))
        F[:, _POSITION, _VELOCITY] = np.eye(3) * dt
        F[:, _VELOCITY, _ANGLE] = -_skew(push) * dt
        F[:, _VELOCITY, _ACCEL] = F[:, _ANGLE, _GYRO] = -middle * dt
        self.P = F @ self.P @ F.transpose(0, 2, 1) + np.diag(_WALKS**2 * dt)

    def fuse(self, H: Array, innovations: Array, sigma: ArrayLike) -> None:
        """An axis whose innovation is NaN is left out."""
        known = np.isfinite(innovations[0])
        H, innovations = np.broadcast_to(H, (_COUNT, 3, 15))[:, known], innovations[:, known]
        S = H @ self.P @ H.transpose(0, 2, 1) + np.diag(np.broadcast_to(sigma, 3)[known] ** 2)
        information = np.asarray(np.linalg.inv(S), np.float64)
        gain = self.P @ H.transpose(0, 2, 1) @ information
        squares = (innovations * _times(information, innovations)).sum(axis=1)
        self.log_likelihoods -= (squares + np.linalg.slogdet(S)[1]) / 2
        self.x += _times(gain, innovations)
        P = self.P - gain @ H @ self.P
        self.P = (P + P.transpose(0, 2, 1)) / 2
        self.R = _matrices(self.x[:, _ANGLE]) @ self.R
        self.x[:, _ANGLE] = 0

    def fuse_body_velocity(self, observed: Array) -> None:
        H, back, velocity = (
            np.zeros((_COUNT, 3, 15)),
            self.R.transpose(0, 2, 1),
            self.x[:, _VELOCITY],
        )
        H[:, :, _VELOCITY], H[:, :, _ANGLE] = back, back @ _skew(velocity)
        speed = np.linalg.norm(velocity[self.log_likelihoods.argmax()])
        self.fuse(H, observed - _times(back, velocity), 0.2 + 0.15 * speed)


def textbook(readings: dict[str, Array], moves_along_x: bool) -> Array:
    """The attitude at each sample, from a recording's arrays."""
    t, position = readings["t"], local(readings["fix"])
    absent = np.full(position.shape, np.nan)
    stated, velocity = (readings.get(name, absent) for name in ("fix_sigma", "gnss_velocity"))
    speed = readings.get("speed", absent[:, 0])
    steps = np.diff(t, prepend=t[0])[:, None]
    turned, pushed = (np.cumsum(readings[name] * steps, axis=0) for name in ("gyr", "acc"))
    heard = np.isfinite(position[:, 0]) | np.isfinite(velocity[:, 0])
    ends = np.flatnonzero(heard | (np.diff((t - t[0]) // _STEP, prepend=0) > 0))

    bank = _Bank(readings["acc"][t < t[0] + 1].mean(axis=0))
    attitudes = []
    for start, end in zip(np.r_[0, ends], ends, strict=False):
        if dt := t[end] - t[start]:
            bank.predict((turned[end] - turned[start]) / dt, (pushed[end] - pushed[start]) / dt, dt)
        if np.isfinite(position[end, 0]):
            sigma = np.where(stated[end] > 0, np.maximum(stated[end], 0.3), [2, 2, 4])
            bank.fuse(_ROWS[_POSITION], position[end] - bank.x[:, _POSITION], sigma)
        if np.isfinite(velocity[end, 0]):
            bank.fuse(_ROWS[_VELOCITY], velocity[end] - bank.x[:, _VELOCITY], 0.4)
        speeds = [each for each in speed[start + 1 : end + 1] if np.isfinite(each)]
        if speeds or (moves_along_x and dt > _STEP / 2):
            bank.fuse_body_velocity(np.array([speeds[-1] if speeds else np.nan, 0, 0]))
        attitudes.append(bank.R[bank.log_likelihoods.argmax()])

    latest = np.maximum(ends.searchsorted(np.arange(len(t)), "right") - 1, 0)
    since = rotation.wxyz_from_rotvec(turned - turned[ends[latest]])
    return rotation.multiply(rotation.wxyz_from_matrix(np.array(attitudes))[latest], since)
