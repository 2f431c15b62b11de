"""pyGIMLi's unified data format for travel times, in metres and seconds."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import FIRST_ARRIVALS, OK, Picks
from refrac_fast.io.tables.text import read_lines

Lines = Iterator[tuple[int, str]]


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
    # A section has its elevation in y; a file with three columns may have it in z.
    height = next((sensors[name] for name in "zy" if name in sensors and sensors[name].any()), 0 * sensors["x"])
    x, z = sensors["x"] / 1000, 0 - height / 1000
    source, receiver = (data[name].astype(int) - 1 for name in "sg")
    error = data.get("err", np.zeros(len(source)))
    return Picks(
        (x[receiver] - x[source]).round(12),
        data["t"],
        sigma_s=np.where(error > 0, error, np.nan),
        status=np.where(data.get("valid", np.ones(len(source))) == 0, "excluded", OK),
        file=path.name,
        shot=source + 1,
        source_x_km=x[source],
        receiver_x_km=x[receiver],
        source_z_km=z[source],
        receiver_z_km=z[receiver],
    )


def sgt_bytes(picks: Picks) -> bytes:
    """The first arrivals; the format has no phases."""
    picks = picks[picks.ok & (np.isin(picks.phase, FIRST_ARRIVALS) | np.char.isdigit(np.char.lstrip(picks.phase, "P")))]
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


def _block(path: Path, lines: Lines, what: str, usual: list[str]) -> tuple[dict[str, FloatArray], list[int]]:
    """A count, perhaps a line of names, and that many rows -> the columns, and each row's line."""
    rows: list[list[float]] = []
    count, names, numbers = None, usual, []
    for number, line in lines:
        text, _, comment = line.partition("#")
        cells = text.split()
        if not cells:
            if count is not None and not rows and set(comment.lower().split()) & set(usual):
                names = comment.lower().split()
            continue
        try:
            values = [float(cell.replace(",", ".")) for cell in cells]
            if not np.isfinite(values).all() or (count is None and (len(values) > 1 or values[0] < 1)):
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
            return dict(zip(names, np.array(rows).T, strict=False)), numbers
    raise InputError(f"{path}: it ends after {len(rows)} {what}, short of its count; copy or export it again")
