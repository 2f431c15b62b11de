"""The picks of Zelt's rayinvr: tx.in."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks, is_receiver_gather, phase_name
from refrac_fast.io.tables.fortran import fixed_width
from refrac_fast.io.tables.text import read_lines

# A phase code with no name is kept as, say, "code4", and written back as 4.
_UNNAMED = re.compile(r"code([1-9][0-9]{0,8})")
_USUAL_CODES = {"Pg": 1, "PmP": 3, "Pn": 5}
_WIDTH = 10
# rayinvr divides by the uncertainty, so an unknown one is written as this, in s.
DEFAULT_SIGMA_S = 0.05
# The columns hold a time to 0.1 µs, which is a thousandth of this.
_SHORTEST_S = 1e-4


def parse_phases(text: str | None) -> dict[int, str] | None:
    if text is None:
        return None
    entries = [[part.strip() for part in entry.split("=")] for entry in text.split(",")]
    if not all(len(entry) == 2 and re.fullmatch("[1-9][0-9]{0,8}", entry[0]) and entry[1] for entry in entries):
        raise InputError(f"the phases '{text}' cannot be read; give each code and its name, like 1=Pg,3=PmP,5=Pn")
    return {int(code): phase_name(name) for code, name in entries}


def _fields(line: str) -> tuple[float, float, float, int] | None:
    """The four numbers of a line, whether or not its fixed columns touch. Fortran reads a blank one as 0."""
    fixed = [line[k : k + _WIDTH].strip() for k in range(0, 4 * _WIDTH, _WIDTH)]
    for cells in (line.split(), line.split(","), fixed):
        try:
            x, t, sigma, code = (float(cell.upper().replace("D", "E") or 0) for cell in cells)
        except ValueError:
            continue
        # Without a code, a line is a shot's; if it gives no side, it is a pick that was cut short.
        if math.isfinite(x + t + sigma) and code.is_integer() and abs(code) < 1e9 and (cells[3] or abs(t) == 1):
            return x, t, sigma, int(code)
    return None


def is_tx(lines: list[str]) -> bool:
    first = _fields(next((line for line in lines if line.strip()), ""))
    return first is not None and abs(first[1]) == 1 and first[3] == 0


def read_tx(path: Path, phases: Mapping[int, str] | None) -> Picks:
    rows: list[tuple[float, float, float, float, int, int]] = []
    shots: dict[float, int] = {}
    source = 0.0
    warnings = ["the closing line (0 0 0 -1) is missing, so the file may be cut short"]
    lines, switched_off = read_lines(path), 0
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        fields = _fields(line)
        if fields is None or fields[2] < 0:
            raise InputError(f"{path}, line {number}: expected x, time, uncertainty and a whole phase code; correct it")
        x, time, sigma, code = fields
        if code == -1:
            after = sum(bool(fields and fields[3] > 0) for fields in map(_fields, lines[number:]))
            warnings = [f"{after} picks after the closing line, line {number}, are not used"] if after else []
            break
        if code < 0:
            switched_off += 1
        elif code == 0:
            source = x
            shots.setdefault(x, len(shots) + 1)
        else:
            rows.append((source, x, time, sigma or np.nan, code, shots[source]))
    if not rows:
        raise InputError(f"{path}: there are no picks under the shot lines; export the file again")
    if switched_off:
        warnings.append(f"picks with a negative phase code are left out: {switched_off}")
    source_x, receiver_x, times, sigmas, codes, labels = (np.array(column) for column in zip(*rows, strict=True))
    names = dict(phases or {})
    if phases is None and len(set(codes.tolist())) == 1 and codes[0] == 1:
        names = {1: "P"}
    return Picks(
        (receiver_x - source_x).round(9),
        times,
        sigma_s=sigmas,
        phase=[names.get(code, f"code{code}") for code in codes.tolist()],
        file=path.name,
        shot=labels,
        source_x_km=source_x,
        receiver_x_km=receiver_x,
        warnings=tuple(warnings),
    )


def require_named(path: Path, picks: Picks) -> None:
    """Refuse picks of which none has a phase name: only the user knows what the codes mean."""
    codes = [_UNNAMED.fullmatch(name) for name in np.unique(picks.phase).tolist()]
    if all(codes):
        found = ", ".join(code[1] for code in codes if code)
        raise InputError(f"{path}: the phase codes {found} have no names; give them like --phases 1=Pg,3=PmP,5=Pn")


def phase_codes(picks: Picks, phases: Mapping[int, str] | None) -> dict[str, int]:
    """The code that each phase is written with."""
    names = np.unique(picks.phase[picks.ok]).tolist()
    codes = {name: int(match[1]) for name in names if (match := _UNNAMED.fullmatch(name))}
    codes |= {name: code for code, name in reversed(dict(phases or {}).items()) if name in names}
    for name in sorted(set(names) - set(codes), key=lambda name: (name not in _USUAL_CODES, name)):
        free = [code for code in range(1, 2 * len(names) + 6) if code not in codes.values()]
        codes[name] = _USUAL_CODES[name] if _USUAL_CODES.get(name) in free else free[0]
    return codes


def tx_bytes(picks: Picks, phases: Mapping[int, str] | None) -> bytes:
    codes = phase_codes(picks, phases)
    longest_s = np.abs(picks.time_s[picks.ok]).max(initial=0)
    if 0 < longest_s < _SHORTEST_S:
        raise InputError(f"times of up to {longest_s:.3g} s do not survive rayinvr's ten columns; write .csv or .sgt")
    lines = []
    for shot in picks[picks.ok].by_shot():
        # rayinvr wants one fixed end a block; in a receiver gather that is the receiver.
        swap = is_receiver_gather(shot)
        fixed = np.median(shot.receiver_x_km if swap else shot.source_x_km)
        offset = -shot.offset_km if swap else shot.offset_km
        for side, rows in sides(offset).items():
            lines.append(_line(fixed, -1 if side == "left" else 1, 0, 0))
            for row in np.sort(rows):
                sigma = shot.sigma_s[row] if np.isfinite(shot.sigma_s[row]) else DEFAULT_SIGMA_S
                lines.append(_line(fixed + offset[row], shot.time_s[row], sigma, codes[shot.phase[row]]))
    return "".join([*lines, _line(0, 0, 0, -1)]).encode()


def tx_losses(picks: Picks) -> list[str]:
    """What tx_bytes drops or makes up."""
    picks, losses = picks[picks.ok], []
    if unknown := np.isnan(picks.sigma_s).sum():
        losses.append(f"rayinvr needs an uncertainty, so {unknown} picks without one are given {DEFAULT_SIGMA_S} s")
    if picks.source_z_km.any() or picks.receiver_z_km.any():
        losses.append("tx.in holds no heights or depths, so they are dropped; rayinvr takes them from v.in and r.in")
    if any(np.ptp(shot.source_x_km) and np.ptp(shot.receiver_x_km) for shot in picks.by_shot()):
        losses.append("both ends move within a shot, so its picks keep their offsets from the median source")
    return losses


def _line(x: float, time: float, sigma: float, code: int) -> str:
    return f"{fixed_width(x, _WIDTH, 3)}{fixed_width(time, _WIDTH, 3)}{fixed_width(sigma, _WIDTH, 3)}{code:{_WIDTH}d}\n"
