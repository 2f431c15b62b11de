"""The figures of a tomography."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from refrac_fast.core.arrays import FloatArray, evenly_spread
from refrac_fast.figures.canvas import BLUE, VERMILION, new_figure, png
from refrac_fast.figures.ground.curves import Curves, curve_figures
from refrac_fast.figures.ground.frame import Frame
from refrac_fast.tomography.tomogram import Tomogram

MOST_RAYS = 800


def tomography_figures(tomogram: Tomogram) -> dict[str, bytes]:
    frame, count, figures = frame_of(tomogram), len(tomogram._times.time_s), {}
    figures["tomogram.png"], (axes,) = frame.figure("Velocity, faded where no ray goes")
    frame.show_velocity(axes, tomogram.velocity_km_s)
    figures["rays.png"], (axes,) = frame.figure(f"{min(count, MOST_RAYS)} of {count} rays")
    frame.show_rays(axes, tomogram._image.paths(evenly_spread(count, MOST_RAYS)), BLUE)
    if tomogram.checkerboard:
        figures["checkerboard.png"], panels = frame.figure("Checkerboard test", 2)
        frame.show_checkerboard(panels, *tomogram.checkerboard)
    if tomogram.sigma_km_s is not None:
        figures["uncertainty.png"], (axes,) = frame.figure("Scatter of the velocity in the bootstrap")
        frame.show_sigma(axes, tomogram.sigma_km_s)
    if tomogram.resolution is not None:
        figures["resolution.png"], (axes,) = frame.figure("Resolution")
        frame.show(axes, tomogram.resolution, "Diagonal", faded=False, vmin=0, vmax=1)
    times = curve_figures(_curves(tomogram)) if tomogram._is_line else {"times.png": _matrices_png(tomogram)}
    return (
        {name: png(figure) for name, figure in figures.items()}
        | times
        | {"convergence.png": _convergence_png(tomogram)}
    )


def frame_of(tomogram: Tomogram) -> Frame:
    image, (origins, _, stations) = tomogram._image, tomogram._times.fans
    place = tomogram.x_km, tomogram.z_km, image.grid.ground_km(tomogram.x_km), tomogram.coverage_km
    return Frame(*place, origins[:, ::-1], stations[:, ::-1], tomogram._units, image.marine)


def _curves(tomogram: Tomogram) -> Curves:
    times, length = tomogram._times, tomogram._units.length
    origins, gather, stations = times.fans
    order = np.argsort(origins[:, 1], kind="stable")
    return Curves(
        names=[f"at {length.text(x_km)}" for x_km in origins[order, 1].tolist()],
        origin_x_km=origins[order, 1],
        gather=np.argsort(order)[gather],
        x_km=stations[:, 1],
        distance_km=np.abs(stations[:, 1] - origins[gather, 1]),
        phase=np.full(len(gather), "P"),
        time_s=times.time_s,
        modelled_s=times.time_s - tomogram._image.residual_s,
        outlier=np.zeros(len(gather), bool),
        units=tomogram._units,
    )


def _matrices_png(tomogram: Tomogram) -> bytes:
    """Between wells every source reaches every receiver, so the times make an image."""
    times, unit, scale = tomogram._times, tomogram._units.time.name, tomogram._units.time.scale
    source, receiver = (
        np.unique(ends[:, ::-1].round(12), axis=0, return_inverse=True)[1].ravel()
        for ends in (times.sources, times.receivers)
    )
    source, receiver = (index * min(1000, index.max() + 1) // (index.max() + 1) for index in (source, receiver))
    figure = new_figure(12, 5, "Times and residuals, for sensors numbered along x and then down")
    limit = 3 * scale * tomogram.rms_s + 1e-12
    panels: tuple[tuple[FloatArray, str, dict[str, Any]], ...] = (
        (times.time_s, "Time", {}),
        (tomogram._image.residual_s, "Observed - modelled", {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}),
    )
    for axes, (values, label, style) in zip(figure.subplots(1, 2), panels, strict=True):
        matrix = np.full((source.max() + 1, receiver.max() + 1), np.nan)
        matrix[source, receiver] = scale * values
        extent = (0.5, matrix.shape[1] + 0.5, matrix.shape[0] + 0.5, 0.5)
        figure.colorbar(
            axes.imshow(matrix, aspect="auto", interpolation="nearest", extent=extent, **style),
            label=f"{label} ({unit})",
        )
        axes.set(xlabel="Receiver", ylabel="Source", facecolor="0.8")
    return png(figure)


def _convergence_png(tomogram: Tomogram) -> bytes:
    unit, scale = tomogram._units.time.name, tomogram._units.time.scale
    spectrum = tomogram.singular_values
    figure = new_figure(6 if spectrum is None else 11, 4, "Convergence")
    axes, *others = figure.subplots(1, 1 if spectrum is None else 2, squeeze=False)[0]
    axes.plot(scale * np.array(tomogram.history_s), "o-", color=BLUE)
    if tomogram._times.sigma_s is not None:
        axes.axhline(
            scale * np.sqrt(np.mean(tomogram._times.sigma_s**2)), color=VERMILION, linestyle=":", label="stated errors"
        )
        axes.legend()
    axes.set(xlabel="Iteration", ylabel=f"RMS residual ({unit})", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if spectrum is not None:
        others[0].semilogy(np.arange(1, len(spectrum) + 1), np.maximum(spectrum / spectrum[0], 1e-16), color=BLUE)
        others[0].axvline(tomogram.kept, color=VERMILION, linestyle=":", label="last one kept")
        others[0].set(xlabel="Index", ylabel="Singular value over the largest")
        others[0].legend()
    return png(figure)
