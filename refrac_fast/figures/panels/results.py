"""Shots with their fit, the Moho along a line, and velocity images."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.picks import is_receiver_gather
from refrac_fast.core.units import CRUSTAL, RADAR, Units, units_for
from refrac_fast.figures.canvas import BLUE, PHASE_COLOURS, VERMILION
from refrac_fast.figures.panels.inputs import as_text, draw_model, draw_picks
from refrac_fast.figures.section import SectionView
from refrac_fast.moho.results import ReversedPair, ShotResult, SideResult

# No rock is faster than this, in km/s: the image is a radar's.
FASTEST_ROCK_KM_S = 1e3


def draw_shot(axes: Axes, shot: ShotResult) -> None:
    """The labelled picks, and the curves of each side's most probable crust."""
    frame, picks = draw_picks(axes, shot.picks), shot.picks
    limits = axes.get_ylim()
    for side in shot.sides:
        view, direction = SectionView.of(side, picks, None), -1 if side.side == "left" else 1
        for phase, (distance_km, reduced_s) in view.curves.items():
            if is_receiver_gather(picks):
                x_km = picks.receiver_x_km[0] - direction * distance_km
            else:
                x_km = np.median(picks.source_x_km) + direction * distance_km
            time = frame.time(reduced_s + view.slowness_s_km * distance_km, distance_km)
            axes.plot(frame.units.length(x_km), time, color=PHASE_COLOURS.get(phase, "0.4"), linewidth=0.8)
    axes.set_ylim(limits)


def draw_side(axes: Axes, side: SideResult) -> None:
    """The most probable crust, with the Moho's 95 % interval or its minimum depth."""
    if side.model is not None:
        draw_model(axes, side.model)
    if side.moho_depth_km:
        axes.axhspan(side.moho_depth_km.low, side.moho_depth_km.high, color=BLUE, alpha=0.2, label="Moho, 95 %")
    if side.minimum_moho_depth_km:
        axes.axhline(side.minimum_moho_depth_km.value, color=VERMILION, linestyle=":", label="minimum Moho")
    if side.moho_depth_km or side.minimum_moho_depth_km:
        axes.legend(fontsize=8)
        axes.set(ylim=(1.05 * max(axes.get_ylim()), 0), xlabel="Velocity (km/s)", ylabel="Depth (km)")
    elif side.model is None:
        axes.text(0.5, 0.5, "no model: see the warnings", ha="center", transform=axes.transAxes)
    axes.set_title(as_text(f"{side.file}, shot {side.shot}, {side.side}".removeprefix(", ")))


def draw_moho(axes: Axes, lines: Mapping[str, Sequence[SideResult]], pairs: Sequence[ReversedPair]) -> None:
    """Depths with their 95 % intervals: each side's, by the name of its line, and each reversed pair's plane."""
    for name, sides in lines.items():
        found = [
            (side.moho_x_km, depth.value, depth.low, depth.high) for side in sides if (depth := side.moho_depth_km)
        ]
        x_km, value, low, high = np.reshape(np.array(found, float), (-1, 4)).T
        (points,) = axes.plot(x_km, value, "o", label=as_text(name))
        axes.vlines(x_km, low, high, color=points.get_color())
        bounds = [
            (side.source_x_km, side.minimum_moho_depth_km.value)
            for side in sides
            if side.minimum_moho_depth_km and not side.moho_depth_km
        ]
        if bounds:
            axes.plot(*np.transpose(bounds), "v", color=points.get_color(), label=as_text(f"{name}, at least"))
    for k, pair in enumerate(pairs):
        value, low, high = np.transpose([(depth.value, depth.low, depth.high) for depth in pair.moho_depth_km])
        axes.plot(pair.source_x_km, value, color="0.3", label="reversed shots" if k == 0 else None)
        axes.fill_between(pair.source_x_km, low, high, color="0.3", alpha=0.15, linewidth=0)
    axes.legend(fontsize=8)
    axes.yaxis.set_inverted(True)
    axes.set(xlabel="Position along the line (km)", ylabel="Moho depth, with 95 % intervals (km)")


def draw_image(
    axes: Axes, x_km: FloatArray, z_km: FloatArray, velocity_km_s: FloatArray, coverage_km: FloatArray
) -> Units:
    """Velocities, pale where no ray passes."""
    units = units_for(max(np.ptp(x_km), np.ptp(z_km)))
    if units is not CRUSTAL and np.nanmedian(velocity_km_s) > FASTEST_ROCK_KM_S:
        units = RADAR
    x, z, velocity = units.length(x_km), units.length(z_km), units.velocity(velocity_km_s)
    low, high = np.nanquantile(velocity[coverage_km > 0], [0.005, 0.995])
    mesh = axes.pcolormesh(x, z, velocity, vmin=low, vmax=high, rasterized=True)
    axes.pcolormesh(
        x, z, np.where(coverage_km > 0, np.nan, 0), cmap="Greys", vmin=0, vmax=1, alpha=0.7, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=units.velocity.label("Velocity"))
    axes.yaxis.set_inverted(True)
    axes.set(xlabel=units.length.label("Position along the line"), ylabel=units.length.label("Depth below the datum"))
    return units


def draw_interface(axes: Axes, x_km: FloatArray, z_km: FloatArray, band_km: Sequence[FloatArray], units: Units) -> None:
    """A boundary over an image, and the two edges of its 95 % band."""
    x = units.length(x_km)
    axes.plot(x, units.length(z_km), color="k")
    for edge_km in band_km:
        axes.plot(x, units.length(edge_km), color="k", linewidth=0.6, linestyle="--")
