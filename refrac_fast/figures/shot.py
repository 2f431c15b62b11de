"""The figure of one side of a shot: its section, its velocities with depth, and the posterior."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks
from refrac_fast.figures.canvas import BLUE, PHASE_COLOURS, VERMILION, length_unit, new_figure, png
from refrac_fast.figures.section import SectionView
from refrac_fast.moho.posterior import Posterior
from refrac_fast.moho.results import SideResult
from refrac_fast.picking.conditioning import condition

MOST_WIGGLES = 200
# The Mahalanobis radius that holds 95 % of a two-dimensional Gaussian.
RADIUS_95 = 2.4477


def side_png(side: SideResult, picks: Picks, gather: Gather | None) -> bytes:
    figure = new_figure(13, 6.5, f"{side.file}, shot {side.shot}, {side.side}: {_headline(side)}", fitted=False)
    notes = [textwrap.shorten(warning, 190, placeholder=" ...") for warning in side.warnings[-3:]]
    figure.text(0.01, 0.008, "\n".join(notes), fontsize=8, va="bottom", parse_math=False)
    figure.subplots_adjust(0.06, 0.08 + 0.022 * len(notes), 0.98, 0.91, wspace=0.15, hspace=0.21)
    if side._posterior is None:
        section = figure.subplots()
    else:
        axes = figure.subplot_mosaic("ab;ac", width_ratios=[2.6, 1])
        section = axes["a"]
        _draw_velocities(axes["b"], side, side._posterior)
        _draw_posterior(axes["c"], side, side._posterior)
    _draw_section(section, side, SectionView.of(side, picks, gather), gather)
    return png(figure)


def _headline(side: SideResult) -> str:
    if side.moho_depth_km and side.crust_velocity_km_s:
        depth, velocity = side.moho_depth_km, side.crust_velocity_km_s
        moho = f"Moho {depth.value:.1f} ± {depth.sigma:.1f} km"
        if side.moho_z_km and abs(side.moho_z_km.value - depth.value) >= 0.05:
            moho += f" below the surface (z = {side.moho_z_km.value:.1f} km)"
        return f"{moho} at x = {side.moho_x_km:.0f} km, crust {velocity.value:.2f} ± {velocity.sigma:.2f} km/s (1σ)"
    if side.minimum_moho_depth_km:
        return f"Moho at least {side.minimum_moho_depth_km.value:.1f} km deep"
    return side.model._layers_text() if side.status == "layers" and side.model else "no model"


def _draw_section(axes: Axes, side: SideResult, view: SectionView, gather: Gather | None) -> None:
    unit, scale = length_unit(view.reach_km)
    data = condition(gather, cells_per_period=12)[0] if gather is not None else None
    if data is not None:
        distance, amplitude = view.amplitudes(data, side.side, 1200)
        time = np.linspace(*view.time_range_s, amplitude.shape[1])
        if len(distance) > MOST_WIGGLES:
            axes.pcolormesh(distance * scale, time, amplitude.T, cmap="gray_r", vmin=-1, vmax=1, shading="nearest")
        else:
            swing = (distance[:, None] + 0.5 * view.reach_km / max(len(distance), 20) * amplitude) * scale
            axes.add_collection(
                LineCollection([np.column_stack([x, time]) for x in swing], colors="0.45", linewidths=0.35)
            )
    for phase, (x, t) in view.curves.items():
        axes.plot(x * scale, t, color=PHASE_COLOURS[phase], linewidth=1, alpha=0.8, label=f"{phase} model")
    for count, (phase, (x, t)) in enumerate(view.flat_curves.items()):
        axes.plot(x * scale, t, "--", color=PHASE_COLOURS[phase], linewidth=0.8, label="flat layers" * (not count))
    for phase, (x, t) in view.picks.items():
        known = phase in PHASE_COLOURS
        axes.plot(
            x * scale,
            t,
            "o",
            markersize=3,
            color=PHASE_COLOURS.get(phase, "0.6"),
            label=f"{phase} picks" * known,
        )
    reduced = f"Time - distance / {1 / view.slowness_s_km:g} km/s (s)" if view.slowness_s_km else "Time (s)"
    axes.set(
        xlim=(0, 1.02 * view.reach_km * scale),
        ylim=view.time_range_s,
        xlabel=f"Distance ({unit})",
        ylabel=reduced,
    )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, fontsize=8, frameon=False, borderaxespad=0)


def _draw_velocities(axes: Axes, side: SideResult, posterior: Posterior) -> None:
    # Without Pn the mantle is the prior's, so the profile stops at the Moho.
    deepest = (
        1.25 * posterior.depth_km.mean()
        if side.mantle_velocity_km_s
        else np.quantile(posterior.thickness_km.sum(axis=1), 0.02)
    )
    depth = np.linspace(0, deepest, 300)
    low, middle, high = np.quantile(posterior.velocity_at(depth), [0.025, 0.5, 0.975], axis=1)
    axes.fill_betweenx(depth, low, high, color=BLUE, alpha=0.25, linewidth=0, label="95 % band")
    axes.plot(middle, depth, color=BLUE, label="median")
    if side.minimum_moho_depth_km:
        axes.axhline(side.minimum_moho_depth_km.value, color=VERMILION, linestyle=":", label="minimum Moho")
    axes.set(
        xlabel="P velocity (km/s)",
        ylabel="Depth (km)",
        ylim=(deepest, 0),
        xlim=(min(5.0, middle.min() - 0.2), 8.7),
    )
    axes.legend(fontsize=8, loc="upper right")


def _draw_posterior(axes: Axes, side: SideResult, posterior: Posterior) -> None:
    assert side.moho_depth_km is not None
    below_surface_km = posterior.depth_km - posterior.depth_km.mean() + side.moho_depth_km.value
    points = np.stack([posterior.velocity_km_s, below_surface_km])
    axes.plot(*points[:, :: max(points.shape[1] // 1500, 1)], ".", markersize=2, color=BLUE, alpha=0.35)
    variances, directions = np.linalg.eigh(np.cov(points))
    angle = np.linspace(0, 2 * np.pi, 200)
    ring = (directions * np.sqrt(np.maximum(variances, 0))) @ np.stack([np.cos(angle), np.sin(angle)])
    axes.plot(*(points.mean(axis=1)[:, None] + RADIUS_95 * ring), color=VERMILION, label="95 % ellipse")
    axes.plot(*points.mean(axis=1), "+", color=VERMILION)
    axes.set(xlabel="Mean crustal velocity (km/s)", ylabel="Moho depth (km)")
    axes.invert_yaxis()
    axes.legend(fontsize=8, loc="upper right")
