"""The figures of a tomography."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import binary_closing, binary_fill_holes

from refrac_fast.core.arrays import FloatArray, evenly_spread
from refrac_fast.figures.canvas import BLUE, VERMILION, length_unit, new_figure, png, time_unit
from refrac_fast.tomography.rays import bent_rays
from refrac_fast.tomography.tomogram import Tomogram

MOST_RAYS, PATH_POINTS = 800, 1500
# A section flatter than this is stretched upwards.
FLATTEST = 0.25


def tomography_figures(tomogram: Tomogram) -> dict[str, bytes]:
    figures = {
        "tomogram.png": _image_png(tomogram, "Tomogram, where rays pass", [_velocity(tomogram)]),
        "rays.png": _rays_png(tomogram),
        "times.png": _times_png(tomogram),
        "convergence.png": _convergence_png(tomogram),
    }
    if tomogram.checkerboard:
        style = {"cmap": "RdBu", "vmin": -12, "vmax": 12}
        panels = [
            (100 * image, f"{name} (%)", style)
            for image, name in zip(tomogram.checkerboard, ("Put in", "Recovered"), strict=True)
        ]
        figures["checkerboard.png"] = _image_png(tomogram, "Checkerboard test", panels)
    if tomogram.sigma_km_s is not None:
        panel = (
            100 * tomogram.sigma_km_s / tomogram.velocity_km_s,
            "Standard deviation (%)",
            {"cmap": "magma_r", "vmin": 0},
        )
        figures["uncertainty.png"] = _image_png(tomogram, "Scatter of the velocity in the bootstrap", [panel])
    if tomogram.resolution is not None:
        figures["resolution.png"] = _image_png(
            tomogram, "Resolution", [(tomogram.resolution, "Diagonal", {"vmin": 0, "vmax": 1})]
        )
    return figures


def _velocity(tomogram: Tomogram) -> tuple[FloatArray, str, dict[str, Any]]:
    radar = np.nanmedian(tomogram.velocity_km_s) > 1e3
    image = tomogram.velocity_km_s * (1e-6 if radar else 1)
    low, high = np.quantile(image[tomogram.coverage_km > 0], [0.005, 0.995])
    return image, f"Velocity ({'m/ns' if radar else 'km/s'})", {"cmap": "viridis", "vmin": low, "vmax": high}


def _sections(tomogram: Tomogram, title: str, count: int) -> tuple[Figure, list[Axes], float]:
    """Axes in the section's own shape, with the sensors, and the length of a km on them."""
    grid = tomogram._grid
    width, height = grid.nx * grid.dx_km, grid.nz * grid.dz_km
    unit, scale = length_unit(max(width, height))
    shape = float(np.clip(height / width, FLATTEST, 2.5))
    wide = shape < 0.7
    size = (11, count * (9 * shape + 0.6) + 0.5) if wide else (count * (6.5 / shape + 2), 7.5)
    figure = new_figure(size[0], size[1], title)
    panels = figure.subplots(*((count, 1) if wide else (1, count)), squeeze=False).ravel().tolist()
    for axes in panels:
        for points, marker, colour in (
            (tomogram._times.receivers, ".", "k"),
            (tomogram._times.sources, "*", VERMILION),
        ):
            axes.plot(
                *(scale * np.unique(points, axis=0)[:, ::-1].T),
                marker,
                color=colour,
                markersize=4,
                clip_on=False,
                zorder=3,
            )
        axes.set(xlabel=f"x ({unit})", ylabel=f"z ({unit})", box_aspect=shape)
        axes.set_xlim(grid.left_km * scale, (grid.left_km + width) * scale)
        axes.set_ylim((grid.top_km + height) * scale, grid.top_km * scale)
    return figure, panels, scale


def _image_png(tomogram: Tomogram, title: str, images: list[tuple[FloatArray, str, dict[str, Any]]]) -> bytes:
    figure, panels, scale = _sections(tomogram, title, len(images))
    crossed = tomogram.coverage_km > 0
    # Gaps among the rays are drawn pale: the smoothing alone fills them.
    near = crossed | binary_closing(crossed, np.ones((3, 3)))
    shown = near | binary_fill_holes(near)
    for axes, (image, label, style) in zip(panels, images, strict=True):
        mesh = axes.pcolormesh(tomogram.x_km * scale, tomogram.z_km * scale, np.where(shown, image, np.nan), **style)
        axes.pcolormesh(
            tomogram.x_km * scale,
            tomogram.z_km * scale,
            np.where(near, np.nan, 0),
            cmap="Greys",
            vmin=0,
            vmax=1,
            alpha=0.55,
        )
        figure.colorbar(mesh, label=label)
    return png(figure)


def _rays_png(tomogram: Tomogram) -> bytes:
    times = tomogram._times
    rows = evenly_spread(len(times.time_s), MOST_RAYS)
    some = replace(times, sources=times.sources[rows], receivers=times.receivers[rows])
    paths = np.stack([some.sources, some.receivers], axis=1)
    if tomogram._bent:
        paths = bent_rays(tomogram._grid, some, tomogram._slowness, path_points=PATH_POINTS).paths
    figure, (axes,), scale = _sections(tomogram, f"{len(rows)} of {len(times.time_s)} rays", 1)
    lines = [scale * path[np.isfinite(path[:, 0]), ::-1] for path in paths]
    axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.4, alpha=0.4), autolim=False)
    return png(figure)


def _times_png(tomogram: Tomogram) -> bytes:
    times = tomogram._times
    unit, scale = time_unit(times.time_s.max())
    source, receiver = (
        np.unique(ends[:, ::-1].round(12), axis=0, return_inverse=True)[1].ravel()
        for ends in (times.sources, times.receivers)
    )
    source, receiver = (index * min(1000, index.max() + 1) // (index.max() + 1) for index in (source, receiver))
    figure = new_figure(12, 5, "Times and residuals, for sensors numbered along x and then down")
    limit = 3 * scale * tomogram.rms_s + 1e-12
    panels: tuple[tuple[FloatArray, str, dict[str, Any]], ...] = (
        (times.time_s, "Time", {}),
        (tomogram._residual_s, "Observed - modelled", {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}),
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
    unit, scale = time_unit(tomogram._times.time_s.max())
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
