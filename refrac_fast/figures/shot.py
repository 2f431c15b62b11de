"""The figure of each side of a shot: its section, its velocities with depth, and the posterior."""

import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel, corners
from refrac_fast.core.units import Units, units_for
from refrac_fast.figures.canvas import BLUE, PHASE_COLOURS, VERMILION
from refrac_fast.figures.raster.panel import SMALL_SIZE, Dots, Limits, Line, Panel, Shade
from refrac_fast.figures.raster.sheet import BLACK, Sheet, lettering
from refrac_fast.figures.section import SectionView
from refrac_fast.moho.posterior import Posterior
from refrac_fast.moho.results import ShotResult, SideResult
from refrac_fast.picking.conditioning import Conditioned, condition

# In pixels: the sheet; the margins; the room for the labels of the panels on the right, and their width.
WIDTH, HEIGHT = 1430, 715
LEFT, RIGHT, TOP, BOTTOM = 86, 28, 64, 58
GAP, SIDE_WIDTH = 92, 340
TITLE_SIZE, NOTE_HEIGHT = 17, 16
MOST_WIGGLES = 200
# A wiggle at full amplitude reaches this share of the way to its neighbour.
SWING = 0.7
# The Mahalanobis radius that holds 95 % of a two-dimensional Gaussian.
RADIUS_95 = 2.4477
# A panel whose place is settled, for the limits of its x and y.
Place = Callable[[Limits, Limits], Panel]


def shot_pngs(result: ShotResult, gather: Gather | None) -> dict[str, bytes]:
    """A figure for each side."""
    data = condition(gather, cells_per_period=12)[0] if gather is not None else None
    return {side.side: _side_png(side, SectionView.of(side, result.picks, gather), data) for side in result.sides}


def _side_png(side: SideResult, view: SectionView, data: Conditioned | None) -> bytes:
    sheet, units = Sheet(WIDTH, HEIGHT), units_for(view.reach_km, view.time_range_s[1])
    height = HEIGHT - TOP - BOTTOM - _write_texts(sheet, side)
    width = WIDTH - LEFT - RIGHT - GAP - SIDE_WIDTH

    def beside(top: int, height: int) -> Place:
        return partial(Panel, sheet, WIDTH - RIGHT - SIDE_WIDTH, top, SIDE_WIDTH, height)

    if side._posterior is not None:
        half = (height - BOTTOM) // 2
        _draw_velocities(beside(TOP, half), side, side._posterior)
        _draw_posterior(beside(TOP + height - half, half), side, side._posterior)
    elif side.status == "layers" and side.model:
        _draw_layers(beside(TOP, height), side, side.model, view.reach_km, units)
    else:
        width += GAP + SIDE_WIDTH
    _draw_section(partial(Panel, sheet, LEFT, TOP, width, height), view, data, side.side, units)
    return sheet.png()


def _write_texts(sheet: Sheet, side: SideResult) -> int:
    """The title, and the last warnings at the foot. Gives the height that those take."""
    title = f"{side.file}, shot {side.shot}, {side.side}: {_headline(side)}"
    size = TITLE_SIZE if lettering(title, TITLE_SIZE).shape[1] < WIDTH else SMALL_SIZE
    # Of a title that is still too long, the end says most.
    sheet.text(title, min(WIDTH / 2, WIDTH - lettering(title, size).shape[1] / 2), 22, size)
    notes = [textwrap.shorten(warning, 210, placeholder=" ...") for warning in side.warnings[-3:]]
    for count, note in enumerate(reversed(notes)):
        sheet.text(note, 14, HEIGHT - 5 - count * NOTE_HEIGHT, SMALL_SIZE, (0, 1))
    return len(notes) * NOTE_HEIGHT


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


def _draw_section(place: Place, view: SectionView, data: Conditioned | None, side: str, units: Units) -> None:
    earliest_s, latest_s = view.time_range_s
    panel = place((0, units.length(1.02 * view.reach_km)), (units.time(earliest_s), units.time(latest_s)))
    if data is not None:
        distance_km, amplitude = view.amplitudes(data, side, 2 * panel.height + 1)
        if len(distance_km) > MOST_WIGGLES:
            panel.image(units.length(distance_km), amplitude[:, -2::-2])
        else:
            panel.wiggles(
                units.length(distance_km), SWING * panel.width / max(len(distance_km), 20) * amplitude[:, ::-1]
            )
    for phase, (x, t) in view.curves.items():
        panel.plot(units.length(x), units.time(t), Line(PHASE_COLOURS[phase]), f"{phase} model")
    for phase, (x, t) in view.flat_curves.items():
        panel.plot(units.length(x), units.time(t), Line(PHASE_COLOURS[phase], 1.2, (5, 3)), "flat layers")
    for phase, (x, t) in view.picks.items():
        style = Dots(PHASE_COLOURS.get(phase, BLACK), 3.0 if len(x) <= MOST_WIGGLES else 2.0)
        panel.plot(units.length(x), units.time(t), style, f"{phase} picks" * (phase in (*PHASE_COLOURS, "Pw")))
    time = f"Time - distance / {1 / view.slowness_s_km:g} km/s" if view.slowness_s_km else "Time"
    panel.axes(units.length.label("Distance"), units.time.label(time))
    panel.legend_above()


