"""The line that names a table's columns: where it is, its delimiter, and the units and synonyms in its names."""

import csv
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from refrac_fast.core.errors import InputError
from refrac_fast.core.units import LENGTH, TIME, VELOCITY, Sizes

FREQUENCY: Sizes = {"hz": 1.0}
DEGREES: Sizes = {"": 1.0, "deg": 1.0}
NO_UNIT: Sizes = {"": 1.0}
ANY_UNIT = re.compile(rf"_({'|'.join([*VELOCITY, *LENGTH, *TIME, *FREQUENCY, 'g_cm3', 'g_cc', 'kg_m3', 'deg'])})$")
# The columns that a reader knows, units aside, each with its other usual names between spaces.
Known = Mapping[str, str]
SIGMA_NAMES = "error err uncertainty std stdev sd std_dev standard_deviation"
SPACES = " "
# Columns that have no unit. Any other is taken under a synonym only if that comes with one.
_UNITLESS = re.compile(r"file|shot|trace|station|phase|mode|\w+_(lat|lon)")


def end_columns() -> dict[str, str]:
    """The columns that place a source and a receiver, with their synonyms."""
    parts = {"x": "x easting position", "y": "y northing", "z": "z depth", "elevation": "elevation elev height"}
    parts |= {"lat": "lat latitude", "lon": "lon long longitude"}
    ends = {
        "source": ("source_", "shot_", "src_", "s"),
        "receiver": ("receiver_", "geophone_", "station_", "rec_", "r", "g"),
    }
    known = {
        f"{end}_{part}": " ".join(prefix + word for prefix in prefixes for word in words.split())
        for end, prefixes in ends.items()
        for part, words in parts.items()
    }
    return known | {f"receiver_{part}": f"{known[f'receiver_{part}']} {parts[part]}" for part in ("lat", "lon")}


@dataclass(frozen=True)
class Header:
    """`line` counts from 0. `names` are in lower case with underscores, and empty for a column without one."""

    line: int
    delimiter: str
    names: list[str]


def column_name(cell: str) -> str:
    """'Offset (km)' -> 'offset_km'."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def quantity(name: str) -> str:
    return ANY_UNIT.sub("", name)


def usual_names(names: list[str], known: Known) -> list[str]:
    """The names with synonyms replaced, except where the usual name is there too."""
    meanings = {synonym: usual for usual, synonyms in known.items() for synonym in synonyms.split()}
    taken, renamed = set(map(quantity, names)), []
    for name in names:
        usual, unit = meanings.get(quantity(name)), name[len(quantity(name)) :]
        if usual and usual not in taken and (unit or _UNITLESS.fullmatch(usual)):
            taken.add(usual)
            name = usual + unit
        renamed.append(name)
    return renamed


def find_header(path: Path, lines: list[str], known: Known) -> Header | None:
    """The first line that names two of the `known` columns."""
    fallback, words = None, {*known, *" ".join(known.values()).split()}
    for index, line in enumerate(lines):
        text = line.strip(" ").lstrip("#%")[:10_000]
        for delimiter in (",", ";", "\t", "|", SPACES):
            if delimiter == SPACES:
                cells = re.sub(r"\s+(?=[(\[])", "", text).split()
            else:
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            names = [column_name(cell) for cell in cells]
            if sum(quantity(name) in words for name in names) < 2:
                continue
            twice = [name for name in names if quantity(name) in known and names.count(name) > 1]
            if twice:
                raise InputError(f"{path}, line {index + 1}: the column {twice[0]} appears twice; keep one")
            if any(ANY_UNIT.search(name) for name in names):
                return Header(index, delimiter, names)
            # A title such as "offset and time" names columns too: prefer a later line with units.
            fallback = fallback or Header(index, delimiter, names)
    return fallback
