"""What every figure shares: colours, text that stays text, and saving."""

import io
from typing import TYPE_CHECKING

# A shot's figure needs the colours, and not matplotlib, which takes half a second to import.
if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 110
# Okabe & Ito's palette, which readers with any colour vision can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
PHASE_COLOURS = {"Pg": BLUE, "Pn": VERMILION, "PmP": GREEN, "P": PURPLE}


def new_figure(width: float, height: float, title: str, fitted: bool = True) -> "Figure":
    """Fitting the layout to the labels takes longer than drawing, so a figure made for every shot sets its own."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), dpi=DPI, layout="constrained" if fitted else None)
    figure.suptitle("".join(c if c.isprintable() else "?" for c in title), parse_math=False, fontsize=11)
    return figure


def png(figure: "Figure") -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    buffer = io.BytesIO()
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    Image.frombytes("RGBA", size, pixels).convert("RGB").save(buffer, "PNG", compress_level=3, dpi=(figure.dpi,) * 2)
    return buffer.getvalue()
