"""Gathers, picks, layers, curves and records. A gather and its picks share their axes, so one can go over the other."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from refrac_fast.core.arrays import FloatArray, evenly_spread
from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import ASSUMED_VP, LayeredModel, corners
from refrac_fast.core.picks import Picks
from refrac_fast.core.record import Record
from refrac_fast.core.units import Units, units_for
from refrac_fast.figures.canvas import PALETTE, PHASE_COLOURS
from refrac_fast.figures.section import CRUSTAL_KM, CRUSTAL_REDUCTION_KM_S

# More traces than the first are an image, of at most the second. Each is drawn at so many times.
MOST_WIGGLES, MOST_COLUMNS, MOST_POINTS = 150, 2000, 2000
# More picks than the first hide each other's error bars; the legend names no more phases than the second.
MOST_BARS, MOST_NAMED = 500, 12
# This quantile of a trace's swings fills its lane, so that weak first arrivals show.
CLIP_QUANTILE = 0.98
# Reduction shears a section. It is cut to the times that all traces have, if those are this share of a record,
# and to a little before them, in s.
LEAST_SHARED, LEAD_S = 0.15, 1.0


@dataclass(frozen=True)
class Frame:
    """Where traces or picks go on the axes: at `place` along them, and in a crustal section in reduced time."""

    place: FloatArray
    label: str
    units: Units
    slowness_s_km: float

    @staticmethod
    def of(data: Gather | Picks, latest_s: float) -> "Frame":
        reach_km = np.hypot(data.offset_km, data.receiver_z_km - data.source_z_km).max(initial=0)
        units, slowness = units_for(reach_km, latest_s), (reach_km >= CRUSTAL_KM) / CRUSTAL_REDUCTION_KM_S
        if not reach_km:
            return Frame(np.arange(1.0, len(data) + 1), "Trace", units, 0.0)
        if np.ptp(data.receiver_z_km) > np.ptp(data.offset_km):
            return Frame(units.length(data.receiver_z_km), units.length.label("Receiver depth"), units, 0.0)
        # In receiver gathers it is the source that moves.
        moving = max(data.receiver_x_km, data.source_x_km, key=lambda x_km: len(np.unique(x_km)))
        return Frame(units.length(moving), units.length.label("Position along the line"), units, slowness)

    def time(self, time_s: FloatArray, offset_km: FloatArray) -> FloatArray:
        return self.units.time(time_s - self.slowness_s_km * np.abs(offset_km))

    def name_axes(self, axes: Axes) -> None:
        time = f"Time - distance / {1 / self.slowness_s_km:g} km/s" if self.slowness_s_km else "Time"
        axes.set(xlabel=self.label, ylabel=self.units.time.label(time))


def as_text(name: str) -> str:
    """A user's name for a legend or a title, where $ would start a formula."""
    return "".join(c if c.isprintable() else "?" for c in name).replace("$", r"\$")


def draw_gather(axes: Axes, gather: Gather) -> None:
    """The traces, unfiltered and each scaled to itself."""
    length_s = (gather.traces.shape[1] - 1) * gather.dt_s
    frame = Frame.of(gather, gather.start_s.max() + length_s)
    rows = np.argsort(frame.place, kind="stable")[evenly_spread(len(gather), MOST_COLUMNS)]
    place, start = frame.place[rows], frame.time(gather.start_s, gather.offset_km)[rows]
    own_time = frame.units.time(gather.dt_s) * np.arange(gather.traces.shape[1])
    window = start.min(), start.max() + own_time[-1]
    if frame.slowness_s_km and np.ptp(start) < (1 - LEAST_SHARED) * own_time[-1]:
        window = start.max() - LEAD_S, start.min() + own_time[-1]
    time = np.linspace(*window, MOST_POINTS)
    swing = np.array(
        [
            np.interp(time, first + own_time, _balanced(gather.traces[row]), np.nan, np.nan)
            for row, first in zip(rows, start, strict=True)
        ]
    )
    if len(rows) > MOST_WIGGLES:
        axes.pcolormesh(place, time, swing.T, cmap="gray_r", vmin=-1, vmax=1, shading="nearest", rasterized=True)
    else:
        gaps = np.diff(np.unique(place))
        wiggles = place[:, None] + 0.6 * (np.median(gaps) if len(gaps) else 1.0) * swing
        axes.add_collection(LineCollection([np.column_stack([x, time]) for x in wiggles], colors="0.3", linewidths=0.4))
        axes.autoscale_view()
    if not frame.slowness_s_km:
        axes.yaxis.set_inverted(True)
    frame.name_axes(axes)
    axes.set_title(as_text(f"{gather.file}, shot {gather.shot}".removeprefix(", ")))


