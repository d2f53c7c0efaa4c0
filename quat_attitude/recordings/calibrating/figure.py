"""Draws which directions a calibration saw, and what is left unexplained."""

from pathlib import Path
from typing import Any

import numpy as np

from ...calibration.fitting import Calibration
from ...rotation.checks import Array

_BLUE, _ORANGE = "#0072b2", "#d55e00"


def draw(path: Path, found: Calibration) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 7), dpi=110, constrained_layout=True)
    grid = figure.add_gridspec(2, 2)
    windows = found.windows
    accel, mag = windows.accel[windows.valid > 0][::3], windows.mag[windows.mag_valid > 0]
    mag = mag * found.mag_unit
    if "mag" in found.corrections:
        mag = found.corrections["mag"](mag)
    for column, (name, vectors) in enumerate((("Acceleration", accel), ("Field", mag))):
        _directions(figure.add_subplot(grid[0, column], projection="mollweide"), name, vectors)
    pairs = zip(found.before[:2], found.after[:2], strict=True)
    for column, (before, after) in enumerate(pairs):
        axis = figure.add_subplot(grid[1, column])
        axis.set_title(f"{before.name.capitalize()} ({before.unit.strip()})")
        if np.isfinite(after.values).any():
            axis.semilogy(windows.start, before.values, "x", color=_ORANGE, label="before")
            axis.semilogy(windows.start, after.values, ".", color=_BLUE, label="after, held back")
            axis.legend(fontsize="small")
        axis.set_xlabel("time (s)")
        axis.grid(alpha=0.3)
    figure.savefig(path)


def _directions(axis: Any, name: str, vectors: Array) -> None:
    """On a map of the sphere that keeps areas, so that what is empty was not covered."""
    x, y, z = vectors.T
    axis.plot(np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), ".", color=_BLUE, markersize=2)
    axis.set_xticks(np.radians([-90, 0, 90]), ["−y", "+x", "+y"])
    axis.set_yticks(np.radians([-75, 0, 75]), ["−z", "−x", "+z"])
    axis.set_title(f"{name}: directions seen" if len(vectors) else f"{name}: no readings")
    axis.grid(alpha=0.3)
