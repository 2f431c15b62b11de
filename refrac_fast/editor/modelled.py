"""The times that a result folder's model gives on each gather's traces."""

import json
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel
from refrac_fast.editor.session import Owners
from refrac_fast.editor.sheet import read_cells
from refrac_fast.editor.spread import Spread
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.tables.table import TIME
from refrac_fast.layers.forward import travel_times

# Each phase's time on every trace of a spread, NaN where there is none.
Times = dict[str, FloatArray]


def modelled_times(folder: Path, spreads: Sequence[Spread], owners: Owners) -> list[Times]:
    """From the column predicted_s of the folder's picks, or else from each side's layers in result.json."""
    path = folder / "result.json"
    if not path.is_file():
        raise InputError(f"{folder}: there is no result.json; give the folder of refrac run, line, or a survey's line")
    # Where picks.csv has been edited, the picks of the result are in the other file.
    tables = [table for name in ("picks_used.csv", "picks.csv") if (table := folder / name).is_file()]
    predicted_s = read_cells(tables[0]).numbers("predicted", TIME) if tables else None
    if predicted_s is not None:
        return _from_column(tables[0], predicted_s, spreads, owners)
    try:
        results = json.loads(path.read_bytes()).get("shots", [])
        return [_from_layers(spread, results) for spread in spreads]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: this is not a result that can be read; make it again") from None


def _from_column(path: Path, predicted_s: FloatArray, spreads: Sequence[Spread], owners: Owners) -> list[Times]:
    picks = read_picks(path)
    owner = owners(picks, path.name)
    found: list[Times] = [{} for _ in spreads]
    for row in np.flatnonzero(np.isfinite(predicted_s) & (owner >= 0)):
        spread, times, phase = spreads[owner[row]], found[owner[row]], str(picks.phase[row])
        index = spread.index_of(int(picks.trace[row]), picks.offset_km[row])
        if index is not None:
            times.setdefault(phase, np.full(len(spread), np.nan))[index] = predicted_s[row]
    return found


def _from_layers(spread: Spread, results: list[dict[str, Any]]) -> Times:
    of_shot = [side for side in results if side["shot"] == spread.shot and side.get("model")]
    own = [side for side in of_shot if side["file"] == spread.file] or [
        side for side in of_shot if PureWindowsPath(side["file"]).name == PureWindowsPath(spread.file).name
    ]
    offset_km = spread.traces.offset_km
    times: Times = {}
    for side in own:
        layers = side["model"]
        model = LayeredModel(layers["thickness_km"], layers["velocity_km_s"], layers.get("bottom_velocity_km_s"))
        rows = sides(offset_km).get(side["side"], np.array([], np.int64))
        # Without a Moho the half-space is no mantle, and only the first arrival is modelled.
        for phase in ("Pg", "Pn", "PmP") if side.get("moho_depth_km") else ("P",):
            curve = times.setdefault(phase, np.full(len(spread), np.nan))
            curve[rows] = travel_times(model, np.abs(offset_km[rows]), phase)
    return times
