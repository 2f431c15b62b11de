"""The frame of a vertical section: its axes, surface, water and sensors, and images that fade where no ray goes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import FuncNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy.ndimage import binary_closing, binary_fill_holes, gaussian_filter

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.units import CRUSTAL, Units
from refrac_fast.figures.canvas import new_figure

WATER_COLOUR = "#DCEFFA"
# A section flatter than this is stretched upwards.
FLATTEST = 0.3
# The width of a wide section, and the height of a tall one.
WIDE_INCHES, TALL_INCHES = 9.0, 6.3
# Where no ray goes, an image is this much paler.
FADING = 0.72
# Gaps among the rays count as crossed if they are narrower than this share of the section.
GAP_SHARE = 0.04
# A contour's label is about this share of the section's height.
LABEL_SHARE = 0.04
CRUSTAL_CONTOURS_KM_S = (2, 3, 4, 5, 5.5, 6, 6.2, 6.4, 6.6, 6.8, 7, 7.2, 7.4)


@dataclass(frozen=True)
class Frame:
    """Images are (len(z_km), len(x_km)). `origins` and `stations` are rows of (x, z): the gathers' two kinds of end.

    A crust is drawn against depth in km, and a short spread against elevation in m.
    """

    x_km: FloatArray
    z_km: FloatArray
    surface_z_km: FloatArray
    coverage_km: FloatArray
    origins: FloatArray
    stations: FloatArray
    units: Units
    marine: bool = False

    @cached_property
    def _edges_km(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top of the images."""
        dx, dz = (np.ptp(centres) / max(len(centres) - 1, 1) / 2 for centres in (self.x_km, self.z_km))
        return self.x_km[0] - dx, self.x_km[-1] + dx, self.z_km[-1] + dz, self.z_km[0] - dz

    def x(self, x_km: Any) -> Any:
        """As it is drawn."""
        return np.multiply(x_km, self.units.length.scale)

    def y(self, z_km: Any) -> Any:
        return np.multiply(z_km, 1 if self.units is CRUSTAL else -self.units.length.scale)

    @property
    def shape(self) -> float:
        """Height over width, as drawn."""
        left, right, bottom, top = self._edges_km
        return float(np.clip((bottom - top) / (right - left), FLATTEST, 2.5))

    def figure(self, title: str, count: int = 1) -> tuple[Figure, list[Axes]]:
        """With so many sections, one under another if they are wide."""
        wide = self.shape < 0.7
        width = WIDE_INCHES if wide else TALL_INCHES / self.shape
        # In inches: each section with its labels and its colour bar, and the title over them all.
        cell, title_inches = np.array([width + 2.0, width * self.shape + 0.8]), 0.25
        size = cell * ((1, count) if wide else (count, 1)) + (0, title_inches)
        figure = new_figure(size[0], size[1], title, fitted=False)
        corners = [(0, count - 1 - k) if wide else (k, 0) for k in range(count)]
        boxes = [(*(cell * corner + (0.85, 0.55)) / size, *(width, width * self.shape) / size) for corner in corners]
        return figure, [figure.add_axes(box) for box in boxes]

    def draw(self, axes: Axes) -> None:
        """The sky or the water, the surface, the sensors, and the labels. It covers images above the surface."""
        left, right, bottom, top = self._edges_km
        top = min(top, self.stations[:, 1].min(), 0 if self.marine else top) - 0.03 * (bottom - top)
        x_km = np.r_[left, self.x_km, right]
        x, surface_km = self.x(x_km), np.interp(x_km, self.x_km, self.surface_z_km)
        axes.fill_between(x, self.y(top), self.y(surface_km), color="white", linewidth=0, zorder=2.1)
        if self.marine:
            axes.fill_between(x, 0, self.y(np.maximum(surface_km, 0)), color=WATER_COLOUR, linewidth=0, zorder=2.1)
        axes.plot(x, self.y(surface_km), color="k", linewidth=0.8, zorder=2.2)
        stations = np.unique(self.stations, axis=0)
        axes.plot(self.x(stations[:, 0]), self.y(stations[:, 1]), ".", color="0.2", ms=2, zorder=3, clip_on=False)
        axes.plot(
            self.x(self.origins[:, 0]),
            self.y(self.origins[:, 1]),
            "v" if self.marine else "*",
            color="gold",
            markeredgecolor="k",
            markeredgewidth=0.6,
            markersize=(7 if self.marine else 10) * min(1, 5 / np.sqrt(len(self.origins))),
            zorder=3.1,
            clip_on=False,
        )
        length = self.units.length
        axes.set(xlabel=length.label("x"), ylabel=length.label("Depth" if self.units is CRUSTAL else "Elevation"))
        axes.set(xlim=self.x([left, right]), ylim=self.y([bottom, top]))

    @cached_property
    def crossed(self) -> FloatArray:
        """1 among the rays and 0 away from them, with a soft edge."""
        rows, columns = (max(round(GAP_SHARE * len(centres)), 3) for centres in (self.z_km, self.x_km))
        in_air = self.z_km[:, None] < self.surface_z_km
        rays = np.pad((self.coverage_km > 0) | in_air, ((rows, rows), (columns, columns)), "edge")
        among = binary_fill_holes(rays | binary_closing(rays, np.ones((rows, columns))))[rows:-rows, columns:-columns]
        return gaussian_filter(among.astype(float), (rows / 5, columns / 5), mode="nearest")

    def show(self, axes: Axes, image: FloatArray, label: str, faded: bool = True, **style: Any) -> Colorbar:
        """The image with its frame and its colour bar."""
        left, right, bottom, top = self._edges_km
        place: dict[str, Any] = {"extent": (*self.x([left, right]), *self.y([bottom, top])), "aspect": "auto"}
        shown = axes.imshow(_filled_upwards(image), interpolation="bilinear", **place, **style)
        if faded:
            veil = np.dstack([np.ones((*image.shape, 3)), FADING * (1 - self.crossed).clip(0, 1)])
            axes.imshow(veil, interpolation="bilinear", zorder=2.05, **place)
        self.draw(axes)
        beside = axes.inset_axes((1.015, 0, 0.018 * max(1, 2 * self.shape), 1))
        return axes.figure.colorbar(shown, cax=beside, label=label)

    def show_velocity(self, axes: Axes, velocity_km_s: FloatArray, moho_z_km: FloatArray | None = None) -> None:
        """With labelled contours, which stop above the Moho."""
        image, label = self.units.velocity(velocity_km_s), self.units.velocity.label("Velocity")
        seen = image[(self.crossed > 0.5) & np.isfinite(image)]
        seen = seen if len(seen) else image[np.isfinite(image)]
        low, high = np.quantile(seen, [0.002, 0.998]) * [0.999, 1.001]
        bar = self.show(axes, image, label, cmap="RdYlBu", norm=_spread_colours(seen, low, high))
        bar.set_ticks([v for v in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= v <= high])
        levels = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(*np.quantile(seen, [0.01, 0.99]))
        if self.units is CRUSTAL and np.median(seen) > 5.5:
            levels = CRUSTAL_CONTOURS_KM_S
        hidden = (self.crossed < 0.5) | np.isnan(image)
        if moho_z_km is not None:
            hidden |= self.z_km[:, None] > moho_z_km
        if min(image.shape) > 1 and not hidden.all():
            masked = np.ma.masked_array(image, hidden)
            lines = axes.contour(self.x(self.x_km), self.y(self.z_km), masked, levels, colors="0.15", linewidths=0.45)
            # A contour that hugs the surface has no room for its label.
            clear = self.z_km[:, None] > self.surface_z_km + LABEL_SHARE * np.ptp(self.z_km)
            if (clear & ~hidden).any():
                slowest = np.quantile(image[clear & ~hidden], 0.02)
                axes.clabel(lines, [level for level in lines.levels if level > slowest], fmt="%g", fontsize=7)

    def show_rays(self, axes: Axes, paths_km: list[FloatArray], colour: str) -> None:
        lines = [np.column_stack([self.x(path[:, 0]), self.y(path[:, 1])]) for path in paths_km]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.35, alpha=0.55, zorder=2.15), False)
        self.draw(axes)

    def show_checkerboard(self, panels: list[Axes], pattern: FloatArray, recovered: FloatArray) -> None:
        """On the first two panels."""
        limit = 120 * np.nanmax(np.abs(pattern))
        for axes, image, name in zip(panels, (pattern, recovered), ("Put in", "Recovered"), strict=False):
            self.show(axes, 100 * image, f"{name} (%)", faded=False, cmap="RdBu", vmin=-limit, vmax=limit)

    def show_sigma(self, axes: Axes, sigma_km_s: FloatArray) -> None:
        sigma = self.units.velocity(sigma_km_s)
        low, high = np.nanquantile(np.where(sigma > 0, sigma, np.nanmax(sigma)), [0.01, 0.99]).clip(1e-9)
        colours = {"cmap": "magma_r", "norm": LogNorm(low, max(high, 3 * low))}
        bar = self.show(axes, sigma.clip(low), self.units.velocity.label("Sigma of velocity"), False, **colours)
        bar.set_ticks(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())

    def show_band(self, axes: Axes, z_km: FloatArray, band_km: tuple[Any, Any], fixed: np.ndarray, name: str) -> None:
        """A boundary with its 95 % band; it is dashed where it is not `fixed` by rays."""
        x = self.x(self.x_km)
        axes.fill_between(x, *self.y(band_km), color="k", alpha=0.22, linewidth=0, zorder=2.3, label="95 % band")
        axes.plot(x, self.y(np.where(fixed, z_km, np.nan)), "k", linewidth=1.4, zorder=2.4, label=name)
        axes.plot(
            x,
            self.y(z_km),
            "k--",
            linewidth=0.7,
            zorder=2.4,
            label="no ray meets it" * bool(np.isfinite(z_km[~fixed]).any()),
        )
        axes.legend(loc="lower left", fontsize=8, ncols=3, framealpha=0.85)


def _filled_upwards(image: FloatArray) -> FloatArray:
    """With the top value of each column carried into the air, so that the surface cuts the image cleanly."""
    top = np.isfinite(image).argmax(axis=0)
    return np.take_along_axis(image, np.maximum(np.arange(len(image))[:, None], top), axis=0)


def _spread_colours(values: FloatArray, low: float, high: float) -> FuncNorm:
    """Half by value and half by area, so that a thin slow cover does not take most of the colours."""
    shares = np.linspace(0, 1, 7)
    even = low + shares * (high - low)
    knots = (even + np.r_[low, np.quantile(values, shares[1:-1]).clip(low, high), high]) / 2
    return FuncNorm((lambda v: np.interp(v, knots, shares), lambda s: np.interp(s, shares, knots)), low, high)
