"""The page's requests, and their answers as JSON holds them. Lengths are in km and times in s."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import phase_name
from refrac_fast.core.units import SHORT_SPREAD_KM
from refrac_fast.editor import edits
from refrac_fast.editor.checks import Checks
from refrac_fast.editor.modelled import Modelled
from refrac_fast.editor.retracking import retrack
from refrac_fast.editor.samples import decimation, display_bytes, suggested_band
from refrac_fast.editor.session import Session
from refrac_fast.figures.section import CRUSTAL_KM
from refrac_fast.io.results.result_json import plain

Json = dict[str, Any]
# In a large gather an anchor re-tracks so many traces each way, and the rest only if the change reaches that far.
NEAR_TRACES = 350


class Api:
    def __init__(self, session: Session, modelled: Sequence[Modelled] | None, notices: Sequence[str]) -> None:
        self.session, self._modelled, self._notices = session, modelled, notices
        self._checks = Checks()
        self._gather = lru_cache(maxsize=2)(lambda number: session.spreads[number].stored.read())

    def line(self) -> Json:
        spreads = self.session.spreads
        reach_km = max(float(np.abs(spread.traces.offset_km).max()) for spread in spreads)
        shots = [
            {"file": spread.file, "shot": spread.shot, "station": spread.station_km} | self._doubt(number)
            for number, spread in enumerate(spreads)
        ]
        return {
            "path": str(self.session.path),
            "shallow": reach_km < SHORT_SPREAD_KM,
            "crustal": reach_km >= CRUSTAL_KM,
            "shots": shots,
            "notices": self._notices,
        }

    def status(self) -> Json:
        session = self.session
        unsaved = session.unsaved()
        return {
            "unsaved": sum(map(len, unsaved.values())),
            "editedShots": list(unsaved),
            "newlyPicked": session.newly_picked,
            "canUndo": bool(session.done),
            "canRedo": bool(session.undone),
            "changedOnDisk": session.changed_on_disk(),
        }

    def shot(self, number: int) -> Json:
        spread, gather = self.session.spreads[number], self._gather(number)
        modelled = self._modelled[number] if self._modelled else None
        first = self.session.shots[number].curves().get(edits.FIRST)
        return plain(
            {
                "x": spread.x_km,
                "offset": gather.offset_km,
                "start": gather.start_s,
                "trace": gather.trace,
                "dt": gather.dt_s * decimation(gather),
                "station": spread.station_km,
                "spacing": spread.spacing_km,
                "modelled": modelled() if modelled else {},
                "band": suggested_band(gather, first[0]) if first else None,
                "warnings": gather.warnings,
            }
        )

    def samples(self, number: int) -> bytes:
        return display_bytes(self._gather(number))

    def picks(self, number: int) -> Json:
        picks = [
            {"index": index, "phase": row["phase"], "time": row["time_s"], "sigma": row["sigma_s"]}
            | {"origin": row.get("origin")}
            for index, row in self.session.shots[number].timed()
        ]
        reciprocals = plain(self._checks.reciprocals(self.session.shots, number))
        return {"shot": number, "picks": picks, "reciprocals": reciprocals, "status": self.status()} | self._doubt(
            number
        )

    def edit(self, number: int, request: Json) -> Json:
        try:
            change = self._change(number, request)
        except (KeyError, TypeError):
            raise InputError("the edit is not understood; load the page again") from None
        self.session.edit(number, change)
        return self.picks(number) | {"changed": len(change)}

    def command(self, name: str) -> Json:
        """Undo, redo, save, merge or discard. The answer names the shot that changed, if one did."""
        session = self.session
        if name in ("undo", "redo"):
            return {"shot": session.undo() if name == "undo" else session.redo()}
        if name == "discard":
            session.discard()
            return {"message": f"Read {session.path} again."}
        clashes, copy = session.merge_and_save() if name == "merge" else (0, session.save())
        self._notices = []
        message = f"Saved {session.path}."
        if clashes:
            message += f" Both had changed {clashes} of the traces, where your edits stand."
        if copy:
            message += f" The file as it was is kept as {copy.name}."
        return {"message": message}

    def _doubt(self, number: int) -> Json:
        score, reasons = self._checks.doubt(self.session.shots, number)
        return {"doubt": score, "reasons": reasons}

    def _change(self, number: int, request: Json) -> edits.Traces:
        shot, action = self.session.shots[number], request["action"]
        if action in ("set", "anchor"):
            times_s = {_index(shot, index): _number(time_s) for index, time_s in _pairs(request["times"])}
            sigma_s = None if request.get("sigma") is None else _sigma(request["sigma"])
            change = edits.set_times(shot, times_s, _phase(request["phase"]), sigma_s)
            return change | self._retrack(number, change, request) if action == "anchor" else change
        targets = [(_index(shot, index), str(phase)) for index, phase in _pairs(request["picks"])]
        if action == "shift":
            return edits.shift(shot, targets, _number(request["by"]))
        if action == "relabel":
            return edits.relabel(shot, targets, _phase(request["phase"]))
        if action == "sigma":
            return edits.set_sigma(shot, targets, _sigma(request["sigma"]))
        if action == "keep":
            return edits.keep(shot, targets)
        if action == "delete":
            return edits.delete(shot, targets)
        raise KeyError(action)

    def _retrack(self, number: int, anchored: edits.Traces, request: Mapping[str, Any]) -> edits.Traces:
        if len(anchored) != 1 or edits.kind(_phase(request["phase"])) != edits.FIRST:
            raise InputError("an anchor is one first arrival; set other phases with the Pick tool")
        shot = self.session.shots[number].after(anchored)
        (anchor,), order = anchored, shot.spread.along_line
        place = order.tolist().index(anchor)
        near = order if len(order) <= 3 * NEAR_TRACES else order[max(place - NEAR_TRACES, 0) : place + NEAR_TRACES]
        change = edits.follow(shot, anchor, retrack(self._gather(number), near, edits.anchors(shot), anchor))
        ends = {*near[: edits.REJOINED_TRACES].tolist(), *near[-edits.REJOINED_TRACES :].tolist()}
        if len(near) < len(order) and ends & set(change):
            return edits.follow(shot, anchor, retrack(self._gather(number), order, edits.anchors(shot), anchor))
        return change


def _pairs(values: Any) -> list[tuple[Any, Any]]:
    if any(len(pair) != 2 for pair in values):
        raise TypeError
    return [(pair[0], pair[1]) for pair in values]


def _index(shot: edits.ShotRows, value: Any) -> int:
    if type(value) is not int or not 0 <= value < len(shot.spread):
        raise InputError("this shot has no such trace; load the page again")
    return value


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise InputError("a time must be a finite number")
    return float(value)


def _sigma(value: Any) -> float:
    if _number(value) <= 0:
        raise InputError("sigma must be a positive number")
    return float(value)


def _phase(text: str) -> str:
    if not re.fullmatch(r"[^\x00-\x1f]{1,40}", text) or not text.strip():
        raise InputError("give the phase a name of 1 to 40 characters")
    return phase_name(text.strip())
