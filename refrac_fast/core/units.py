"""Units at the edges: those that a user may type, and those in which results are shown.

Inside, and in stored files, everything is in km, s and km/s.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from refrac_fast.core.errors import InputError

KM_PER_FOOT = 0.3048e-3
# Each unit as the name of a column or a key spells it, and its size in km, s or km/s.
Sizes = Mapping[str, float]
LENGTH: Sizes = {"km": 1.0, "m": 1e-3, "ft": KM_PER_FOOT, "cm": 1e-5, "mm": 1e-6}
TIME: Sizes = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "ns": 1e-9}
VELOCITY: Sizes = {"km_s": 1.0, "m_s": 1e-3, "ft_s": KM_PER_FOOT, "m_ns": 1e6}
# A spread shorter than this is one that its users think of in m, ms and m/s.
SHORT_SPREAD_KM = 2.0
# Times that are all under this are a radar's.
RADAR_S = 1e-4

_QUANTITY = re.compile(r"(?P<number>[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)\s*(?P<unit>[a-z_/]*)")
Values = TypeVar("Values", float, np.ndarray)


def parse_quantity(text: str, sizes: Sizes) -> float:
    """'2m', '1500 m/s' or '20ms' in km, km/s or s; a bare number is in those already."""
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).strip().lower().replace("μ", "u"))
    names = [name.replace("_", "/") for name in sizes]
    if not match or (match["unit"] and match["unit"].replace("_", "/") not in names):
        raise InputError(f"'{text[:40]}' cannot be read; give a number in {names[0]}, or with {', '.join(names[1:])}")
    # Rounded, so that 9m is the very number 0.009.
    value = float(f"{float(match['number']) * sizes.get(match['unit'].replace('/', '_'), 1.0):.15g}")
    if not np.isfinite(value):
        raise InputError(f"'{text[:40]}' is too large; correct it")
    return value


def split_unit(name: str) -> tuple[str, str, Sizes] | None:
    """'thickness_m' -> ('thickness', 'm', LENGTH). None for a name that ends in no unit."""
    for sizes in (VELOCITY, LENGTH, TIME):
        for unit in sizes:
            if name.endswith(f"_{unit}"):
                return name.removesuffix(f"_{unit}"), unit, sizes
    return None


@dataclass(frozen=True)
class Unit:
    """A unit to show values in. `scale` of it make a km, a second or a km/s."""

    name: str
    scale: float

    def __call__(self, values: Values) -> Values:
        """Values in km, s or km/s, in this unit."""
        return values * self.scale

    def label(self, quantity: str) -> str:
        """'Depth (m)', for an axis or a column."""
        return f"{quantity} ({self.name})"

    def number(self, value: float, digits: int = 4) -> str:
        """To so many significant digits, and never with an exponent."""
        return np.format_float_positional(value * self.scale + 0.0, digits, fractional=False, trim="-")

    def text(self, value: float, digits: int = 4) -> str:
        """'12.5 m'."""
        return f"{self.number(value, digits)} {self.name}"

    def span(self, low: float, high: float, digits: int = 4) -> str:
        """'2 to 96', or one number if both read the same."""
        return " to ".join(dict.fromkeys(self.number(end, digits) for end in (low, high)))


@dataclass(frozen=True)
class Units:
    """The units of one table or figure."""

    length: Unit
    time: Unit
    velocity: Unit


CRUSTAL = Units(Unit("km", 1.0), Unit("s", 1.0), Unit("km/s", 1.0))
SHALLOW = Units(Unit("m", 1e3), Unit("ms", 1e3), Unit("m/s", 1e3))
RADAR = Units(Unit("m", 1e3), Unit("ns", 1e9), Unit("m/ns", 1e-6))


def units_for(reach_km: float, latest_s: float = np.inf) -> Units:
    """The units in which to show data whose longest distance and latest time are these."""
    if not 0 < reach_km < SHORT_SPREAD_KM:
        return CRUSTAL
    return RADAR if 0 < latest_s < RADAR_S else SHALLOW
