"""pyGIMLi's unified data format for travel times, in metres and seconds."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import OK, Picks
from refrac_fast.core.units import LENGTH, TIME
from refrac_fast.io.picks.map_positions import on_line
from refrac_fast.io.tables.text import read_lines
from refrac_fast.io.waveforms.positions import Positions

Lines = Iterator[tuple[int, str]]
_USED = ("x", "y", "z", "s", "g", "t", "err", "valid")
# No ground is higher than this, in m, and no straight line of sensors is steeper; past the second slope, few are.
_HIGHEST_M, _STEEPEST, _STEEP = 9000.0, 1.0, 0.3


def is_sgt(lines: list[str]) -> bool:
    content = (cells for line in lines if (cells := line.partition("#")[0].split()))
    count, position = next(content, []), next(content, [])
    return len(count) == 1 and count[0].isdecimal() and 1 <= len(position) <= 3 and position[0][0] in "+-.0123456789"


def read_sgt(path: Path) -> Picks:
    lines = enumerate(read_lines(path), 1)
    sensors, _ = _block(path, lines, "positions", ["x", "y", "z"])
    data, numbers = _block(path, lines, "measurements", ["s", "g", "t", "err"])
    if "x" not in sensors or not {"s", "g", "t"} <= set(data):
        raise InputError(f"{path}: the columns x, and s, g and t, are needed; name them in the # lines")
    for name in "sg":
        wrong = ~np.isin(data[name], np.arange(1, len(sensors["x"]) + 1))
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"{path}, line {numbers[row]}: there is no sensor {data[name][row]:g}; count them from 1")
    warnings = []
    if unused := [name for name in (*sensors, *data) if name not in _USED]:
        warnings.append(f"these columns are not used: {', '.join(unused)}")
    if any(cell.strip("0") for _, line in lines for cell in line.partition("#")[0].split()):
        warnings.append("what follows the counted measurements, such as topography points, is not used")
    source, receiver = (data[name].astype(int) - 1 for name in "sg")
    north, height = _north_and_height(sensors, warnings)
    x, z = sensors["x"] / 1000, 0 - height / 1000
    ends = Positions(x[source], x[receiver], (x[receiver] - x[source]).round(12))
    if north is not None:
        points = np.column_stack([x, north / 1000])
        ends, crooked = on_line(points[source], points[receiver])
        warnings += [warning.partition(";")[0] for warning in crooked]
    error = data.get("err", np.zeros(len(source)))
    return Picks(
        ends.offset_km,
        data["t"],
        sigma_s=np.where(error > 0, error, np.nan),
        status=np.where(data.get("valid", np.ones(len(source))) == 0, "excluded", OK),
        file=path.name,
        shot=source + 1,
        source_x_km=ends.source_x_km,
        receiver_x_km=ends.receiver_x_km,
        source_z_km=z[source],
        receiver_z_km=z[receiver],
        warnings=tuple(warnings),
    )


def _north_and_height(sensors: dict[str, FloatArray], warnings: list[str]) -> tuple[FloatArray | None, FloatArray]:
    """y is the height in a section, which pyGIMLi saves with z = 0, and the northing on a map."""
    x = sensors["x"]
    y, z = (sensors.get(name, 0 * x) for name in "yz")
    if z.any() or np.abs(y).max() > _HIGHEST_M:
        return y if np.ptp(y) and (y != z).any() else None, z
    if np.ptp(x) and np.ptp(y) > _STEEP * np.ptp(x) and abs(np.corrcoef(x, y)[0, 1]) > 0.99:
        if np.ptp(y) > _STEEPEST * np.ptp(x):
            warnings.append("y is too steep for the ground and is read as a northing; if it is a height, name it z")
            return y, z
        warnings.append("y is read as the height of a steep, even slope; if it is a northing, give the heights as z")
    return None, y


def _first_arrivals(picks: Picks) -> BoolArray:
    """Those of P waves, or if there are none, of S waves."""
    names = np.unique(picks.phase[picks.ok]).tolist()
    p, s = ([name for name in names if re.fullmatch(rf"{wave}(g|n|\d*)", name)] for wave in "PS")
    return picks.ok & np.isin(picks.phase, p or s)


def sgt_losses(picks: Picks) -> list[str]:
    """What sgt_bytes drops or makes up."""
    first, losses = _first_arrivals(picks), []
    if others := np.unique(picks.phase[picks.ok & ~first]).tolist():
        losses.append(
            f".sgt holds only first arrivals, so {(picks.ok & ~first).sum()} picks of {', '.join(others)} are left out"
        )
    picks = picks[first]
    along = picks.receiver_x_km - picks.source_x_km
    if same := (((along == 0) & (picks.source_z_km == picks.receiver_z_km)) | (picks.time_s <= 0)).sum():
        losses.append(f".sgt holds only times between two different places, so {same} picks at the shot are left out")
    if (picks.phase != "P").any():
        losses.append(".sgt holds no phase names, so every pick reads back as P")
    if 0 < (unknown := np.isnan(picks.sigma_s).sum()) < len(picks):
        losses.append(f"{unknown} picks without an uncertainty are given the largest of the others")
    if not np.allclose(np.abs(along), np.abs(picks.offset_km), 0.01, 1e-6):
        losses.append(".sgt holds positions and no offsets, and here the two differ")
    return losses


def sgt_bytes(picks: Picks) -> bytes:
    """The first arrivals; the format has no phases."""
    picks = picks[_first_arrivals(picks)]
    ends = np.column_stack([picks.source_x_km, -picks.source_z_km, picks.receiver_x_km, -picks.receiver_z_km])
    sensors, index = np.unique((1000 * ends).round(6).reshape(-1, 2) + 0, axis=0, return_inverse=True)
    pairs = index.reshape(-1, 2) + 1
    # pyGIMLi refuses a time from a sensor to itself.
    rows = np.flatnonzero((pairs[:, 0] != pairs[:, 1]) & (picks.time_s > 0))
    if not len(rows):
        raise InputError("there are no first arrivals to write as .sgt; name them with --phases, like 1=Pg")
    known = np.isfinite(picks.sigma_s[rows])
    sigma = np.nan_to_num(picks.sigma_s, nan=np.nanmax(picks.sigma_s)) if known.any() else None
    lines = [f"{len(sensors)} # shot/geophone points", "#x y", *(f"{x:.10g} {y:.10g}" for x, y in sensors)]
    lines += [f"{len(rows)} # measurements", "#s g t" if sigma is None else "#s g t err"]
    for row in rows:
        error = "" if sigma is None else f" {sigma[row]:.10g}"
        lines.append(f"{pairs[row, 0]} {pairs[row, 1]} {picks.time_s[row]:.10g}{error}")
    return "\n".join([*lines, ""]).encode()


def _in_base_units(path: Path, columns: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """A name may carry a unit, as x/mm, t/ms or err/%."""
    plain: dict[str, FloatArray] = {}
    for label, values in sorted(columns.items(), key=lambda item: item[0].endswith("%")):
        name, _, unit = label.partition("/")
        if label == "err/%":
            values = values / 100 * plain.get("t", 0)
        elif unit and name in ("x", "y", "z", "t", "err"):
            units, base = (TIME, "s") if name in ("t", "err") else (LENGTH, "m")
            if unit not in units:
                raise InputError(f"{path}: the unit of the column {label} is not known; give {', '.join(units)}")
            values = values * (units[unit] / units[base])
        plain[name] = values
    return plain


def _block(path: Path, lines: Lines, what: str, usual: list[str]) -> tuple[dict[str, FloatArray], list[int]]:
    """A count, perhaps a line of names, and that many rows -> the columns, and each row's line."""
    rows: list[list[float]] = []
    count, names, numbers = None, usual, []
    for number, line in lines:
        text, _, comment = line.partition("#")
        cells = text.split()
        if not cells:
            words = re.sub(r"\s*[\[(](\S+?)[\])]", r"/\1", comment.lower()).split()
            if count is not None and not rows and {word.partition("/")[0] for word in words} & set(usual):
                names = words
            continue
        try:
            values = [float(cell.replace(",", ".")) for cell in cells]
            if not all(map(math.isfinite, values)) or (count is None and (len(values) > 1 or values[0] < 1)):
                raise ValueError
            if rows and len(values) != len(rows[0]):
                raise ValueError
        except ValueError:
            expected = f"the number of {what}" if count is None else f"a row of {what} like those above"
            raise InputError(f"{path}, line {number}: expected {expected}; correct the line or the count") from None
        if count is None:
            count = values[0]
            continue
        rows.append(values)
        numbers.append(number)
        if len(rows) == count:
            names = [*names, *(f"number {k + 1}" for k in range(len(names), len(values)))]
            return _in_base_units(path, dict(zip(names, np.array(rows).T, strict=False))), numbers
    raise InputError(f"{path}: it ends after {len(rows)} {what}, short of its count; copy or export it again")
