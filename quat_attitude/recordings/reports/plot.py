"""Draws a run: attitude with its uncertainty, gyro bias, and what happened when."""

from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np

from ...rotation.checks import Array
from ..recording import RecordingError
from ..text import printable
from .trace import Curves, Spans, Use

_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_BLUE, _ORANGE, _GREEN, _PURPLE, _RED = "#0072b2", "#d55e00", "#009e73", "#a000c0", "#c00000"


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in _ENDINGS:
        raise RecordingError(
            f"cannot draw to {path.name!r}; its name must end in one of {', '.join(_ENDINGS)}"
        )


def draw(
    path: Path, curves: Curves, title: str, recorded: str = "recording's own orientation"
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 8.5), dpi=110, constrained_layout=True)
    strips = [len(rows) for rows in (curves.uses, curves.warnings) if rows]
    heights = [1.0] * 4 + [0.1 + 0.13 * rows for rows in strips]
    axes = figure.subplots(len(heights), 1, sharex=True, gridspec_kw={"height_ratios": heights})
    recorded += ", yaw aligned" if curves.yaw_aligned else ""
    breaks = np.searchsorted(curves.t, [end for _, end in curves.gaps])
    for column, name in enumerate(("roll", "pitch", "yaw")):
        axis = axes[column]
        t, angle, sigma = _broken(
            breaks, curves.t, curves.rpy[:, column], curves.rpy_sigma[:, column]
        )
        axis.plot(t, angle, color=_BLUE, linewidth=1.3, label="estimate", zorder=3)
        if np.isfinite(curves.recorded_rpy).any():
            other = _broken(breaks, curves.t, curves.recorded_rpy[:, column])
            axis.plot(
                *other, color="black", linewidth=0.9, linestyle="--", label=recorded, zorder=4
            )
        # The band may be half a turn wide at the start; the curves set the scale.
        low, high = axis.get_ylim()
        margin = min(2.5 * float(np.nanmedian(sigma)), 45.0)
        axis.fill_between(
            t,
            angle - 1.96 * sigma,
            angle + 1.96 * sigma,
            color=_BLUE,
            alpha=0.25,
            linewidth=0,
            label="95% band",
        )
        axis.set_ylim(low - margin, high + margin)
        axis.set_ylabel(f"{name} (°)")
    for column, color in enumerate((_ORANGE, _GREEN, _BLUE)):
        axes[3].plot(
            curves.t, curves.gyro_bias[:, column], color=color, linewidth=1.2, label="xyz"[column]
        )
    axes[3].legend(loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False, fontsize="small")
    axes[3].set_ylabel("gyro bias (°/s)")
    axes[-1].set_xlabel("time (s)")
    if curves.uses:
        _mark_uses(axes[4], curves.uses, curves.holds_yaw)
    if curves.warnings:
        _mark_warnings(axes[-1], curves.warnings)
    for axis in axes[:4]:
        _shade(axis, _spans(curves.t, curves.at_rest), _GREEN, "at rest")
        _shade(axis, _spans(curves.t, curves.disturbed), _ORANGE, "magnetic disturbance")
        _shade(axis, curves.gaps, _PURPLE, "gap")
        axis.grid(alpha=0.3)
        axis.margins(x=0)
    axes[0].legend(
        loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=3, frameon=False, fontsize="small"
    )
    figure.suptitle(printable(title).replace("$", r"\$"))
    with catch_warnings():
        filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # in the title
        figure.savefig(path)


def _mark_uses(axis: Any, uses: dict[str, Use], holds_yaw: dict[str, Spans]) -> None:
    """Each sensor's row has what was used above, and what was rejected below. It is shaded while
    the sensor is the source of heading."""
    for number, (name, spans) in enumerate(holds_yaw.items()):
        bars = [(start, end - start) for start, end in spans]
        height = (list(uses).index(name) - 0.45, 0.9)
        label = "" if number else "holds yaw"
        axis.broken_barh(bars, height, color=_BLUE, alpha=0.2, linewidth=0, label=label)
    for row, use in enumerate(uses.values()):
        for spans, offset, color, label in (
            (use.accepted, -0.18, _BLUE, "used"),
            (use.rejected, 0.18, _ORANGE, "rejected"),
        ):
            t = _ends(spans)
            style = {"color": color, "linewidth": 3, "markersize": 2, "label": "" if row else label}
            axis.plot(t, [row + offset] * len(t), "s-", **style)
    axis.legend(loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False, fontsize="small")
    _name_rows(axis, list(uses), "black")


def _mark_warnings(axis: Any, warnings: dict[str, Spans]) -> None:
    for row, spans in enumerate(warnings.values()):
        t = _ends(spans)
        axis.plot(t, [row] * len(t), "s-", color=_RED, linewidth=5, markersize=4, clip_on=False)
    _name_rows(axis, list(warnings), _RED)


def _ends(spans: Spans) -> list[float]:
    """For a line that is broken between the spans."""
    return [time for start, end in spans for time in (start, end, np.nan)]


def _name_rows(axis: Any, names: list[str], color: str) -> None:
    axis.set_yticks(range(len(names)), names, fontsize="small", color=color)
    axis.set_ylim(len(names) - 0.5, -0.5)
    axis.grid(alpha=0.3)
    axis.margins(x=0)


def _broken(breaks: Any, t: Array, angle: Array, *others: Array) -> list[Array]:
    """The curve, with a break at each gap and wherever it would jump across the whole range."""
    # An angle that sits at ±180° is drawn around 180°.
    if np.mean(np.abs(angle) > 135) > 0.8:
        angle = angle % 360
    where = np.union1d(breaks, np.flatnonzero(np.abs(np.diff(angle)) > 180) + 1).astype(int)
    return [np.insert(array, where, np.nan) for array in (t, angle, *others)]


def _spans(t: Array, flags: Array) -> Spans:
    edges = np.flatnonzero(np.diff(flags, prepend=0, append=0))
    return [(t[start], t[min(end, len(t) - 1)]) for start, end in edges.reshape(-1, 2)]


def _shade(axis: Any, spans: Spans, color: str, label: str) -> None:
    if spans:
        bars = [(start, end - start) for start, end in spans]
        axis.broken_barh(
            bars,
            (0, 1),
            transform=axis.get_xaxis_transform(),
            color=color,
            alpha=0.16,
            linewidth=0,
            label=label,
        )