def _balanced(trace: np.ndarray) -> FloatArray:
    known = np.isfinite(trace)
    if not known.any():
        return np.zeros(len(trace))
    swing = np.where(known, trace - np.median(trace[known]), np.nan).astype(np.float64)
    size = np.abs(swing[known])
    return np.clip(swing / (np.quantile(size, CLIP_QUANTILE) or size.max() or 1), -1, 1)


def draw_picks(axes: Axes, picks: Picks) -> Frame:
    """Times along the line, a colour a phase, with bars of one sigma."""
    frame = Frame.of(picks, picks.time_s[picks.ok].max(initial=0))
    time, sigma = frame.time(picks.time_s, picks.offset_km), frame.units.time(picks.sigma_s)
    phases, few = np.unique(picks.phase[picks.ok]).tolist(), picks.ok.sum() <= MOST_BARS
    spare = cycle([colour for colour in PALETTE[::-1] if colour not in map(PHASE_COLOURS.get, phases)])
    for phase in phases:
        own = picks.ok & (picks.phase == phase)
        colour, size = PHASE_COLOURS.get(phase) or next(spare), 3 if few else 1.5
        bars = sigma[own] if few and np.isfinite(sigma[own]).any() else None
        axes.errorbar(frame.place[own], time[own], bars, fmt="o", ms=size, lw=0.8, color=colour, label=as_text(phase))
    if 0 < len(phases) <= MOST_NAMED:
        axes.legend(fontsize=8, loc="best" if few else "upper right")
    frame.name_axes(axes)
    return frame


def draw_model(axes: Axes, model: LayeredModel) -> None:
    """Velocity against depth, a little way into the half-space."""
    units, profiles = model._units, {}
    if ASSUMED_VP not in model.warnings:
        profiles["P"] = corners(model.thickness_km, model.velocity_km_s, model.bottom_velocity_km_s)
    if model.vs_km_s is not None:
        profiles["S"] = corners(model.thickness_km, model.vs_km_s, model.vs_km_s[:-1])
    for wave, (depth_km, velocity_km_s) in profiles.items():
        depth_km, velocity_km_s = np.r_[depth_km, 1.2 * depth_km[-1] or 1], np.r_[velocity_km_s, velocity_km_s[-1]]
        axes.plot(units.velocity(velocity_km_s), units.length(depth_km), label=wave)
    if model.vs_km_s is not None:
        axes.legend(fontsize=8)
    axes.yaxis.set_inverted(True)
    axes.set(xlabel=units.velocity.label("Velocity"), ylabel=units.length.label("Depth"))


def draw_curve(axes: Axes, curve: DispersionCurve) -> None:
    speed = units_for((curve.period_s * curve.velocity_km_s).max(initial=0)).velocity
    for mode, group in sorted(set(zip(curve.mode.tolist(), curve.group.tolist(), strict=True))):
        own, label = (curve.mode == mode) & (curve.group == group), f"{'group' if group else 'phase'}, mode {mode}"
        velocity, bars = speed(curve.velocity_km_s[own]), speed(np.nan_to_num(curve.sigma_km_s[own]))
        axes.errorbar(curve.period_s[own], velocity, bars, fmt="o", markersize=3, label=label)
    if len(curve):
        axes.legend(fontsize=8)
    axes.set(xlabel="Period (s)", ylabel=speed.label("Velocity"))


def draw_record(axes: Axes, record: Record) -> None:
    axes.plot(record.start_s + record.dt_s * np.arange(len(record.samples)), record.samples, linewidth=0.6)
    axes.set(xlabel="Time after the origin (s)", ylabel="Transverse amplitude")
    axes.set_title(as_text(f"{record.name}, {record.distance_km:.0f} km"))
