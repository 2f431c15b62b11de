"""Arrival times: one row a trace and phase."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, TextArray, frozen, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.views import Plottable, Tabular, summary

OK = "ok"
FIRST_ARRIVALS = ("P", "Pg", "Pn")
# The columns that picks take over from their gather, besides the offset.
TRACE_COLUMNS = ("trace", "source_x_km", "receiver_x_km", "source_z_km", "receiver_z_km")
_MOST_PHASES_NAMED = 5
_SPELLINGS = {name.lower(): name for name in (*FIRST_ARRIVALS, "PmP", "Pw", "S", "Sg", "Sn", "SmS")}


def phase_name(text: str) -> str:
    """The usual spelling of a phase typed in any letter case."""
    name = text.lower()
    return text.upper() if name[:1] in "prs" and name[1:].isdigit() else _SPELLINGS.get(name, text)


def is_receiver_gather(picks: Picks) -> bool:
    """Whether one receiver recorded many shots."""
    return bool(np.ptp(picks.receiver_x_km) == 0 < np.ptp(picks.source_x_km))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Picks(Plottable, Tabular):
    """The columns of picks.csv, as read-only arrays. A single value fills its column.

    `picks[mask]` selects rows.

    Parameters
    ----------
    offset_km : array_like
        Receiver minus source, signed.
    time_s, sigma_s : array_like
        The unreduced time after the shot, and one standard deviation of it; NaN where unknown.
    phase : array_like of str
        "P" is a first arrival without a label.
    status : array_like of str
        "ok", or the reason that `time_s` is NaN.
    snr : array_like
        The signal-to-noise ratio; NaN where unknown.
    file, shot, trace : array_like
        Where the pick comes from. `trace` counts from 1, and is 0 where unknown.
    source_x_km, receiver_x_km : array_like
        Positions along the line. By default the receiver's is the source's plus the offset.
    source_z_km, receiver_z_km : array_like
        Depth below the datum, positive down.
    warnings : tuple of str
        What the reader or the picker wants the user to know.

    Examples
    --------
    >>> picks = rf.Picks([50, 100, 200], [8.3, 16.5, 31.4], sigma_s=0.05, phase=["Pg", "Pg", "Pn"])
    >>> picks[picks.phase == "Pg"]
    <Picks: 2 rows, 2 with a time (2 Pg), 1 shot>
    """

    offset_km: FloatArray
    time_s: FloatArray
    _: KW_ONLY
    sigma_s: FloatArray
    phase: TextArray
    status: TextArray
    snr: FloatArray
    file: TextArray
    shot: TextArray
    trace: IntArray
    source_x_km: FloatArray
    receiver_x_km: FloatArray
    source_z_km: FloatArray
    receiver_z_km: FloatArray
    warnings: tuple[str, ...]

    def __init__(
        self,
        offset_km: ArrayLike,
        time_s: ArrayLike,
        *,
        sigma_s: ArrayLike = np.nan,
        phase: ArrayLike = "P",
        status: ArrayLike = OK,
        snr: ArrayLike = np.nan,
        file: ArrayLike = "",
        shot: ArrayLike = "1",
        trace: ArrayLike = 0,
        source_x_km: ArrayLike = 0.0,
        receiver_x_km: ArrayLike | None = None,
        source_z_km: ArrayLike = 0.0,
        receiver_z_km: ArrayLike = 0.0,
        warnings: tuple[str, ...] = (),
    ) -> None:
        count = np.size(offset_km)

        def column(name: str, values: ArrayLike, dtype: type = np.float64) -> Any:
            return frozen_column(name, values, count, dtype)

        offset, time = column("offset_km", offset_km), column("time_s", time_s)
        source, sigma = column("source_x_km", source_x_km), column("sigma_s", sigma_s)
        if not (np.isfinite(offset).all() and np.isfinite(source).all()):
            raise InputError("offset_km and source_x_km must be finite numbers on every row")
        if (sigma <= 0).any() or np.isinf(sigma).any():
            raise InputError("sigma_s must be positive and finite, or NaN where it is unknown")
        reason = column("status", status, np.str_)
        timed, ok = np.isfinite(time), reason == OK
        if (ok & ~timed).any():
            reason = frozen(np.where(ok & ~timed, "no_arrival", reason))
        if not (ok & timed).all():
            time, sigma = (frozen(np.where(ok & timed, values, np.nan)) for values in (time, sigma))
        self.__dict__.update(
            offset_km=offset,
            time_s=time,
            sigma_s=sigma,
            phase=column("phase", phase, np.str_),
            status=reason,
            snr=column("snr", snr),
            file=column("file", file, np.str_),
            shot=column("shot", shot, np.str_),
            trace=column("trace", trace, np.int64),
            source_x_km=source,
            receiver_x_km=column("receiver_x_km", source + offset if receiver_x_km is None else receiver_x_km),
            source_z_km=column("source_z_km", source_z_km),
            receiver_z_km=column("receiver_z_km", receiver_z_km),
            warnings=tuple(warnings),
        )

    @property
    def ok(self) -> BoolArray:
        """Which rows have a time."""
        return self.status == OK

    def __len__(self) -> int:
        return len(self.offset_km)

    def __getitem__(self, rows: BoolArray | IntArray | slice) -> Picks:
        count = np.size(self.offset_km[rows])
        return self._with({name: _selected(getattr(self, name), rows, count) for name in _COLUMNS})

    def __repr__(self) -> str:
        names, counts = np.unique(self.phase[self.ok], return_counts=True)
        phases = [f"{count} {name}" for name, count in zip(names, counts, strict=True)]
        listed = ", ".join(phases[:_MOST_PHASES_NAMED] + ["..."] * (len(phases) > _MOST_PHASES_NAMED))
        shots = len(set(zip(self.file.tolist(), self.shot.tolist(), strict=True)))
        timed = f"{self.ok.sum()} with a time" + (f" ({listed})" if phases else "")
        return summary(self, f"{len(self)} rows", timed, f"{shots} shot{'s' * (shots != 1)}")

    def replace(self, **changes: Any) -> Picks:
        """A copy with other values in the named columns."""
        if changes.keys() == {"phase"}:
            return self._with({"phase": frozen_column("phase", changes["phase"], len(self), np.str_)})
        return Picks(**{name: getattr(self, name) for name in [*_COLUMNS, "warnings"]} | changes)

    def _with(self, columns: dict[str, Any]) -> Picks:
        """A copy with read-only columns that need no checks."""
        copy = object.__new__(Picks)
        copy.__dict__.update(self.__dict__ | columns)
        return copy

    def by_shot(self) -> list[Picks]:
        """The rows of each file and shot, in order of first appearance."""
        changes = np.flatnonzero((self.file[1:] != self.file[:-1]) | (self.shot[1:] != self.shot[:-1])) + 1
        if len(self) and not len(changes):
            return [self]
        runs: dict[tuple[str, str], list[IntArray]] = {}
        for rows in np.split(np.arange(len(self)), changes) if len(self) else []:
            runs.setdefault((self.file[rows[0]], self.shot[rows[0]]), []).append(rows)
        return [self[np.concatenate(parts)] for parts in runs.values()]

    @staticmethod
    def concatenate(parts: Sequence[Picks]) -> Picks:
        """The rows of all the parts, in order."""
        if not parts:
            return Picks([], [])
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
        return Picks(**columns, warnings=tuple(dict.fromkeys(w for part in parts for w in part.warnings)))


def _selected(column: np.ndarray, rows: BoolArray | IntArray | slice, count: int) -> np.ndarray:
    """A text that fills its column is stored once, and stays so."""
    if column.strides == (0,) and count <= len(column):
        return column[:count]
    chosen = column[rows]
    if isinstance(chosen, np.ndarray) and chosen.ndim == 1 and chosen.flags.owndata:
        return frozen(chosen)
    return frozen_column("the selection", chosen, count, column.dtype)


_COLUMNS = [field.name for field in fields(Picks) if field.name != "warnings"]
