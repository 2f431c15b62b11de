"""The figures of `refrac pick`: a section with its first breaks, and a line's time-distance curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks, is_receiver_gather
from refrac_fast.core.units import units_for
from refrac_fast.figures.canvas import BLUE, GREEN, PALETTE, VERMILION, new_figure, png
from refrac_fast.figures.section import CRUSTAL_KM, CRUSTAL_REDUCTION_KM_S
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.first_breaks.spread import Spread, is_borehole, live_spread, places

MOST_WIGGLES, MOST_NAMED_SHOTS, POINTS = 150, 24, 700
# The band drawn, in multiples of the first arrival's frequency, and the periods shown before and after the picks.
BAND, MARGIN_PERIODS = (0.2, 4.0), (3, 5)
COLOURS = {"P": VERMILION, "S": GREEN, "Pw": BLUE}


def section_png(gather: Gather, picks: Picks, period_s: float, late_s: float = 0.0) -> bytes:
    """`picks` has a row a trace. late_s: a trigger error that was taken off them, and is off the traces too."""
    title = f"{gather.file}, shot {gather.shot}: {picks.ok.sum()} of {len(picks)} traces picked"
    figure = new_figure(12, 6.5, title, fitted=False)
    figure.subplots_adjust(0.07, 0.14, 0.98, 0.93)
    axes, place_km = figure.subplots(), places(gather)
    crustal = np.abs(gather.offset_km).max() >= CRUSTAL_KM and picks.ok.any()
    reduction_s = np.abs(gather.offset_km) / CRUSTAL_REDUCTION_KM_S * crustal
    shown_s = picks.time_s - reduction_s
    if picks.ok.any() and period_s > 0:
        before_s, after_s = np.multiply(MARGIN_PERIODS, period_s) + 0.08 * np.ptp(shown_s[picks.ok])
        time_s = np.linspace(np.nanmin(shown_s) - before_s, np.nanmax(shown_s) + after_s, POINTS)
    else:
        time_s = np.linspace(gather.start_s.min(), gather.start_s.max() + gather.traces.shape[1] * gather.dt_s, POINTS)
    units = units_for(np.abs(place_km).max(), np.abs(time_s).max())
    per_km, per_s = units.length.scale, units.time.scale

    spread = live_spread(gather)[0]
    if len(spread):
        spread = spread.band_passed((BAND[0] / period_s, BAND[1] / period_s)) if period_s > 0 else spread
        ahead_s = (reduction_s + late_s)[spread.rows]
        amplitude = _amplitudes(spread, time_s, ahead_s, shown_s[spread.rows], period_s)
        _draw_traces(axes, spread.place_km * per_km, time_s * per_s, amplitude)
    for phase in np.unique(picks.phase[picks.ok]).tolist():
        own, label = picks.ok & (picks.phase == phase), f"{phase}, ± 2 σ"
        x, t, bar = place_km[own] * per_km, shown_s[own] * per_s, 2 * picks.sigma_s[own] * per_s
        axes.errorbar(
            x, t, bar, fmt="o", ms=3 if len(picks) <= MOST_WIGGLES else 1, lw=0.8, color=COLOURS[phase], label=label
        )
    for marker, status in zip("xv^sD+*pP", np.unique(picks.status[~picks.ok]).tolist(), strict=False):
        x = place_km[picks.status == status] * per_km
        axes.plot(x, np.full(len(x), time_s[POINTS // 60] * per_s), marker, ms=4, color=PALETTE[3], label=status)
    axes.set_ylim(time_s[-1] * per_s, time_s[0] * per_s)
    axes.set_xlabel(units.length.label("depth below the source" if is_borehole(gather) else "offset"))
    axes.set_ylabel(units.time.label(f"time − |offset| / {CRUSTAL_REDUCTION_KM_S:g} km/s" if crustal else "time"))
    figure.legend(loc="lower center", ncols=8, frameon=False, fontsize=9)
    return png(figure)


def _amplitudes(
    spread: Spread, time_s: FloatArray, ahead_s: FloatArray, pick_s: FloatArray, period_s: float
) -> FloatArray:
    """The traces at time_s + ahead_s, within ±1, each scaled to its first arrival so that this shows."""
    first, step = (time_s[0] + ahead_s - spread.start_s) / spread.dt_s, (time_s[1] - time_s[0]) / spread.dt_s
    values = cutting.cut(spread.samples, np.arange(len(spread)), first, step, POINTS)
    sample = first[:, None] + step * np.arange(POINTS)
    values *= (sample >= spread.spans[:, :1]) & (sample < spread.spans[:, 1:])
    arrival = np.abs(values * (np.abs(time_s - pick_s[:, None] - period_s / 2) < period_s)).max(axis=1)
    scale = np.where(arrival > 0, arrival, 2 * np.quantile(np.abs(values), 0.7, axis=1))
    return np.clip(values / (scale[:, None] + 1e-300), -1, 1)


def _draw_traces(axes: Axes, place: FloatArray, time: FloatArray, amplitude: FloatArray) -> None:
    if len(place) > MOST_WIGGLES:
        axes.pcolormesh(place, time, amplitude.T, cmap="gray_r", vmin=-1, vmax=1, shading="nearest")
        return
    swing = 0.6 * (np.ptp(place) or 1) / max(len(place), 12) * amplitude
    filled = np.maximum(swing, 0)
    filled[:, [0, -1]] = 0
    for collection, x, style in ((PolyCollection, filled, "0.72"), (LineCollection, swing, "0.25")):
        lines = list(np.stack(np.broadcast_arrays(place[:, None] + x, time), axis=-1))
        axes.add_collection(collection(lines, color=style, linewidths=0.4 * (collection is LineCollection)))
    axes.autoscale_view()


def curves_png(shots: list[Picks]) -> bytes:
    """Each shot's times against position along the line, with a star at the shot."""
    figure = new_figure(12, 6.5, "First arrivals")
    axes, every = figure.subplots(), Picks.concatenate(shots)
    ends = [
        (s.receiver_x_km, s.source_x_km) if is_receiver_gather(s) else (s.source_x_km, s.receiver_x_km) for s in shots
    ]
    units = units_for(np.ptp(np.hstack([np.hstack(each) for each in ends])), every.time_s[every.ok].max(initial=0))
    per_km, per_s = units.length.scale, units.time.scale
    for k, (shot, (origin_km, x_km)) in enumerate(zip(shots, ends, strict=True)):
        order, colour = np.argsort(x_km, kind="stable"), PALETTE[k % len(PALETTE)]
        name = "".join(c if c.isprintable() else "?" for c in f"{shot.file[0]}, {shot.shot[0]}")[-40:]
        axes.plot(x_km[order] * per_km, shot.time_s[order] * per_s, ".-", ms=3, lw=0.7, color=colour, label=f" {name}")
        axes.plot(origin_km[0] * per_km, 0, "*", ms=9, color=colour, clip_on=False)
    if len(shots) <= MOST_NAMED_SHOTS:
        for text in figure.legend(loc="outside right upper", fontsize=8, frameon=False).get_texts():
            text.set_parse_math(False)
    axes.set(xlabel=units.length.label("position along the line"), ylabel=units.time.label("time"), ylim=(0, None))
    axes.grid(alpha=0.3)
    return png(figure)
