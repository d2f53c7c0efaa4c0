"""Real machines outdoors with their GNSS receivers, beside a textbook GNSS/INS filter."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evaluation import scoring
from quat_attitude import estimate, rotation
from quat_attitude.rotation.checks import Array

from .report import check, print_table
from .textbook import local, textbook

_MOVED = 3.0  # m from the first fix
_SETTLING = 30.0  # s after that, from which the estimates are scored
_FAR_OFF = np.radians(5.0)
# The arguments of `estimate`, by the names of a recording's arrays.
_AIDS = {
    "fix": "fix",
    "fix_sigma": "fix_sigma",
    "gnss_velocity": "gnss_velocity",
    "speed": "velocity",
    "turn_rate": "turn_rate",
}


class Figures(NamedTuple):
    """An array is of tilt and of heading, RMS degrees."""

    ours: Array
    rival: Array
    inside: float  # the share of the time in which heading is inside its 95% bound
    silent: float  # and in which it is outside, and far off


def _figures(path: Path) -> Figures:
    with np.load(path) as file:
        if missing := [name for name in ("t", "gyr", "acc", "fix", "ref") if name not in file]:
            raise SystemExit(f"{path} has no {missing[0]}; docs/benchmarks.md describes the format")
        arrays = {k: file[k].astype(float) for k in ("t", "gyr", "acc", "ref", *_AIDS) if k in file}
        t = arrays["t"]
        moved = t[(np.linalg.norm(local(arrays["fix"])[:, :2], axis=1) > _MOVED).argmax()]
        scored = file["mask"] & (t > moved + _SETTLING)

    def errors(wxyz: Array) -> tuple[Array, Array]:
        error = rotation.multiply(wxyz[scored], rotation.conjugate(arrays["ref"][scored]))
        return scoring.tilt_angles(error), scoring.heading_angles(error, relative=False)

    def scores(wxyz: Array) -> Array:
        return np.array([scoring.rms_degrees(angles) for angles in errors(wxyz)])

    along_x = path.stem.startswith(("car", "robot"))
    aids: dict[str, Any] = {word: arrays[name] for name, word in _AIDS.items() if name in arrays}
    result = estimate(t, arrays["gyr"], arrays["acc"], moves_along_x=along_x, **aids)
    rival = np.min([scores(textbook(arrays, told)) for told in {False, along_x}], axis=0)
    heading, bound = errors(result.wxyz)[1], scoring.yaw_bound(result.covariance[scored])
    silent = float(np.mean(heading > np.maximum(bound, _FAR_OFF)))
    return Figures(scores(result.wxyz), rival, float(np.mean(heading <= bound)), silent)


def main(folder: Path) -> bool:
    logging.disable()
    paths = sorted(folder.glob("*.npz")) or sorted(folder.glob("outdoors/*.npz"))
    if not paths:
        raise SystemExit(f"no .npz files in {folder}; docs/benchmarks.md describes the format")
    machines = [_figures(path) for path in paths]
    print_table(
        ["Machine", "Tilt (°)", "Rival (°)", "Heading (°)", "Rival (°)", "Inside 95%"],
        [
            [
                path.stem,
                f"{each.ours[0]:.2f}",
                f"{each.rival[0]:.2f}",
                f"{each.ours[1]:.1f}",
                f"{each.rival[1]:.1f}",
                f"{each.inside:.2f}",
            ]
            for path, each in zip(paths, machines, strict=True)
        ],
    )
    tilt, heading = scoring.geometric_mean([each.ours / each.rival for each in machines])
    met = [
        check("tilt ÷ rival", tilt, high=0.8),
        check("heading ÷ rival", heading, high=0.8),
        check("lost", sum(each.ours[1] > 2 * each.rival[1] + 5 for each in machines), high=0),
        check("far off in silence, worst", max(each.silent for each in machines), high=0.1),
    ]
    return all(met)
