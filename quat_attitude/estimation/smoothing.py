"""A second pass, backwards, so that each estimate also uses the samples after it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..filtering import uncertainty
from ..filtering.fusion import Fusion
from ..filtering.heading import Field, HeadingFilter, Reading
from ..filtering.kalman import ANGLE, GYRO_BIAS
from ..rotation import algebra, scalar
from ..rotation.checks import Array
from .blocks import Block
from .tracker import Tracker

MAX_SAMPLES = 3_000_000
MAX_SECONDS = 4 * 3600.0

_CHUNK_ROWS = 65536
_UNMODELLED_SHARE = 0.1  # of the variance that a vehicle's manoeuvres add, left after smoothing


def check_length(samples: float, seconds: float) -> None:
    if samples > MAX_SAMPLES or seconds > MAX_SECONDS:
        raise ValueError(
            f"smoothing holds the recording in memory and takes up to {MAX_SAMPLES:,} samples and "
            f"{MAX_SECONDS / 3600:g} hours, not about {samples:,.0f} and {seconds / 3600:.1f}; "
            "split the recording, or do without smoothing"
        )


def smooth(block: Block, tracker: Tracker) -> None:
    """Rewrite a whole recording's outputs, from a tracker that kept its records."""
    starts = [start for start, _ in tracker.runs] + [len(block)]
    for (start, end), (_, run) in zip(pairwise(starts), tracker.runs, strict=True):
        if run.fusion.records and tracker.settings.mode == "fused":
            _smooth_run(block[start:end], run.fusion)


def _smooth_run(block: Block, fusion: Fusion) -> None:
    records = fusion.records
    states, covariances = _smooth_states(fusion)
    levels = [
        scalar.multiply(scalar.exp(x, y, 0.0), record.level_q_strapdown)
        for (x, y), record in zip(states[:, :2].tolist(), records, strict=True)
    ]
    yaws = states[:, 2] + [record.yaw for record in records]
    yaw_variances = np.array([record.yaw_variance for record in records])
    bias = states[:, GYRO_BIAS]
    # Each sample belongs to the first window that ends at or after it.
    origin = records[0].stamp
    knots = np.array([record.stamp - origin for record in records], dtype=np.float64)
    times = (block.stamps - origin).astype(np.float64)
    window = np.minimum(np.searchsorted(knots, times), len(records) - 1)

    if fusion.heading.aligned and fusion.heading.reference:
        readings = [
            record.reading._replace(
                field=record.reading.field and scalar.rotate(level, record.reading.field),
                tilt_variance=(covariance[0, 0] + covariance[1, 1]) / 2,
                drift_variance=fusion.tilt.kalman.vertical_bias_variance,
            )
            for record, level, covariance in zip(records, levels, covariances, strict=True)
        ]
        north, variances, drift, disturbed = _smooth_north(readings, yaws, fusion.heading.reference)
        if np.isfinite(variances).all():
            yaws = yaws + north - fusion.declination
            yaw_variances = variances + uncertainty.NORTH_SIGMA**2
            bias = bias - drift[:, None] * [record.up for record in records]
            block.disturbed[:] = disturbed[window]

    corrections = np.array(
        [
            scalar.multiply(fusion.world_q_level(yaw), level)
            for yaw, level in zip(yaws.tolist(), levels, strict=True)
        ]
    )
    _make_continuous(corrections)
    for start in range(0, len(block), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        between = np.stack([np.interp(times[rows], knots, part) for part in corrections.T], axis=1)
        block.wxyz[rows] = algebra.multiply(algebra.normalize(between), block.strapdown[rows])
    if block.wxyz[0, 0] < 0:
        block.wxyz *= -1
    _make_continuous(block.wxyz)
    block.gyro_bias[:] = bias[window]
    block.covariance[:] = np.array(
        [
            uncertainty.published_covariance(
                (max(c[0, 0], 1e-12), c[0, 1], max(c[1, 1], 1e-12)),
                variance,
                record.reading.rate_squared,
                fusion.world_yaw(yaw),
                fusion.z_down,
            )
            for c, variance, record, yaw in zip(
                covariances, yaw_variances, records, yaws, strict=True
            )
        ]
    )[window]


def _smooth_states(fusion: Fusion) -> tuple[Array, Array]:
    """Rauch-Tung-Striebel: attitude error and bias, and the error's covariance, per window."""
    kalman, records = fusion.tilt.kalman, fusion.records
    with_bias = kalman.P[:, GYRO_BIAS]
    change = with_bias @ kalman.shrinkage.pull
    spread = -with_bias @ kalman.shrinkage.narrowing @ with_bias.T
    states, covariances = np.empty((len(records), 6)), np.empty((len(records), 3, 3))
    for index in reversed(range(len(records))):
        record = records[index]
        states[index] = record.state + change[:6]
        covariances[index] = record.angle_covariance + spread[ANGLE, ANGLE]
        covariances[index] += _UNMODELLED_SHARE * record.unmodelled_variance * np.eye(3)
        gain, state_change, covariance_change = record.transition
        change = gain @ (change + state_change)
        spread = gain @ (spread + covariance_change) @ gain.T
    return states, covariances


def _smooth_north(readings: list[Reading], yaws: Array, reference: Field) -> tuple[Array, ...]:
    """Run the heading filter both ways, from the field that it came to trust, and weigh the two.

    Returns the turn to north after `yaws`, its variance, its drift, and where it was disturbed.
    """
    turned = [
        reading._replace(
            field=reading.field and scalar.rotate(scalar.exp(0.0, 0.0, yaw), reading.field)
        )
        for reading, yaw in zip(readings, yaws.tolist(), strict=True)
    ]
    passes = []
    for direction in (1, -1):
        heading = HeadingFilter(replace(reference))
        rows = []
        for reading in turned[::direction]:
            heading.update(reading)
            weight = 1 / heading.variance if heading.aligned else 0.0
            rows.append((heading.angle, weight, direction * heading.drift, heading.disturbed))
        passes.append(np.array(rows[::direction]).T)
    (ahead, weight, drift, flagged), (behind, back_weight, back_drift, back_flagged) = passes
    total = weight + back_weight
    share = back_weight / np.maximum(total, 1e-300)
    north = ahead + share * np.angle(np.exp(1j * (behind - ahead)))
    variance = np.divide(1.0, total, out=np.full_like(total, np.inf), where=total > 0)
    return north, variance, drift + share * (back_drift - drift), flagged * back_flagged > 0


def _make_continuous(wxyz: Array) -> None:
    flips = np.cumsum(np.einsum("ij,ij->i", wxyz[1:], wxyz[:-1]) < 0) % 2
    wxyz[1:][flips == 1] *= -1
