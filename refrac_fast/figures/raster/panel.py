"""A pair of axes on a sheet: its data, ticks, labels and legend."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray, medians
from refrac_fast.figures.raster.sheet import BLACK, GREYS, WHITE, Pixels, Sheet, ink, lettering
from refrac_fast.kernels.figures import _raster

# In pixels: the lettering, a tick's length, and the least distance between ticks along and up.
LABEL_SIZE, SMALL_SIZE, TICK, TICKS_APART = 15, 12, 5, (60, 34)
MOST_TICKS = 9
# In pixels: a legend's sample, the space around it, and the height of its row.
SAMPLE, SPACE, ROW = 24, 8, 19
# Wiggles: the line's width in pixels for a few traces and for many, and the opacity of the filled lobes.
WIGGLE_WIDTHS, WIGGLE_FILL = {24: 0.7, 120: 0.36}, 0.42
# An image leaves blank what is further from any trace than so many of their usual spacings.
WIDEST_TRACE = 8
Limits = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """`dashes` are the lengths of a dash and a gap. Sizes are in pixels."""

    colour: str
    width: float = 1.5
    dashes: tuple[float, float] = (0, 0)

    def draw(self, pixels: Pixels, x: FloatArray, y: FloatArray) -> None:
        _raster.line(pixels, ink(self.colour), x, y, self.width, *self.dashes)


@dataclass(frozen=True)
class Dots:
    colour: str
    radius: float = 3.0
    opacity: float = 1.0

    def draw(self, pixels: Pixels, x: FloatArray, y: FloatArray) -> None:
        _raster.dots(pixels, ink(self.colour), x, y, self.radius, self.opacity)


@dataclass(frozen=True)
class Shade:
    colour: str
    opacity: float = 0.25


@dataclass
class Panel:
    """`x_limits` are the values at its left and right, and `y_limits` those at its bottom and top."""

    sheet: Sheet
    left: int
    top: int
    width: int
    height: int
    x_limits: Limits
    y_limits: Limits
    labels: dict[str, Line | Dots | Shade] = field(default_factory=dict)

    @property
    def pixels(self) -> Pixels:
        return self.sheet.pixels[self.top : self.top + self.height, self.left : self.left + self.width]

    def column(self, x: ArrayLike) -> FloatArray:
        return (np.asarray(x, float) - self.x_limits[0]) * (self.width / (self.x_limits[1] - self.x_limits[0]))

    def row(self, y: ArrayLike) -> FloatArray:
        return (np.asarray(y, float) - self.y_limits[1]) * (self.height / (self.y_limits[0] - self.y_limits[1]))

    def rows_y(self) -> FloatArray:
        """The value at the middle of each row of pixels, from the top down."""
        return self.y_limits[1] + (np.arange(self.height) + 0.5) / self.height * (self.y_limits[0] - self.y_limits[1])

    def plot(self, x: ArrayLike, y: ArrayLike, style: Line | Dots, label: str = "") -> None:
        style.draw(self.pixels, self.column(x), self.row(y))
        if label:
            self.labels.setdefault(label, style)

    def band(self, low_x: FloatArray, high_x: FloatArray, style: Shade, label: str) -> None:
        """Between two values of x at each of `rows_y`."""
        _raster.spans(self.pixels, ink(style.colour), self.column(low_x), self.column(high_x), style.opacity)
        self.labels.setdefault(label, style)

    def wiggles(self, x: FloatArray, swing: FloatArray) -> None:
        """A trace at each x. `swing`, in pixels, is (traces, 2 height + 1), from the top down."""
        width = float(np.interp(len(x), list(WIGGLE_WIDTHS), list(WIGGLE_WIDTHS.values())))
        _raster.wiggles(self.pixels, ink(BLACK), self.column(x), np.ascontiguousarray(swing), width, WIGGLE_FILL)

    def image(self, x: FloatArray, values: FloatArray) -> None:
        """Each column of pixels shows the nearest trace: (traces, height), from the top down, -1 white and 1 black."""
        place, column = self.column(x), np.arange(self.width) + 0.5
        nearest = np.searchsorted((place[1:] + place[:-1]) / 2, column)
        covered = np.abs(place[nearest] - column) <= max(WIDEST_TRACE * float(medians(np.diff(place))), 1)
        greys = ((1 - values) * ((GREYS - 1) / 2) + 0.5).astype(np.uint8)
        self.pixels[:, covered] = greys[nearest[covered]].T

    def axes(self, x_label: str, y_label: str) -> None:
        sheet, bottom = self.sheet, self.top + self.height
        sheet.outline(self.left, self.top, self.width, self.height, BLACK)
        for value, words in ticks(self.x_limits, self.width // TICKS_APART[0]).items():
            x = self.left + round(float(self.column(value)) * (self.width + 1) / self.width) - 1
            sheet.box(x, bottom + 1, 1, TICK, BLACK)
            sheet.text(words, x + 1, bottom + TICK + 3, LABEL_SIZE, (0.5, 0))
        sheet.text(x_label, self.left + self.width / 2, bottom + TICK + 25, LABEL_SIZE, (0.5, 0))
        widest = 0
        for value, words in ticks(self.y_limits, self.height // TICKS_APART[1]).items():
            y = self.top + round(float(self.row(value)) * (self.height + 1) / self.height) - 1
            sheet.box(self.left - TICK - 1, y, TICK, 1, BLACK)
            sheet.text(words, self.left - TICK - 5, y, LABEL_SIZE, (1, 0.5))
            widest = max(widest, lettering(words, LABEL_SIZE).shape[1])
        sheet.text(y_label, self.left - TICK - 11 - widest, self.top + self.height / 2, LABEL_SIZE, (1, 0.5), True)

    def legend_above(self) -> None:
        x = self.left + self.width
        for label in reversed(self.labels):
            x -= _entry_width(label)
            self._entry(label, x, self.top - ROW - 3)

    def legend_inside(self) -> None:
        """In the top right corner."""
        width, height = max(map(_entry_width, self.labels)), ROW * len(self.labels) + 4
        left, top = self.left + self.width - width - 7, self.top + 7
        self.sheet.box(left, top, width, height, WHITE, 0.8)
        self.sheet.outline(left, top, width, height, "#CCCCCC")
        for count, label in enumerate(self.labels):
            self._entry(label, left, top + 2 + count * ROW)

    def _entry(self, label: str, left: int, top: int) -> None:
        style, pixels = self.labels[label], self.sheet.pixels[top : top + ROW, left + SPACE : left + SPACE + SAMPLE]
        if isinstance(style, Shade):
            self.sheet.box(left + SPACE, top + 5, SAMPLE, ROW - 10, style.colour, style.opacity)
        else:
            x = np.array([SAMPLE / 2] if isinstance(style, Dots) else [0.0, SAMPLE])
            style.draw(pixels, x, np.full(len(x), ROW / 2))
        self.sheet.text(label, left + SAMPLE + 2 * SPACE, top + ROW / 2, SMALL_SIZE, (0, 0.5))


def ticks(limits: Limits, most: int) -> dict[float, str]:
    """Round values within the limits, in steps of 1, 2 or 5 times a power of ten, each with its label."""
    low, high = sorted(limits)
    least = (high - low) / min(max(most, 2), MOST_TICKS)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return {count * step: f"{count * step:.{decimals}f}".replace("-", "\N{MINUS SIGN}") for count in counts}


def _entry_width(label: str) -> int:
    return SAMPLE + 3 * SPACE + lettering(label, SMALL_SIZE).shape[1]
