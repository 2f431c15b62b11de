"""The travel times of Korenaga's tomo2d: for each source a line `s x z count`, then `r x z code time sigma`.

Code 0 is a refraction, Pg or Pn, and 1 a reflection. At sea the "source" is the instrument.
"""

from pathlib import Path

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks
from refrac_fast.io.picks.rayinvr import DEFAULT_SIGMA_S
from refrac_fast.io.tables.text import read_lines
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave

_PHASES = {0: "P", 1: "PmP"}


def is_tomo2d(lines: list[str]) -> bool:
    content = (cells for line in lines[:200] if (cells := line.split()))
    count, source = next(content, []), next(content, [])
    return len(count) == 1 and count[0].isdecimal() and len(source) == 4 and source[0].lower() == "s"


def read_tomo2d(path: Path) -> Picks:
    content = [(number, cells) for number, line in enumerate(read_lines(path), 1) if (cells := line.split())]
    sources: list[list[float]] = []
    rows: list[list[float]] = []
    for number, (kind, *cells) in content[1:]:
        try:
            values = [float(cell) for cell in cells]
            if len(values) != {"s": 3, "r": 5}[kind.lower()] or not np.isfinite(values).all():
                raise ValueError
        except (KeyError, ValueError):
            raise InputError(
                f"{path}, line {number}: expected 's x z count' or 'r x z code time sigma'; correct it"
            ) from None
        if kind.lower() == "s":
            sources.append(values)
        else:
            rows.append([len(sources), *values])
    if not rows:
        raise InputError(f"{path}: there are no times under the sources; export the file again")
    shot, x, z, code, time, sigma = np.array(rows).T
    origin = np.array(sources)[shot.astype(int) - 1]
    counted = np.bincount(shot.astype(int) - 1, minlength=len(sources)).tolist()
    agrees = int(content[0][1][0]) == len(sources) and counted == [source[2] for source in sources]
    return Picks(
        (x - origin[:, 0]).round(9),
        time,
        sigma_s=np.where(sigma > 0, sigma, np.nan),
        phase=[_PHASES.get(int(each), f"code{each:g}") for each in code],
        file=path.name,
        shot=shot.astype(int),
        source_x_km=origin[:, 0],
        source_z_km=origin[:, 1],
        receiver_x_km=x,
        receiver_z_km=z,
        warnings=() if agrees else ("the counts of sources and times are not those given, so it may be cut short",),
    )


def tomo2d_arrivals(picks: Picks) -> tuple[Arrivals, list[str]]:
    """The first arrivals and PmP, and what the format drops or makes up."""
    rows = np.flatnonzero(picks.ok & np.isin(picks.phase, [*FIRST_ARRIVALS, "PmP"]))
    if not len(rows):
        raise InputError("there are no first arrivals or PmP to write for tomo2d; name them with --phases, like 1=Pg")
    losses = []
    if len(rows) < picks.ok.sum():
        losses.append(f"tomo2d holds first arrivals and PmP, so {picks.ok.sum() - len(rows)} other picks are dropped")
    if np.isin(picks.phase[rows], ["Pg", "Pn"]).any():
        losses.append("tomo2d has one code for Pg and Pn, so they read back as P")
    if np.isnan(picks.sigma_s[rows]).any():
        losses.append(f"picks without a sigma are given {DEFAULT_SIGMA_S:g} s")
    return Arrivals.of(picks, rows, np.where(picks.phase[rows] == "PmP", Wave.REFLECTED, Wave.FIRST)), losses


def tomo2d_bytes(arrivals: Arrivals) -> bytes:
    """By the fixed end of each gather."""
    # tomo2d has one plane, so off a crooked line the far end goes to its true offset.
    x = arrivals.origin_x_km + (arrivals.x_km - arrivals.origin_x_km) * arrivals.stretch
    sigma = np.nan_to_num(arrivals.sigma_s, nan=DEFAULT_SIGMA_S)
    table = np.column_stack([x, arrivals.z_km, arrivals.wave == Wave.REFLECTED, arrivals.time_s, sigma])
    lines = [str(len(arrivals.origins))]
    for place, own in zip(arrivals.origins, np.split(table, np.cumsum(np.bincount(arrivals.origin))), strict=False):
        lines.append(f"s {place[0]:.10g} {place[1]:.10g} {len(own)}")
        lines += [
            f"r {x:.10g} {z:.10g} {code:.0f} {time:.10g} {sigma:.10g}" for x, z, code, time, sigma in own.tolist()
        ]
    return "\n".join([*lines, ""]).encode()
