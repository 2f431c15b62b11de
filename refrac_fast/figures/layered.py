"""The figures of a layered inversion."""

import numpy as np

from refrac_fast.figures.canvas import PALETTE, new_figure, png
from refrac_fast.figures.ensemble import CURVES_DRAWN, ensemble_figures
from refrac_fast.layers.forward import travel_times
from refrac_fast.layers.inversion import Ensemble


def layered_figures(ensemble: Ensemble) -> dict[str, bytes]:
    solutions = ensemble.velocity_km_s, ensemble.thickness_km, ensemble.ambiguity
    return {"fit.png": _fit_png(ensemble), **ensemble_figures(*solutions, ensemble._data.wave, ensemble._units)}


def _fit_png(ensemble: Ensemble) -> bytes:
    data, units = ensemble._data, ensemble._units
    x_scale, t_scale = units.length.scale, units.time.scale
    reduction = float(f"{0.87 * ensemble.best.velocity_km_s.max():.1g}")
    figure = new_figure(10, 7, f"Picks, and the curves of {min(CURVES_DRAWN, len(ensemble))} accepted models")
    times, residuals = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    for k, name in enumerate(ensemble.branches):
        colour = PALETTE[k % len(PALETTE)]
        x, t = data.of(data.names.index(name))
        along = np.linspace(0.9 * x[0], 1.05 * x[-1], 60)
        for row in range(min(CURVES_DRAWN, len(ensemble))):
            curve = travel_times(ensemble.model(row), along, name.replace("S", "P"), ensemble._source_depth_km)
            times.plot(along * x_scale, (curve - along / reduction) * t_scale, color=colour, linewidth=0.5, alpha=0.3)
        times.plot(x * x_scale, (t - x / reduction) * t_scale, "o", markersize=3, color=colour, label=name)
        residuals.plot(
            x * x_scale,
            (t - ensemble._fitted_s[data.branch == data.names.index(name)]) * t_scale,
            ".",
            color=colour,
        )
    times.set_ylabel(units.time.label(f"Time - distance / {units.velocity.text(reduction)}"))
    times.legend(fontsize=8)
    residuals.axhline(0, color="0.5", linewidth=0.8)
    residuals.set(xlabel=units.length.label("Distance"), ylabel=units.time.label("Less the best\nmodel"))
    return png(figure)
