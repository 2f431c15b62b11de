"""Picks in and out, in whichever format the file has or its name asks for."""

from collections.abc import Mapping
from pathlib import Path

from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.picks import Picks
from refrac_fast.io.files import PathLike, write_atomically
from refrac_fast.io.picks.rayinvr import is_tx, read_tx, tx_bytes, tx_losses
from refrac_fast.io.picks.seisimager import is_vs, read_vs
from refrac_fast.io.picks.sgt import is_sgt, read_sgt, sgt_bytes, sgt_losses
from refrac_fast.io.picks.table import csv_bytes, read_csv
from refrac_fast.io.picks.tomo2d import is_tomo2d, read_tomo2d, tomo2d_arrivals, tomo2d_bytes
from refrac_fast.io.tables.text import head_lines


def read_picks(path: PathLike, *, phases: Mapping[int, str] | None = None) -> Picks:
    """Picks from a table or workbook, or in the format of rayinvr, tomo2d, pyGIMLi or SeisImager, told by content.

    Parameters
    ----------
    path : str or Path
    phases : dict, optional
        Names for rayinvr's phase codes, such as {1: "Pg", 3: "PmP", 5: "Pn"}.

    Returns
    -------
    Picks
        In km and s, whatever the file's units.

    Examples
    --------
    >>> len(rf.read_picks("porangatu.csv").by_shot())
    1
    """
    path = Path(path)
    lines = head_lines(path)
    if is_tomo2d(lines):
        return read_tomo2d(path)
    if is_tx(lines):
        return read_tx(path, phases)
    if is_vs(lines):
        return read_vs(path)
    if is_sgt(lines):
        return read_sgt(path)
    picks = read_csv(path)
    if phases:
        names = {spelling: name for code, name in phases.items() for spelling in (f"code{code}", str(code))}
        picks = picks.replace(phase=[names.get(phase, phase) for phase in picks.phase.tolist()])
    return picks


def write_picks(
    picks: Picks, path: PathLike, *, phases: Mapping[int, str] | None = None, metres: bool = False
) -> tuple[str, ...]:
    """Write atomically, as the name's ending says: .csv, .in (rayinvr), .dat (tomo2d) or .sgt (pyGIMLi).

    Parameters
    ----------
    picks : Picks or path
    path : str or Path
    phases : dict, optional
        The phase that each of rayinvr's codes stands for.
    metres : bool
        Write a table's lengths in m, not km.

    Returns
    -------
    tuple of str
        A warning for each thing that the format drops or makes up.

    Examples
    --------
    >>> rf.write_picks(rf.Picks([10, 20], [1.7, 3.3]), "tx.in")
    ('rayinvr needs an uncertainty, so 2 picks without one are given 0.05 s',)
    """
    content, losses = picks_bytes(picks, Path(path), phases, metres)
    write_atomically({Path(path): content})
    return tuple(losses)


def picks_bytes(picks: Picks, path: Path, phases: Mapping[int, str] | None, metres: bool) -> tuple[bytes, list[str]]:
    """The content for a file of that name, and what it drops or makes up."""
    suffix = check_picks_name(path)
    with naming(path):
        if suffix == ".sgt":
            return sgt_bytes(picks), sgt_losses(picks)
        if suffix == ".in":
            return tx_bytes(picks, phases), tx_losses(picks)
        if suffix == ".dat":
            arrivals, losses = tomo2d_arrivals(picks)
            return tomo2d_bytes(arrivals), losses
        return csv_bytes(picks, metres), []


def check_picks_name(path: Path) -> str:
    if path.suffix.lower() not in (".csv", ".in", ".dat", ".sgt"):
        raise InputError(f"{path}: the name does not say which format to write; end it in .csv, .in, .dat or .sgt")
    return path.suffix.lower()
