"""The times that a result folder's model gives on each gather's traces."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.editor.session import Owners
from refrac_fast.editor.sheet import read_cells
from refrac_fast.editor.spread import Spread
from refrac_fast.figures.section import SectionView
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.results.stored import read_result_json, revived
from refrac_fast.io.tables.table import TIME
from refrac_fast.layers.forward import travel_times
from refrac_fast.pipeline.shot import process_shot

# Each phase's time on every trace of a spread, NaN where there is none.
Times = dict[str, FloatArray]
# Gives a spread's times, once that is shown. None for a spread that the result has no model of.
Modelled = Callable[[], Times] | None
Json = dict[str, Any]


def modelled_times(folder: Path, spreads: Sequence[Spread], owners: Owners) -> list[Modelled]:
    """From the column predicted_s of the folder's picks, or else from each side's model in result.json."""
    if not (folder / "result.json").is_file():
        raise InputError(f"{folder}: there is no result.json; give the folder of refrac run, line, or a survey's line")
    result = read_result_json(folder / "result.json")
    # Where picks.csv has been edited, the picks of the result are in the other file.
    path = next((table for name in ("picks_used.csv", "picks.csv") if (table := folder / name).is_file()), None)
    if path is None:
        return [None] * len(spreads)
    picks, predicted_s = read_picks(path), read_cells(path).numbers("predicted", TIME)
    owner, found = owners(picks, path.name), list[Modelled]()
    for number, spread in enumerate(spreads):
        own = owner == number
        if predicted_s is not None and np.isfinite(predicted_s[own]).any():
            found.append(partial(_from_column, spread, picks[own], predicted_s[own]))
        elif own.any() and (models := _sides_with_models(spread, result, folder)):
            found.append(cache(partial(_from_models, spread, picks[own], models, result)))
        else:
            found.append(None)
    return found


def _from_column(spread: Spread, picks: Picks, predicted_s: FloatArray) -> Times:
    times: Times = {}
    for row in np.flatnonzero(np.isfinite(predicted_s)):
        index = spread.index_of(int(picks.trace[row]), picks.offset_km[row])
        if index is not None:
            times.setdefault(str(picks.phase[row]), np.full(len(spread), np.nan))[index] = predicted_s[row]
    return times


def _sides_with_models(spread: Spread, result: Json, folder: Path) -> list[Json]:
    try:
        of_shot = [side for side in result.get("shots", []) if side["shot"] == spread.shot and side.get("model")]
        return [side for side in of_shot if side["file"] == spread.file] or [
            side for side in of_shot if PureWindowsPath(side["file"]).name == PureWindowsPath(spread.file).name
        ]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / 'result.json'}: it has been changed or damaged; make it again") from None


def _from_models(spread: Spread, picks: Picks, models: list[Json], result: Json) -> Times:
    """Layers without a Moho give their first arrival; a crust gives the curves of its figure."""
    offset_km = spread.traces.offset_km
    of_side, times = sides(offset_km), Times()
    distance_km = {name: np.abs(offset_km[rows]) for name, rows in of_side.items()}

    def put(phase: str, side: str, time_s: FloatArray) -> None:
        times.setdefault(phase, np.full(len(spread), np.nan))[of_side[side]] = time_s

    for side in models:
        if not side.get("moho_depth_km") and side["side"] in of_side:
            put("P", side["side"], travel_times(revived(side["model"]), distance_km[side["side"]]))
    views = _fitted_again(spread, picks, result) if any(side.get("moho_depth_km") for side in models) else {}
    for name in views.keys() & of_side.keys():
        for phase, (along_km, reduced_s) in views[name].curves.items():
            curve_s = reduced_s + views[name].slowness_s_km * along_km
            put(phase, name, np.interp(distance_km[name], along_km, curve_s, np.nan, np.nan))
    return times


def _fitted_again(spread: Spread, picks: Picks, result: Json) -> dict[str, SectionView]:
    """The stored layers lack the Moho's dip, the clock's error and the relief, so their own times would be off by
    tenths of a second. The same picks, options and seed give the same fit."""
    options = {key: value for key, value in result.get("options", {}).items() if key in ("method", "prior")}
    # A surface's path holds only from the folder in which the command was run. Without it, the headers' serves.
    with suppress(InputError):
        if surface := result.get("options", {}).get("surface"):
            options["surface"] = read_surface(Path(surface))
    shot = process_shot(spread.stored.read(), result.get("seed", 0), picks=picks, pmp="none", **options)
    return {side.side: SectionView.of(side, shot.picks, None) for side in shot.sides}
