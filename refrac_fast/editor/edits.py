"""What each edit does to a shot's rows. Nothing is changed in place: each gives the new rows of the traces it touches.

A trace has one first arrival, whatever it is named, and one pick of each other phase.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import OK, Picks
from refrac_fast.editor.sheet import Row, rows_of
from refrac_fast.editor.spread import Spread

# The rows of each trace, by its index in the gather.
Traces = dict[int, list[Row]]
# A pick, as its trace's index and its phase.
Target = tuple[int, str]

FIRST = "P"
# Near an ocean-bottom instrument the first arrival is the direct water wave.
WATER_WAVE = "Pw"
MANUAL, TRACKED, DELETED = "manual", "tracked", "deleted"
# Re-tracking ends where old and new picks have agreed on this many traces in a row, so an anchor acts locally.
REJOINED_TRACES = 8
_SAME_PLACE_KM = 1e-5
# These describe the time that a row had, and are emptied when it changes.
_OUTDATED = dict.fromkeys(("snr", "residual_s", "outlier"))


def kind(phase: str) -> str:
    """FIRST for any name of the first arrival, and otherwise the phase."""
    return FIRST if re.fullmatch(r"P(g|n|w|\d*)", phase) else phase


def has_time(row: Row) -> bool:
    return row["status"] == OK


def is_manual(row: Row) -> bool:
    return row.get("origin") == MANUAL


@dataclass(frozen=True)
class ShotRows:
    spread: Spread
    traces: Traces

    def find(self, index: int, phase: str) -> Row | None:
        """The trace's row of this kind of phase: one with a time if there is one, and of this very name."""
        rows = [row for row in self.traces.get(index, []) if kind(row["phase"]) == kind(phase)]
        return max(rows, key=lambda row: (has_time(row), row["phase"] == phase, _is_in_rock(row)), default=None)

    def timed(self) -> list[tuple[int, Row]]:
        return [(index, row) for index, rows in self.traces.items() for row in rows if has_time(row)]

    def curves(self) -> dict[str, tuple[FloatArray, FloatArray]]:
        """Each kind of phase's time and sigma on every trace, NaN where it has none."""
        found: dict[str, tuple[FloatArray, FloatArray]] = {}
        for index, row in sorted(self.timed(), key=lambda entry: _is_in_rock(entry[1])):
            if (name := kind(row["phase"])) not in found:
                found[name] = (np.full(len(self.spread), np.nan), np.full(len(self.spread), np.nan))
            time, sigma = found[name]
            time[index], sigma[index] = row["time_s"], row["sigma_s"] or np.nan
        return found

    def after(self, change: Traces) -> "ShotRows":
        return ShotRows(self.spread, self.traces | change)


def set_times(shot: ShotRows, times_s: Mapping[int, float], phase: str, sigma_s: float | None) -> Traces:
    """Manual picks. P leaves a first arrival its name, unless that is Pw. The default sigma is the phase's median."""
    stated = [row["sigma_s"] for _, row in shot.timed() if row["sigma_s"] and kind(row["phase"]) == kind(phase)]
    sigma_s = sigma_s or (float(f"{np.median(stated):.3g}") if stated else None)
    change = {}
    for index, time_s in times_s.items():
        old = shot.find(index, phase)
        name = old["phase"] if old and phase == FIRST and _is_in_rock(old) else phase
        cells = _new_time(shot, index, time_s) | {"phase": name, "sigma_s": sigma_s}
        change[index] = _with_row(shot, index, old, cells)
    return change


def shift(shot: ShotRows, targets: Iterable[Target], by_s: float) -> Traces:
    draft = ShotRows(shot.spread, dict(shot.traces))
    for index, row in _picked(shot, targets):
        draft.traces[index] = _with_row(draft, index, row, _new_time(shot, index, row["time_s"] + by_s))
    return difference(shot, draft)


def delete(shot: ShotRows, targets: Iterable[Target]) -> Traces:
    """The row stays, with no time, so that no later command picks the trace again."""
    return _set_cells(shot, targets, _OUTDATED | {"time_s": None, "sigma_s": None, "status": DELETED})


def keep(shot: ShotRows, targets: Iterable[Target]) -> Traces:
    """The picks become manual where they are."""
    return _set_cells(shot, targets, {})


def set_sigma(shot: ShotRows, targets: Iterable[Target], sigma_s: float) -> Traces:
    return _set_cells(shot, targets, {"sigma_s": sigma_s})


def relabel(shot: ShotRows, targets: Iterable[Target], phase: str) -> Traces:
    """A pick that becomes another kind of phase replaces the trace's pick of that kind, and its own is deleted."""
    draft = ShotRows(shot.spread, dict(shot.traces))
    for index, row in _picked(shot, targets):
        cells = {name: row[name] for name in ("time_s", "sigma_s", "snr", "status")}
        replaced: Row | None = row
        if kind(row["phase"]) != kind(phase):
            draft.traces.update(delete(draft, [(index, row["phase"])]))
            replaced = draft.find(index, phase)
        draft.traces[index] = _with_row(draft, index, replaced, _OUTDATED | cells | {"phase": phase, "origin": MANUAL})
    return difference(shot, draft)


