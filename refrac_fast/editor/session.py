"""The picks while they are being edited: the file as it was read, the edits over it, and their history.

The unit of change is a trace's rows. An edit, its undoing, an entry of the journal and a merge with a file that
changed on disk all replace the rows of some traces, and leave every other row alone.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from refrac_fast.core.arrays import IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.editor.edits import ShotRows, Traces, difference
from refrac_fast.editor.journal import Journal
from refrac_fast.editor.sheet import Row, Sheet, digest, fingerprint, read_sheet, rows_of
from refrac_fast.editor.spread import Spread
from refrac_fast.io.files import write_atomically

# For each row of a named table, the number of the spread that it belongs to, or -1.
Owners = Callable[[Picks, str], IntArray]
# The automatic picks of the spreads with these numbers.
Picker = Callable[[list[int]], list[Picks]]
# A row, with its spread's number and its trace's index where it has them.
Placed = tuple[int, int | None, Row]


class ChangedOnDisk(InputError):
    """Something else has written the picks file since it was read."""


@dataclass(frozen=True)
class Step:
    shot: int
    before: Traces
    after: Traces


class Session:
    """`shots` holds each spread's rows as they are now. Shots that the file lacks start with automatic picks."""

    def __init__(
        self, spreads: Sequence[Spread], path: Path, journal: Journal, owners: Owners, picker: Picker, metres: bool
    ) -> None:
        self.spreads, self.path, self.journal = spreads, path, journal
        self._owners, self._picker, self._metres = owners, picker, metres
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self.sheet: Sheet
        self.shots: list[ShotRows]
        self._placed: list[Placed]
        # Whether recovered edits were made on another file than is there now.
        self.edits_outdated: bool
        self._read()
        self.recovered = self._recover()

    def edit(self, shot: int, change: Traces) -> None:
        if change:
            step = self._step(shot, change)
            self._apply(shot, change)
            self.done.append(step)
            self.undone.clear()

    def undo(self) -> int | None:
        """The shot that changed, if any did."""
        if not self.done:
            return None
        self._apply(self.done[-1].shot, self.done[-1].before)
        self.undone.append(self.done.pop())
        return self.undone[-1].shot

    def redo(self) -> int | None:
        if not self.undone:
            return None
        self._apply(self.undone[-1].shot, self.undone[-1].after)
        self.done.append(self.undone.pop())
        return self.done[-1].shot

    def unsaved(self) -> dict[int, Traces]:
        """The edited traces of each shot that has any."""
        pairs = enumerate(zip(self._saved, self.shots, strict=True))
        return {shot: change for shot, (old, new) in pairs if old is not new and (change := difference(old, new))}

    def changed_on_disk(self) -> bool:
        return fingerprint(self.path) not in (self._fingerprint, "")

    def save(self, *, keep_copy: bool = False) -> Path | None:
        """Gives the copy that was kept of the old file, if the new one does not hold all of it."""
        placed = self._all_rows()
        content = self.sheet.to_bytes([row for _, _, row in placed])
        if self.changed_on_disk():
            raise ChangedOnDisk(f"{self.path} has changed on disk since it was read")
        keep_copy = keep_copy or self.edits_outdated or not self.sheet.plain
        copy = self._copy_name() if self.path.exists() and keep_copy else None
        # Through a link, it is the file behind it that is replaced.
        write_atomically(({copy: self.path.read_bytes()} if copy else {}) | {self.path.resolve(): content})
        self.journal.clear()
        self._placed, self._saved, self._fingerprint = placed, list(self.shots), digest(content)
        self.sheet, self.newly_picked, self.edits_outdated = replace(self.sheet, plain=True), 0, False
        return copy

    def merge_and_save(self) -> tuple[int, Path | None]:
        """Put the unsaved edits over the file as it now is. Also gives the number of traces that both changed."""
        mine, read_before, outdated = self.unsaved(), self._saved, self.edits_outdated
        self._read()
        clashes = 0
        for shot, change in mine.items():
            theirs = difference(read_before[shot], self._saved[shot])
            clashes += sum(index in theirs and theirs[index] != rows for index, rows in change.items())
            self.shots[shot] = self.shots[shot].after(change)
        # Older steps hold rows of the older file, which undoing them would bring back.
        self.done, self.undone = [], []
        return clashes, self.save(keep_copy=clashes > 0 or outdated)

    def discard(self) -> None:
        """Drop the unsaved edits, and read the file again."""
        self._read()
        self.journal.clear()
        self.done, self.undone = [], []

    def _read(self) -> None:
        stamp, sheet = fingerprint(self.path), read_sheet(self.path)
        owners = self._owners(sheet.picks, self.path.name).tolist()
        rows = list(sheet.rows)
        lacking = sorted(set(range(len(self.spreads))) - set(owners))
        for shot, picks in zip(lacking, self._picker(lacking) if lacking else [], strict=True):
            rows += rows_of(picks)
            owners += [shot] * len(picks)
        shots = [ShotRows(spread, {}) for spread in self.spreads]
        self._placed = []
        for shot, row in zip(owners, rows, strict=True):
            index = None
            if shot >= 0:
                spread = self.spreads[shot]
                index = spread.index_of(row["trace"], row["offset_km"])
                if row["file"] == self.path.name:
                    row = row | {"file": spread.file, "shot": spread.shot}
            if index is not None:
                shots[shot].traces.setdefault(index, []).append(row)
            self._placed.append((shot, index, row))
        self.sheet = sheet if sheet.rows else replace(sheet, metres=self._metres)
        self.edits_outdated = False
        self.newly_picked = len(lacking)
        self.unplaced = sum(index is None for _, index, _ in self._placed)
        self._fingerprint, self._saved, self.shots = stamp, shots, list(shots)

    def _all_rows(self) -> list[Placed]:
        """In the file's order. An edited trace's rows stand where its first one stood, or else after its shot's."""
        waiting = self.unsaved()
        edited = {(shot, index) for shot, change in waiting.items() for index in change}
        last = {shot: place for place, (shot, _, _) in enumerate(self._placed)}
        rows: list[Placed] = []
        for place, (shot, index, row) in enumerate(self._placed):
            own = waiting[shot].pop(index, []) if index is not None and (shot, index) in edited else [row]
            rows += [(shot, index, each) for each in own]
            if place == last[shot]:
                rows += [(shot, new, each) for new, added in sorted(waiting.get(shot, {}).items()) for each in added]
        return rows

    def _step(self, shot: int, change: Traces) -> Step:
        return Step(shot, {index: self.shots[shot].traces.get(index, []) for index in change}, change)

    def _apply(self, shot: int, change: Traces) -> None:
        spread = self.spreads[shot]
        traces = [[int(spread.traces.trace[index]), rows] for index, rows in change.items()]
        self.journal.append({"file": spread.file, "shot": spread.shot, "read": self._fingerprint, "traces": traces})
        self.shots[shot] = self.shots[shot].after(change)

    def _recover(self) -> int:
        """Make again the edits that an earlier editor did not save, and count them."""
        numbers = {(spread.file, spread.shot): number for number, spread in enumerate(self.spreads)}
        entries = self.journal.entries()
        for entry in entries:
            shot = numbers.get((entry["file"], entry["shot"]))
            found = {self.spreads[shot or 0].index_of(number, 0.0): rows for number, rows in entry["traces"]}
            if shot is None or None in found:
                raise InputError(
                    f"{self.journal.path}: it holds unsaved edits of shot {entry['shot']} of {entry['file']}; "
                    "give that section too, or delete this file to drop the edits"
                )
            change = {index: rows for index, rows in found.items() if index is not None}
            self.done.append(self._step(shot, change))
            self.shots[shot] = self.shots[shot].after(change)
        self.edits_outdated = any(entry["read"] != self._fingerprint for entry in entries)
        return len(entries)

    def _copy_name(self) -> Path:
        names = (self.path.with_name(f"{self.path.name}.{number}.bak") for number in itertools.count(1))
        return next(name for name in names if not name.exists())
