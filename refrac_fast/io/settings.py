"""TOML settings files, with every key checked.

A key that ends in _km, _s or _km_s takes another unit too, in its value or its name:
thickness_km = "2m", thickness_m = 2.
"""

import difflib
import math
import re
import tomllib
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.units import Sizes, parse_quantity, split_unit
from refrac_fast.io.tables.text import LEGACY_WARNING, read_utf8

# A line up to its first quote.
_OUTSIDE_QUOTES = re.compile(r"""^[^"'\n]+""", re.MULTILINE)


@dataclass(frozen=True)
class Settings:
    """One table of a TOML file; `place` names it in messages."""

    place: str
    values: dict[str, Any]
    warnings: tuple[str, ...] = ()

    @staticmethod
    def read(path: Path, keys: Collection[str]) -> "Settings":
        text, guessed = read_utf8(path)
        try:
            # No-break spaces come with text that is copied from a web page.
            values = tomllib.loads(re.sub(r"\r\n?", "\n", _OUTSIDE_QUOTES.sub(_plain_spaces, text.decode())))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: this is not valid TOML: {error}; correct it") from None
        return Settings(str(path), values, (LEGACY_WARNING,) if guessed and not str(values).isascii() else ()).only(
            keys
        )

    def only(self, keys: Collection[str]) -> "Settings":
        """The table with no key but these, and its lengths, times and velocities in km, s and km/s."""
        values = {}
        for written, value in self.values.items():
            key, unit = _known_key(written, keys)
            if key not in keys:
                close = difflib.get_close_matches(key, keys, 1)
                remedy = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(keys)}"
                raise InputError(f"{self.place}: there is no key '{key}'; {remedy}")
            if key in values:
                raise InputError(f"{self.place}: {key} is given twice, in different units; keep one")
            with naming(f"{self.place}: {written}"):
                values[key] = _in_base_units(value, unit, parts[2]) if (parts := split_unit(key)) else value
        return replace(self, values=values)

    def wrong(self, key: str, expected: str) -> InputError:
        return InputError(f"{self.place}: {key} is {self.values.get(key, 'missing')!r}; give {expected}")

    def tables(self, key: str, keys: Collection[str]) -> list["Settings"]:
        tables = self.values.get(key, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(f"{self.place}: {key} must be a list of tables; head each with [[{key}]]")
        return [
            Settings(f"{self.place}, {key} {table.get('name') or k!r}", table).only(keys)
            for k, table in enumerate(tables, 1)
        ]

    def number(self, key: str, least: float = -math.inf) -> float | None:
        value = self.values.get(key)
        if value is not None and not (_is_number(value) and value >= least):
            raise self.wrong(key, "a number" if least == -math.inf else f"a number from {least:g} up")
        return value

    def text(self, key: str) -> str | None:
        value = self.values.get(key)
        if value is not None and not isinstance(value, str):
            raise self.wrong(key, "text in quotes")
        return value

    def choice(self, key: str) -> str | None:
        """A name from a list, in any letter case."""
        text = self.text(key)
        return text and unicodedata.normalize("NFKC", text).strip().lower()

    def value(self, key: str, kind: type, folder: Path) -> Any:
        """A float, a str, a dict, or a Path from `folder`; None if it is not set."""
        if kind is float:
            return self.number(key)
        if kind is dict:
            if not isinstance(self.values.get(key, {}), dict):
                raise self.wrong(key, 'a table like { offset = "181:i4" }')
            return self.values.get(key)
        text = self.text(key) or None
        return folder / text if text and kind is Path else text

    def bounds(self, key: str) -> tuple[float, float] | None:
        """[low, high], or one number to fix the value."""
        value = self.values.get(key)
        if value is None:
            return None
        pair = value if isinstance(value, list) else [value, value]
        if len(pair) != 2 or not all(map(_is_number, pair)):
            raise self.wrong(key, "[lowest, highest]")
        if not 0 < pair[0] <= pair[1]:
            raise self.wrong(key, "two positive bounds, the lower first")
        return float(pair[0]), float(pair[1])


def _plain_spaces(match: re.Match[str]) -> str:
    return match[0].replace("\xa0", " ")


def _known_key(written: str, keys: Collection[str]) -> tuple[str, str]:
    """thickness_m -> (thickness_km, m), if that is among the keys."""
    if written not in keys and (parts := split_unit(written)):
        quantity, unit, sizes = parts
        if (key := f"{quantity}_{next(iter(sizes))}") in keys:
            return key, unit
    return written, ""


def _in_base_units(value: Any, unit: str, sizes: Sizes) -> Any:
    """`unit` is that of a bare number. What is no quantity at all is left for the caller to refuse."""
    if isinstance(value, list):
        return [_in_base_units(item, unit, sizes) for item in value]
    if isinstance(value, str) and re.match(r"\s*[+-]?\.?\d", value):
        return parse_quantity(value if value.strip()[-1].isalpha() else value + unit, sizes)
    return parse_quantity(f"{value}{unit}", sizes) if unit and _is_number(value) else value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
