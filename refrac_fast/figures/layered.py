"""The figures of a layered inversion."""

import numpy as np

from refrac_fast.figures.canvas import PALETTE, length_unit, new_figure, png, time_unit
from refrac_fast.figures.ensemble import CURVES_DRAWN, ensemble_figures
from refrac_fast.layers.forward import travel_times
from refrac_fast.layers.inversion import Ensemble


def layered_figures(ensemble: Ensemble, source_depth_km: float) -> dict[str, bytes]:
    shared = ensemble_figures(ensemble.velocity_km_s, ensemble.thickness_km, ensemble.ambiguity, "P velocity (km/s)")
    return {"fit.png": _fit_png(ensemble, source_depth_km), **shared}


def _fit_png(ensemble: Ensemble, source_depth_km: float) -> bytes:
    data = ensemble._data
    (x_unit, x_scale), (t_unit, t_scale) = length_unit(data.distance_km.max()), time_unit(data.time_s.max())
    reduction = float(f"{0.87 * ensemble.best.velocity_km_s.max():.1g}")
    figure = new_figure(10, 7, f"Picks, and the curves of {min(CURVES_DRAWN, len(ensemble))} accepted models")
    times, residuals = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    for k, name in enumerate(ensemble.branches):
        colour = PALETTE[k % len(PALETTE)]
        x, t = data.of(data.names.index(name))
        along = np.linspace(0.9 * x[0], 1.05 * x[-1], 60)
        for row in range(min(CURVES_DRAWN, len(ensemble))):
            curve = travel_times(ensemble.model(row), along, name, source_depth_km)
            times.plot(along * x_scale, (curve - along / reduction) * t_scale, color=colour, linewidth=0.5, alpha=0.3)
        times.plot(x * x_scale, (t - x / reduction) * t_scale, "o", markersize=3, color=colour, label=name)
        residuals.plot(
            x * x_scale,
            (t - ensemble._fitted_s[data.branch == data.names.index(name)]) * t_scale,
            ".",
            color=colour,
        )
    times.set_ylabel(f"Time - distance / {reduction:g} km/s ({t_unit})")
    times.legend(fontsize=8)
    residuals.axhline(0, color="0.5", linewidth=0.8)
    residuals.set(xlabel=f"Distance ({x_unit})", ylabel=f"Less the best\nmodel ({t_unit})")
    return png(figure)
