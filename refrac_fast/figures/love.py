"""The figures of a dispersion measurement and of its inversion."""

import numpy as np

from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.record import Record
from refrac_fast.figures.canvas import BLUE, PALETTE, VERMILION, new_figure, png
from refrac_fast.figures.ensemble import CURVES_DRAWN, ensemble_figures, thinned
from refrac_fast.kernels import love_group_velocity, love_phase_velocity
from refrac_fast.love.inversion import LoveEnsemble
from refrac_fast.love.two_station import GROUP_KM_S


def dispersion_png(records: list[Record], curve: DispersionCurve) -> bytes:
    near, far = sorted(records, key=lambda record: record.distance_km)
    figure = new_figure(12, 5.5, f"Love waves over {far.distance_km - near.distance_km:.0f} km between two stations")
    axes = figure.subplot_mosaic("ac;bc", width_ratios=[1.4, 1])
    for panel, record in ((axes["a"], near), (axes["b"], far)):
        panel.plot(
            record.start_s + np.arange(len(record.samples)) * record.dt_s, record.samples, color="0.2", linewidth=0.5
        )
        panel.axvspan(record.distance_km / GROUP_KM_S[1], record.distance_km / GROUP_KM_S[0], color=BLUE, alpha=0.08)
        panel.set(
            ylabel=f"Transverse, {record.distance_km:.0f} km",
            yticks=[],
            xlim=(near.distance_km / 7, 1.05 * far.distance_km / GROUP_KM_S[0]),
        )
    axes["b"].set_xlabel("Time after the origin (s); the window searched is shaded")
    axes["c"].errorbar(curve.period_s, curve.velocity_km_s, curve.sigma_km_s, fmt="o", markersize=3, color=BLUE)
    axes["c"].set(xlabel="Period (s)", ylabel="Phase velocity (km/s)")
    return png(figure)


def love_figures(ensemble: LoveEnsemble) -> dict[str, bytes]:
    shared = ensemble_figures(ensemble.vs_km_s, ensemble.thickness_km, ensemble.ambiguity, "S", ensemble._units)
    return {"fit.png": _fit_png(ensemble), "top_layer.png": _top_layer_png(ensemble), **shared}


def _fit_png(ensemble: LoveEnsemble) -> bytes:
    problem, some = ensemble._problem, slice(CURVES_DRAWN)
    figure = new_figure(8, 5.5, f"The data, and the curves of {min(CURVES_DRAWN, len(ensemble))} accepted models")
    axes, speed = figure.subplots(), ensemble._units.velocity
    rows = np.split(np.arange(problem.data.shape[1]), np.cumsum(problem.parts[0])[:-1])
    for k, (part, mode, group) in enumerate(zip(rows, *problem.parts[1:], strict=True)):
        period, velocity, _ = problem.data[:, part]
        along, colour = np.linspace(0.95 * period[0], 1.05 * period[-1], 80), PALETTE[k % len(PALETTE)]
        forward = love_group_velocity if group else love_phase_velocity
        curves = forward(ensemble.thickness_km[some], ensemble.vs_km_s[some], problem.density, along, mode)
        axes.plot(along, speed(curves.T), color=colour, linewidth=0.6, alpha=0.35)
        label = f"{'group' if group else 'phase'}, mode {mode}"
        axes.errorbar(
            period,
            speed(velocity),
            speed(np.nan_to_num(problem.sigma_km_s[part])),
            fmt="o",
            markersize=4,
            color=colour,
            ecolor="0.75",
            markeredgecolor="k",
            label=label,
        )
    axes.set(xlabel="Period (s)", ylabel=speed.label("Velocity"))
    axes.legend()
    return png(figure)


def _top_layer_png(ensemble: LoveEnsemble) -> bytes:
    top = ensemble.bounds[0]
    assert top.vs_km_s and top.thickness_km
    length, speed = ensemble._units.length, ensemble._units.velocity
    figure = new_figure(6.5, 5.5, "The top layer: its velocity against its thickness")
    axes = figure.subplots()
    accepted = length(thinned(ensemble.thickness_km)[:, 0]), speed(thinned(ensemble.vs_km_s)[:, 0])
    axes.plot(*accepted, ".", color=BLUE, label="accepted")
    best = length(ensemble.best_thickness_km[0]), speed(ensemble.best_vs_km_s[0])
    axes.plot(*best, "*", markersize=12, color=VERMILION, label="best")
    box = length(np.array(top.thickness_km)[[0, 1, 1, 0, 0]]), speed(np.array(top.vs_km_s)[[0, 0, 1, 1, 0]])
    axes.plot(*box, ":", color="0.4", label="bounds")
    axes.set(xlabel=length.label("H1"), ylabel=speed.label("Vs1"))
    axes.legend()
    return png(figure)
