"""An image with a fixed palette, and text on it. One byte a pixel makes its PNG five times as quick to compress."""

import io
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from refrac_fast.figures.canvas import BLUE, DPI, GREEN, PURPLE, VERMILION
from refrac_fast.kernels.figures import _raster

Pixels = NDArray[np.uint8]
BLACK, WHITE = "#000000", "#FFFFFF"
# The palette begins with so many greys, from black to white. Then come these colours, each in so many steps
# towards white, grey and black, for its edges.
GREYS = 64
COLOURS, STEPS_TOWARDS = (BLUE, VERMILION, GREEN, PURPLE), {255: 24, 150: 12, 0: 12}
# The shares of a pixel that ink can cover.
LEVELS = 33


class Sheet:
    """White at first. Positions are in pixels from the top left corner."""

    def __init__(self, width: int, height: int) -> None:
        self.pixels: Pixels = np.full((height, width), GREYS - 1, np.uint8)

    def text(
        self, words: str, x: float, y: float, size: int, align: tuple[float, float] = (0.5, 0.5), upwards: bool = False
    ) -> None:
        """One line. `align` is the point of its box that goes at (x, y), from (0, 0), top left, to (1, 1)."""
        cover = np.rot90(lettering(words, size)) if upwards else lettering(words, size)
        left, top = round(x - align[0] * cover.shape[1]), round(y - align[1] * cover.shape[0])
        _raster.paint(self.pixels, ink(BLACK), cover, left, top)

    def box(self, left: int, top: int, width: int, height: int, colour: str, opacity: float = 1.0) -> None:
        cover = np.full((height, width), round(255 * opacity), np.uint8)
        _raster.paint(self.pixels, ink(colour), cover, left, top)

    def outline(self, left: int, top: int, width: int, height: int, colour: str) -> None:
        """Just outside the box."""
        for x, y in ((left - 1, top - 1), (left + width, top + height)):
            self.box(left - 1, y, width + 2, 1, colour)
            self.box(x, top - 1, 1, height + 2, colour)

    def png(self) -> bytes:
        image, buffer = Image.fromarray(self.pixels), io.BytesIO()
        image.putpalette(palette().tobytes())
        image.save(buffer, "PNG", compress_level=1, dpi=(DPI, DPI))
        return buffer.getvalue()


@cache
def palette() -> Pixels:
    """(256, 3): red, green and blue."""
    ramps = [np.linspace((0, 0, 0), (255, 255, 255), GREYS)]
    for colour in COLOURS:
        for grey, steps in STEPS_TOWARDS.items():
            ramps.append(np.linspace(ImageColor.getrgb(colour), (grey,) * 3, steps, endpoint=False))
    return np.rint(np.vstack(ramps)).astype(np.uint8)


@cache
def ink(colour: str) -> Pixels:
    """(256, LEVELS): the nearest entry of the palette to each entry, once the colour covers each share of it."""
    entries, share = palette().astype(np.float32), np.linspace(0, 1, LEVELS, dtype=np.float32)[:, None]
    mixed = entries[:, None] * (1 - share) + np.array(ImageColor.getrgb(colour), np.float32) * share
    nearest = ((entries**2).sum(axis=1) / 2 - mixed @ entries.T).argmin(axis=2)
    return nearest.astype(np.uint8)


@lru_cache(512)
def lettering(words: str, size: int) -> Pixels:
    """How much of each pixel the words cover, from 0 to 255, in a box as high as the font."""
    font, words = _font(size), "".join(c if c.isprintable() else "?" for c in words)
    image = Image.new("L", (int(font.getlength(words)) + 1, sum(font.getmetrics())))
    ImageDraw.Draw(image).text((0, 0), words, fill=255, font=font)
    return np.asarray(image)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """matplotlib's own, so that all the figures match. It is imported only if it keeps its fonts elsewhere."""
    package = find_spec("matplotlib")
    assert package is not None and package.origin is not None
    path = Path(package.origin).with_name("mpl-data") / "fonts" / "ttf" / "DejaVuSans.ttf"
    if not path.exists():
        from matplotlib.font_manager import findfont

        path = Path(findfont("DejaVu Sans"))
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)
