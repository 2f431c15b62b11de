"""Input files sorted into shots: each a gather, picks, or a gather with an analyst's picks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import TRACE_COLUMNS, Picks
from refrac_fast.io.files import distinct_names
from refrac_fast.io.reading import Reading
from refrac_fast.io.tables.text import is_table
from refrac_fast.io.waveforms.gathers import StoredShot
from refrac_fast.tomography.hung.surface import Surface, settle_surface

# Picks with no file column belong to a gather if their offsets are its own to this share of its spacing.
_SAME_OFFSET = 0.05


@dataclass(frozen=True)
class Shot:
    file: str
    shot: str
    stored: StoredShot | None = None
    picks: Picks | None = None

    @staticmethod
    def of(stored: StoredShot) -> "Shot":
        return Shot(stored.arguments["file"], stored.arguments["shot"], stored)

    @property
    def name(self) -> str:
        return f"{self.file}_shot{self.shot}"

    @property
    def size(self) -> int:
        return self.stored.size if self.stored else 0

    def blank_picks(self, status: str) -> Picks:
        """A row for each trace, with no time."""
        if self.stored is None:
            assert self.picks is not None
            return self.picks.replace(status=status)
        geometry = {name: self.stored.arguments[name] for name in ("file", "shot", *TRACE_COLUMNS)}
        return Picks(self.stored.arguments["offset_km"], np.nan, status=status, **geometry)


def tables_and_sections(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The text files and workbooks among the paths, and the rest."""
    kinds = {path: not path.is_dir() and is_table(path) for path in paths}
    return [path for path, text in kinds.items() if text], [path for path, text in kinds.items() if not text]


def collect_shots(paths: Sequence[Path], reading: Reading) -> list[Shot]:
    """Picks that name a given section go with it. Other picks stand alone, and get the time corrections."""
    tables, sections = tables_and_sections(paths)
    shots = [Shot.of(stored) for stored in reading.usable_sections(sections)]
    for path, name in zip(tables, distinct_names(tables), strict=True):
        picks = reading.picks(path)
        picks = picks.replace(file=np.where(picks.file == path.name, name, picks.file))
        taken = {(shot.file, shot.shot) for shot in shots}
        for part in attach_picks(shots, picks, name):
            if (part.file[0], part.shot[0]) in taken:
                raise InputError(f"{path}: shot {part.shot[0]} of {part.file[0]} is in another input too; give it once")
            shots.append(Shot(str(part.file[0]), str(part.shot[0]), None, reading.with_times_corrected(part)))
    return shots


def on_surface(shots: list[Shot], surface: Surface | None) -> list[Shot]:
    """With the picks that have no depths put on the surface, all by one rule.

    One shot's times cannot always tell land below the datum from a sea floor; a whole line's can.
    """
    bare = {
        index: shot.picks
        for index, shot in enumerate(shots)
        if shot.picks and not (shot.stored or shot.picks.source_z_km.any() or shot.picks.receiver_z_km.any())
    }
    if surface is None or len(bare) < 2:
        return shots
    placed, _, warnings = settle_surface(Picks.concatenate(list(bare.values())), surface)
    parts = dict(zip(bare, placed.replace(warnings=(*placed.warnings, *warnings)).by_shot(), strict=True))
    return [replace(shot, picks=parts.get(index, shot.picks)) for index, shot in enumerate(shots)]


def attach_picks(shots: list[Shot], picks: Picks, table_name: str) -> list[Picks]:
    """Put each shot's picks with its gather in `shots`, and give back those that have none."""
    free = {(shot.file, shot.shot): index for index, shot in enumerate(shots) if shot.stored and shot.picks is None}
    left = []
    for part in picks.by_shot():
        file, label = str(part.file[0]), str(part.shot[0])
        key = next((key for key in ((file, label), (PureWindowsPath(file).name, label)) if key in free), None)
        if key is None:
            candidates = [
                key for key, index in free.items() if file in (key[0], table_name) and _lies_on(part, shots[index])
            ]
            key = candidates[0] if len(candidates) == 1 else None
        if key is None:
            left.append(part)
        else:
            index = free.pop(key)
            shots[index] = replace(shots[index], picks=part.replace(file=key[0], shot=key[1]))
    return left


def _lies_on(picks: Picks, shot: Shot) -> bool:
    assert shot.stored is not None
    offsets = np.sort(shot.stored.arguments["offset_km"])
    after = np.clip(np.searchsorted(offsets, picks.offset_km), 1, len(offsets) - 1)
    apart = np.minimum(np.abs(offsets[after] - picks.offset_km), np.abs(offsets[after - 1] - picks.offset_km))
    return bool((apart <= _SAME_OFFSET * np.ptp(offsets) / len(offsets)).all())
