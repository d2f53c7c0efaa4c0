"""Draws the README's picture: errors over time on a simulated robot, beside VQF and Madgwick."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from evaluation import scoring
from quat_attitude import estimate
from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import simulator
from quat_attitude.simulation.trial import Trial

from .accuracy import madgwick_attitudes, vqf_attitudes

PATH = Path(__file__).parents[1] / "docs" / "errors.png"
SCENARIO = replace(simulator.TYPICAL, scene=simulator.DRIVE, duration=120.0, magnet=(60.0, 75.0))
_PANELS = ("Tilt error", "Yaw drift without a magnetometer", "Heading error with a magnetometer")
_COLOURS = {"Madgwick": "#d55e00", "VQF": "#009e73", "quat_attitude": "#0072b2"}
_LINEAR_UP_TO = 1.0  # degrees; the scale is logarithmic above


def _errors(trial: Trial, without_mag: Array, with_mag: Array | None) -> Array:
    """In degrees, with one row for each panel."""
    assert with_mag is not None
    error = trial.error(without_mag)
    drift = scoring.heading_angles(error, relative=True)
    heading = scoring.heading_angles(trial.error(with_mag), relative=False)
    return np.degrees([scoring.tilt_angles(error), drift, heading])


def main() -> bool:
    trial = simulator.simulate(SCENARIO)
    vqf = vqf_attitudes(trial, offline=False)
    errors = {
        "Madgwick": _errors(trial, *madgwick_attitudes(trial)),
        "VQF": _errors(trial, vqf["quat6D"], vqf["quat9D"]),
        "quat_attitude": _errors(
            trial, estimate(*trial.imu).wxyz, estimate(*trial.imu, trial.mag).wxyz
        ),
    }
    figure = Figure(figsize=(9, 6.5), dpi=100, constrained_layout=True)
    axes = figure.subplots(len(_PANELS), 1, sharex=True)
    for row, (axis, title) in enumerate(zip(axes, _PANELS, strict=True)):
        for name, angles in errors.items():
            label = f"{name}\nRMS {np.sqrt(np.mean(angles[row] ** 2)):.1f}°"
            axis.plot(trial.t, angles[row], color=_COLOURS[name], linewidth=1.2, label=label)
        axis.set_yscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.5)
        axis.set_ylim(bottom=0)
        axis.yaxis.set_major_formatter("{x:g}°")
        axis.set_title(title, loc="left")
        axis.grid(alpha=0.3)
        axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes[-1].axvspan(*SCENARIO.magnet, color="black", alpha=0.08, linewidth=0)
    axes[-1].set_title("grey: a magnet is near", loc="right", fontsize="medium")
    axes[-1].set(xlabel="Time (s)", xlim=(0, SCENARIO.duration))
    figure.savefig(PATH)
    print(f"Wrote {PATH}")
    return True
