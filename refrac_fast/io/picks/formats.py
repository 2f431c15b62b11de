"""Picks in and out, in whichever format the file has or its name asks for."""

from collections.abc import Mapping
from pathlib import Path

from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.picks import Picks
from refrac_fast.io.files import PathLike, write_atomically
from refrac_fast.io.picks.rayinvr import is_tx, read_tx, tx_bytes
from refrac_fast.io.picks.sgt import is_sgt, read_sgt, sgt_bytes
from refrac_fast.io.picks.table import csv_bytes, read_csv
from refrac_fast.io.tables.text import read_lines


def read_picks(path: PathLike, *, phases: Mapping[int, str] | None = None) -> Picks:
    """Picks from a table, a rayinvr tx.in or a pyGIMLi .sgt, told apart by their content.

    phases: names for rayinvr's phase codes, such as {1: "Pg", 3: "PmP", 5: "Pn"}.
    """
    path = Path(path)
    lines = read_lines(path)
    if is_tx(lines):
        return read_tx(path, phases)
    if is_sgt(lines):
        return read_sgt(path)
    picks = read_csv(path)
    if phases:
        names = {spelling: name for code, name in phases.items() for spelling in (f"code{code}", str(code))}
        picks = picks.replace(phase=[names.get(phase, phase) for phase in picks.phase.tolist()])
    return picks


def write_picks(picks: Picks, path: PathLike, *, phases: Mapping[int, str] | None = None, metres: bool = False) -> None:
    """Write atomically, as the name's ending says: .csv, .in (rayinvr) or .sgt (pyGIMLi).

    phases: rayinvr's code for each phase. metres: lengths of a table in m, not km.
    """
    path = Path(path)
    suffix = check_picks_name(path)
    with naming(path):
        if suffix == ".csv":
            content = csv_bytes(picks, metres)
        else:
            content = sgt_bytes(picks) if suffix == ".sgt" else tx_bytes(picks, phases)
    write_atomically({path: content})


def check_picks_name(path: Path) -> str:
    if path.suffix.lower() not in (".csv", ".in", ".sgt"):
        raise InputError(f"{path}: the name does not say which format to write; end it in .csv, .in or .sgt")
    return path.suffix.lower()
