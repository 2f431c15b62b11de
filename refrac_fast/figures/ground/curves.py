"""Observed against modelled times along a line, gather by gather."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, TextArray, evenly_spread
from refrac_fast.core.units import Units
from refrac_fast.figures.canvas import PALETTE, PHASE_COLOURS, PURPLE, new_figure, png

# A page has this many panels, and there are at most this many pages.
PANELS, MOST_PAGES = 12, 10
# A short spread has this many gathers to a panel, as its users are used to seeing them together.
GATHERS_TOGETHER = 6
REDUCTION_KM_S = 7.0
# Times are reduced on a line whose far picks are faster than this, in km/s.
CRUSTAL_KM_S = 4.5
# A modelled curve is broken where picks are missing over this many of their usual intervals.
GAP_INTERVALS = 8


@dataclass(frozen=True)
class Curves:
    """For each pick: its `gather`, as an index into `names` and `origin_x_km`, and its moving end `x_km`."""

    names: list[str]
    origin_x_km: FloatArray
    gather: IntArray
    x_km: FloatArray
    distance_km: FloatArray
    phase: TextArray
    time_s: FloatArray
    modelled_s: FloatArray
    outlier: BoolArray
    units: Units


def curve_figures(curves: Curves) -> dict[str, bytes]:
    """times.png, and times_2.png and so on where there are many gathers."""
    far = curves.distance_km >= np.quantile(curves.distance_km, 0.9)
    crustal = np.ptp(curves.x_km) > 20 and np.median(curves.distance_km[far] / curves.time_s[far]) > CRUSTAL_KM_S
    count = 1 if crustal else GATHERS_TOGETHER
    gathers = evenly_spread(len(curves.names), count * PANELS * MOST_PAGES)
    panels = -(-len(gathers) // count)
    # Gathers that share a panel are spread along the line, so that their curves cross and do not crowd.
    groups = [gathers[first::panels] for first in range(panels)]
    return {
        f"times{f'_{page}' * (page > 1)}.png": _page(curves, groups[first : first + PANELS], bool(crustal))
        for page, first in enumerate(range(0, panels, PANELS), 1)
    }


def _page(curves: Curves, groups: list[IntArray], crustal: bool) -> bytes:
    columns = 1 if len(groups) <= 3 else 2
    rows, height = -(-len(groups) // columns), 2.3 if crustal or columns > 1 else 3.4
    figure = new_figure(12, height * rows + 1.2, "Picks and modelled times", fitted=False)
    margins = {
        "left": 0.07,
        "right": 0.985,
        "top": 1 - 0.75 / (height * rows + 1.2),
        "bottom": 0.55 / (height * rows + 1.2),
    }
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw={**margins, "hspace": 0.3, "wspace": 0.1})
    for axes, group in zip(grid.ravel(), groups, strict=False):
        for order, gather in enumerate(group.tolist()):
            _draw_gather(axes, curves, gather, crustal, PALETTE[order])
        axes.set_title("; ".join(curves.names[k] for k in group)[:130], fontsize=8, pad=3, parse_math=False)
        axes.tick_params(labelsize=8)
    for axes in grid.ravel()[len(groups) :]:
        axes.set_axis_off()
    figure.supxlabel(curves.units.length.label("x"), fontsize=10, y=0.1 / figure.get_figheight())
    figure.supylabel(
        f"Time - offset / {REDUCTION_KM_S:g} km/s (s)" if crustal else curves.units.time.label("Time"), fontsize=10
    )
    phases = np.unique(curves.phase).tolist() if crustal else []
    marks = [Line2D([], [], color=PHASE_COLOURS.get(name, PURPLE), marker="o", ls="", label=name) for name in phases]
    marks = marks or [Line2D([], [], color="0.4", marker="o", ls="", label="picked")]
    marks += [
        Line2D([], [], color="k", label="modelled"),
        Line2D([], [], color="0.3", marker="x", ls="", label="outlier"),
    ]
    figure.legend(handles=marks, loc="upper right", ncols=len(marks), fontsize=8, frameon=False, columnspacing=1)
    return png(figure)


def _draw_gather(axes: Axes, curves: Curves, gather: int, crustal: bool, colour: str) -> None:
    """A crustal gather is reduced and coloured by phase; any other has one `colour`."""
    rows = np.flatnonzero(curves.gather == gather)
    rows = rows[np.argsort(curves.x_km[rows], kind="stable")]
    x, origin = curves.units.length(curves.x_km[rows]), curves.units.length(curves.origin_x_km[gather])
    reduction_s = curves.distance_km[rows] / REDUCTION_KM_S * crustal
    picked, modelled = (curves.units.time(times[rows] - reduction_s) for times in (curves.time_s, curves.modelled_s))
    phase, wild = curves.phase[rows], curves.outlier[rows]
    for name in np.unique(phase).tolist():
        own = phase == name
        shade = PHASE_COLOURS.get(name, PURPLE) if crustal else colour
        axes.plot(x[own & ~wild], picked[own & ~wild], "o", color=shade, markersize=2.8, markeredgewidth=0)
        apart = np.diff(x[own])
        gaps = (apart > GAP_INTERVALS * np.median(apart if len(apart) else 0)) | (np.diff(x[own] > origin) != 0)
        line = (np.insert(values[own], np.flatnonzero(gaps) + 1, np.nan) for values in (x, modelled))
        axes.plot(*line, color="k" if crustal else colour, linewidth=0.7, zorder=3)
    axes.plot(x[wild], picked[wild], "x", color="0.3", markersize=3.5, markeredgewidth=0.7)
    axes.axvline(origin, color="0.75", linewidth=0.6, zorder=0)
