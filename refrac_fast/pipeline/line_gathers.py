"""A line's gathers with their first breaks and the user's own picks, and without their samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from refrac_fast.core.arrays import TextArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import FIRST_ARRIVALS, TRACE_COLUMNS, Picks
from refrac_fast.ensembles.progress import tracked
from refrac_fast.ensembles.workers import in_order
from refrac_fast.picking.rows import match_traces
from refrac_fast.pipeline.line_picks import PickedShot, reconcile
from refrac_fast.tomography.hung.surface import Surface, settle_surface


@dataclass(frozen=True)
class LineGathers:
    """For each gather: its `headers`, a row for each trace's `first` break, and the picks `given` by the user.

    `loose` are the user's picks of shots that have no gather. `corrected_s` is what was taken off a gather's times
    for its trigger, and `source` gives it as it is stored.
    """

    source: Callable[[int], Gather]
    headers: list[Gather]
    first: list[Picks]
    given: list[Picks]
    corrected_s: list[float]
    loose: Picks

    def read(self, k: int) -> Gather:
        """With its trigger corrected, as its picks are."""
        gather = self.source(k)
        return gather._changed(start_s=gather.start_s - self.corrected_s[k]) if self.corrected_s[k] else gather

    @property
    def has_soundings(self) -> bool:
        """Whether some gather's headers give the surface at more places than its own."""
        places = (
            np.r_[each.source_x_km, each.receiver_x_km][
                np.isfinite(np.r_[each.source_surface_z_km, each.receiver_surface_z_km])
            ]
            for each in self.headers
        )
        return any(len(np.unique(x_km)) > 1 for x_km in places)

    def traces(self, surface: Surface) -> list[Picks]:
        """`first`, with the depths that the surface gives to sensors that have none."""
        placed, stops = settle_surface(Picks.concatenate(self.first), surface)[0], np.cumsum(list(map(len, self.first)))
        return [placed[stop - len(each) : stop] for each, stop in zip(self.first, stops.tolist(), strict=True)]

    def picks(self, reflections: Sequence[Picks]) -> Picks:
        """The user's rows, and ours on the traces for which the user has no row of that kind."""
        parts = []
        for k, (first, given) in enumerate(zip(self.first, self.given, strict=True)):
            is_first = np.isin(given.phase, [*FIRST_ARRIVALS, "Pw"])
            parts += [first[~np.isin(first.trace, given.trace[is_first])], given]
            if reflections:
                parts.append(reflections[k][~np.isin(reflections[k].trace, given.trace[given.phase == "PmP"])])
        return Picks.concatenate([*parts, self.loose])

    @staticmethod
    def with_first_arrivals_named(picks: Picks, names: TextArray) -> Picks:
        return picks.replace(phase=np.where(picks.phase == "P", names, picks.phase))


def picked_line(gathers: Sequence[Gather], picks: Picks | None, jobs: int) -> LineGathers:
    """The first breaks of each gather, through the user's picks, and checked against the other gathers'."""
    if not len(gathers):
        raise InputError("there are no gathers; give a line's record sections, or invert its picks with invert_line")
    parts = picks.by_shot() if picks else []
    done = in_order(_picked_alone, [(gathers, k, parts) for k in range(len(gathers))], jobs)
    shots, owners = zip(*tracked(done, len(gathers), "gathers picked"), strict=True)
    checked = reconcile(list(shots), gathers.__getitem__, fix_triggers=True)
    # The user picked the times as they were recorded, so such a shot keeps them, and the fit finds its clock error.
    checked = [
        alone if own is not None and each.corrected_s else each
        for alone, each, own in zip(shots, checked, owners, strict=True)
    ]
    return LineGathers(
        source=gathers.__getitem__,
        headers=[shot.headers for shot in checked],
        first=[shot.picks() for shot in checked],
        given=[
            Picks([], []) if own is None else _on_traces(shot.headers, parts[own])
            for shot, own in zip(checked, owners, strict=True)
        ],
        corrected_s=[shot.corrected_s for shot in checked],
        loose=Picks.concatenate([part for k, part in enumerate(parts) if k not in owners]),
    )


def _picked_alone(gathers: Sequence[Gather], k: int, parts: list[Picks]) -> tuple[PickedShot, int | None]:
    """The gather's first breaks, and which of the user's `parts` is its own."""
    gather = gathers[k]
    names = [(PureWindowsPath(part.file[0]).name, part.shot[0]) for part in parts]
    own = next((j for j, part in enumerate(parts) if (part.file[0], part.shot[0]) == (gather.file, gather.shot)), None)
    if own is None and (gather.file, gather.shot) in names:
        own = names.index((gather.file, gather.shot))
    options: dict[str, Any] = {"wave": "P", "anchors": None if own is None else parts[own]}
    return PickedShot.of(gather, options), own


def _on_traces(headers: Gather, picks: Picks) -> Picks:
    """With the positions of their traces, which a table may lack or have rounded."""
    rows = match_traces(headers, picks)
    places = {name: getattr(headers, name)[rows] for name in (*TRACE_COLUMNS, "offset_km")}
    return picks.replace(file=headers.file, shot=headers.shot, **places)
