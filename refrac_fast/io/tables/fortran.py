"""Numbers in the fixed columns that Fortran programs read."""

from refrac_fast.core.errors import InputError


def fixed_width(value: float, width: int, usual: int) -> str:
    """With more than the `usual` decimals where it needs them; Fortran reads any that fit."""
    needed = next((n for n in range(usual, width - 3) if abs(round(value, n) - value) < 1e-9), width - 3)
    for decimals in range(needed, -1, -1):
        text = f"{value + 0:#{width}.{decimals}f}"
        if len(text) == width and (text[0] == " " or decimals <= usual):
            return text
    raise InputError(f"{value:g} does not fit rayinvr's {width} columns; move the line's origin nearer")