def anchors(shot: ShotRows) -> Picks:
    """The manual first arrivals, for the picker."""
    manual = {index: row for index, row in shot.timed() if is_manual(row) and kind(row["phase"]) == FIRST}
    return shot.spread.traces[np.array(list(manual), np.int64)].replace(
        time_s=[row["time_s"] for row in manual.values()],
        sigma_s=[row["sigma_s"] or np.nan for row in manual.values()],
        status=OK,
        phase=FIRST,
    )


def follow(shot: ShotRows, anchor: int, tracked: Picks) -> Traces:
    """Take the picker's new picks both ways from an anchor, up to the station or until they rejoin the old ones.

    Manual picks, deleted ones and those that the user's file sets aside stay as they are. So do those that lie
    beyond another anchor and were tracked from it.
    """
    new_rows = {row["trace"]: row for row in rows_of(tracked) if kind(row["phase"]) == FIRST}
    offset_km = shot.spread.traces.offset_km
    side = [index for index in shot.spread.along_line.tolist() if offset_km[index] * offset_km[anchor] >= 0]
    start = side.index(anchor)
    change = {}
    for outwards in (side[start + 1 :], side[:start][::-1]):
        agreed, past_an_anchor = 0, False
        for index in outwards:
            old, new = shot.find(index, FIRST), new_rows.get(int(shot.spread.traces.trace[index]))
            had_time = old is not None and has_time(old)
            if old and had_time and is_manual(old):
                past_an_anchor = True
            if old and past_an_anchor and had_time and old.get("origin") == TRACKED:
                continue
            if new is None or (old and _is_settled(old)) or not (had_time or has_time(new)):
                continue
            if old and had_time and has_time(new) and abs(new["time_s"] - old["time_s"]) <= (new["sigma_s"] or 0):
                agreed += 1
                if agreed == REJOINED_TRACES:
                    break
                continue
            agreed = 0
            cells = {name: new[name] for name in ("time_s", "sigma_s", "snr", "status")}
            if not _is_in_rock(new) or (old and not _is_in_rock(old)):
                cells["phase"] = new["phase"]
            change[index] = _with_row(shot, index, old, _OUTDATED | cells | {"origin": TRACKED})
    return change


def difference(old: ShotRows, new: ShotRows) -> Traces:
    return {index: rows for index, rows in new.traces.items() if rows != old.traces.get(index, [])}


def _is_in_rock(row: Row) -> bool:
    return row["phase"] != WATER_WAVE


def _is_settled(row: Row) -> bool:
    return is_manual(row) or (not has_time(row) and row["time_s"] is not None)


def _picked(shot: ShotRows, targets: Iterable[Target]) -> list[tuple[int, Row]]:
    return [
        (index, row)
        for index, phase in dict.fromkeys(targets)
        for row in shot.traces.get(index, [])
        if row["phase"] == phase and has_time(row)
    ]


def _set_cells(shot: ShotRows, targets: Iterable[Target], cells: Row) -> Traces:
    draft = ShotRows(shot.spread, dict(shot.traces))
    for index, row in _picked(shot, targets):
        draft.traces[index] = _with_row(draft, index, row, cells | {"origin": MANUAL})
    return difference(shot, draft)


def _new_time(shot: ShotRows, index: int, time_s: float) -> Row:
    if time_s <= 0 and shot.spread.traces.offset_km[index] != 0:
        raise InputError("a wave cannot arrive before the shot; if the trigger was late, restart with --time-shift")
    return _OUTDATED | {"time_s": round(max(time_s, 0.0), 7), "status": OK, "origin": MANUAL}


def _with_row(shot: ShotRows, index: int, old: Row | None, cells: Row) -> list[Row]:
    """The trace's rows, with these cells in `old`, or without one in a new row."""
    rows = shot.traces.get(index, [])
    if old is not None:
        return [row | cells if row is old else row for row in rows]
    return [*rows, _place_in_file(shot, index) | {"phase": FIRST} | cells]


def _place_in_file(shot: ShotRows, index: int) -> Row:
    """The trace's names and positions as the file's other rows have them, which may not be as the headers do."""
    cells = shot.spread.cells(index)
    if rows := shot.traces.get(index):
        return {name: rows[0][name] for name in cells}
    others = list(islice(((other, rows[0]) for other, rows in shot.traces.items() if rows), 2))
    if not others:
        return cells
    (other, sibling), (_, second) = others[0], others[-1]
    cells |= {name: sibling[name] for name in ("file", "shot")}
    source_km, receiver_km = sibling["source_x_km"], sibling["receiver_x_km"]
    headers = shot.spread.cells(other)
    if math.dist((source_km, receiver_km), (headers["source_x_km"], headers["receiver_x_km"])) < _SAME_PLACE_KM:
        return cells
    if second["receiver_x_km"] == receiver_km and second["source_x_km"] != source_km:
        return cells | {"source_x_km": receiver_km - cells["offset_km"], "receiver_x_km": receiver_km}
    return cells | {"source_x_km": source_km, "receiver_x_km": source_km + cells["offset_km"]}
