"""Panels that any ensemble of layered solutions has: velocities with depth, loadings, trade-offs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.units import Units
from refrac_fast.ensembles.factors import Ambiguity
from refrac_fast.figures.canvas import BLUE, PALETTE, new_figure, png

MOST_DRAWN, CURVES_DRAWN = 4000, 30
MOST_TRADE_OFFS = 5


def thinned(rows: FloatArray) -> FloatArray:
    return rows[:: -(-len(rows) // MOST_DRAWN)]


def ensemble_figures(
    velocity_km_s: FloatArray, thickness_km: FloatArray, ambiguity: Ambiguity | None, wave: str, units: Units
) -> dict[str, bytes]:
    figure = new_figure(6.5, 7, "Velocity against depth in the ensemble")
    draw_density(figure.subplots(), velocity_km_s, thickness_km, ambiguity, wave, units)
    figures = {"models.png": png(figure)}
    if ambiguity is not None:
        labels = [(units.velocity if name[0] == "V" else units.length).label(name) for name in ambiguity.names]
        solutions = np.hstack([units.velocity(velocity_km_s), units.length(thickness_km)])
        figures |= factor_figures(solutions, ambiguity, labels)
    return figures


def factor_figures(solutions: FloatArray, ambiguity: Ambiguity, labels: Sequence[str]) -> dict[str, bytes]:
    return {"loadings.png": _loadings_png(ambiguity), "trade_offs.png": _trade_offs_png(solutions, ambiguity, labels)}


def draw_density(
    axes: Axes,
    velocity_km_s: FloatArray,
    thickness_km: FloatArray,
    ambiguity: Ambiguity | None,
    wave: str,
    units: Units,
) -> None:
    """How many of the solutions have each velocity at each depth, and the extreme ones."""
    bases = np.cumsum(thickness_km, axis=1)
    deepest = 1.15 * bases.max(initial=0) or 1.0
    scale = units.length.scale
    depth = np.linspace(0, deepest, 300)
    layer = (thinned(bases)[:, :, None] <= depth).sum(axis=1)
    velocity = np.take_along_axis(thinned(velocity_km_s), layer, axis=1)
    edges = np.linspace(0.95 * velocity_km_s.min(), 1.05 * velocity_km_s.max(), 160)
    share = np.array([np.histogram(column, edges)[0] for column in velocity.T]) / len(velocity)
    extent = (units.velocity(edges[0]), units.velocity(edges[-1]), deepest * scale, 0)
    image = axes.imshow(share, extent=extent, aspect="auto", cmap="Greys", norm=PowerNorm(0.4), interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label="Share of the solutions")
    if ambiguity is not None:
        for k, row in enumerate(ambiguity.extremes):
            steps = np.repeat([0, *bases[row], deepest], 2)[1:-1] * scale
            axes.plot(
                np.repeat(units.velocity(velocity_km_s[row]), 2),
                steps,
                color=PALETTE[k],
                linewidth=1.2,
                label=f"extreme of factor {k + 1}",
            )
        axes.legend(fontsize=8, loc="lower left")
    axes.set(xlabel=units.velocity.label(f"{wave} velocity"), ylabel=units.length.label("Depth"))


def _loadings_png(ambiguity: Ambiguity) -> bytes:
    figure = new_figure(11, 4.8, "Q-mode factors, after varimax")
    plane, bars = figure.subplots(1, 2)
    plane.plot(*thinned(ambiguity.loadings)[:, :2].T, ".", markersize=2, color="0.5")
    for k, row in enumerate(ambiguity.extremes):
        plane.plot(*ambiguity.loadings[row, :2], "o", color=PALETTE[k], label=f"extreme of factor {k + 1}")
    plane.set(xlabel="Loading on factor 1", ylabel="Loading on factor 2")
    plane.legend(fontsize=8)
    bars.bar([name.replace(" at ", "\n") for name in ambiguity.names], 100 * ambiguity.parameter_share, color=BLUE)
    bars.set(ylabel="Share of the relative variance (%)")
    return png(figure)


def _trade_offs_png(solutions: FloatArray, ambiguity: Ambiguity, labels: Sequence[str]) -> bytes:
    chosen = np.sort(np.argsort(-ambiguity.parameter_share)[:MOST_TRADE_OFFS]).tolist()
    figure = new_figure(2.2 * len(chosen) + 1, 2 * len(chosen) + 1, "Trade-offs among the least certain parameters")
    grid = figure.subplots(len(chosen), len(chosen), sharex="col", squeeze=False)
    points = thinned(solutions)
    for i, j in np.ndindex(grid.shape):
        axes: Axes = grid[i][j]
        if j > i:
            axes.set_axis_off()
            continue
        _draw_pair(axes, points, solutions[ambiguity.extremes], chosen[j], chosen[i])
        if i == len(chosen) - 1:
            axes.set_xlabel(labels[chosen[j]])
        if j == 0 < i:
            axes.set_ylabel(labels[chosen[i]])
    return png(figure)


def _draw_pair(axes: Axes, points: FloatArray, extremes: FloatArray, across: int, up: int) -> None:
    axes.tick_params(labelsize=8)
    if across == up:
        values = points[:, across]
        axes.hist(values, 30, range=(0.9999 * values.min(), 1.0001 * values.max()), color="0.6")
        axes.set_yticks([])
    else:
        axes.plot(points[:, across], points[:, up], ".", markersize=1.5, color="0.4", alpha=0.5)
        axes.scatter(extremes[:, across], extremes[:, up], 25, PALETTE[: len(extremes)], zorder=3)