def _draw_velocities(place: Place, side: SideResult, posterior: Posterior) -> None:
    # Without Pn the mantle is the prior's, so the profile stops at the Moho.
    deepest = (
        1.25 * posterior.depth_km.mean()
        if side.mantle_velocity_km_s
        else np.quantile(posterior.thickness_km.sum(axis=1), 0.02)
    )
    panel = place((min(5.0, float(np.median(posterior.top_km_s[:, 0])) - 0.2), 8.7), (float(deepest), 0))
    ordered = np.sort(posterior.velocity_at(panel.rows_y()))
    low, middle, high = ordered[:, (np.array([0.025, 0.5, 0.975]) * ordered.shape[1]).astype(int)].T
    panel.band(low, high, Shade(BLUE), "95 % band")
    panel.plot(middle, panel.rows_y(), Line(BLUE, 2.2), "median")
    if minimum := side.minimum_moho_depth_km:
        panel.plot(panel.x_limits, [minimum.value] * 2, Line(VERMILION, 2.2, (2.5, 3.5)), "minimum Moho")
    panel.axes("P velocity (km/s)", "Depth (km)")
    panel.legend_inside()


def _draw_posterior(place: Place, side: SideResult, posterior: Posterior) -> None:
    assert side.moho_depth_km is not None
    below_surface_km = posterior.depth_km - posterior.depth_km.mean() + side.moho_depth_km.value
    points = np.stack([posterior.velocity_km_s, below_surface_km])
    variances, directions = np.linalg.eigh(np.cov(points))
    angle, centre = np.linspace(0, 2 * np.pi, 120), points.mean(axis=1, keepdims=True)
    ring = centre + RADIUS_95 * (directions * np.sqrt(np.maximum(variances, 0))) @ [np.cos(angle), np.sin(angle)]
    points = points[:, :: max(points.shape[1] // 1500, 1)]
    # A few far samples must not shrink the rest to a spot.
    velocities, depths = np.hstack([np.quantile(points, [0.002, 0.998], axis=1).T, ring])
    panel = place(_around(velocities), _around(depths)[::-1])
    panel.plot(points[0], points[1], Dots(BLUE, 1.4, 0.45))
    panel.plot(ring[0], ring[1], Line(VERMILION, 2.2), "95 % ellipse")
    panel.plot(centre[0], centre[1], Dots(VERMILION))
    panel.axes("Mean crustal velocity (km/s)", "Moho depth (km)")
    panel.legend_inside()


def _draw_layers(place: Place, side: SideResult, model: LayeredModel, reach_km: float, units: Units) -> None:
    """A short spread's best layers, and the range of each velocity and boundary."""
    velocities, boundaries = side.layer_velocity_km_s or (), side.layer_depth_km or ()
    slowest, fastest = np.array([(each.low, each.high) for each in velocities]).T
    shallowest, deepest = np.array([(0, 0), *((each.low, each.high) for each in boundaries)]).T
    depth_km, velocity_km_s = corners(model.thickness_km, model.velocity_km_s, model.bottom_velocity_km_s)
    # Head waves sound about a fifth as deep as their spread is long.
    bottom_km = max(1.3 * max(deepest.max(), depth_km[-1]), reach_km / 5)
    panel = place((0, units.velocity(1.1 * max(fastest.max(), velocity_km_s.max()))), (units.length(bottom_km), 0))
    # At each depth, from the slowest of the highest layer that can lie there to the fastest of the lowest.
    highest, lowest = (np.searchsorted(units.length(tops), panel.rows_y()) - 1 for tops in (deepest, shallowest))
    panel.band(units.velocity(slowest[highest]), units.velocity(fastest[lowest]), Shade(BLUE), "95 % range")
    velocity_km_s, depth_km = np.append(velocity_km_s, velocity_km_s[-1]), np.append(depth_km, bottom_km)
    panel.plot(units.velocity(velocity_km_s), units.length(depth_km), Line(BLUE, 2.2), "best")
    panel.axes(units.velocity.label("P velocity"), units.length.label("Depth"))
    panel.legend_above()


def _around(values: FloatArray) -> Limits:
    margin = 0.05 * np.ptp(values) + 1e-4
    return float(values.min() - margin), float(values.max() + margin)
