"""The stored result of one shot or one reversed pair: plain JSON, keyed by all that it depends on."""

import hashlib
import json
from dataclasses import fields
from typing import Any

import numpy as np

from refrac_fast._version import __version__
from refrac_fast.core.arrays import sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks
from refrac_fast.io.results.ensembles import ensemble_content
from refrac_fast.io.results.result_json import FORMAT_VERSION, plain
from refrac_fast.layers.inversion import invert_layers
from refrac_fast.moho.ground import settle_ground
from refrac_fast.moho.results import ShotResult
from refrac_fast.moho.side import Side
from refrac_fast.pipeline.pairs import End, fit_pair
from refrac_fast.survey.inputs import Shot
from refrac_fast.survey.tasks import ALL_DEAD, all_dead, failed, process
from refrac_fast.tomography.hung.surface import Surface

# A record, or a part of one, as JSON holds it.
Saved = dict[str, Any]
# Raised when the same input gives another result within one release, so that stored records are made again.
REVISION = 2


def digest(*parts: object) -> str:
    """Of values that JSON can hold, and of every array and field of gathers and picks."""
    total = hashlib.sha256()
    for part in parts:
        for value in [getattr(part, f.name) for f in fields(part)] if isinstance(part, Gather | Picks) else [part]:
            if isinstance(value, np.ndarray) and value.dtype.kind != "U":
                total.update(str((value.dtype, value.shape)).encode())
                total.update(np.ascontiguousarray(value).data)
            else:
                total.update(json.dumps(plain(value), sort_keys=True).encode())
    return total.hexdigest()


def shot_record(
    shot: Shot, seed: int, options: dict[str, Any], ambiguity_seeds: int, plots: bool, stored_key: str
) -> Saved | None:
    """None if the shot, read afresh, still has `stored_key`. A failure has no key, so it is tried again."""
    try:
        gather = shot.stored.read() if shot.stored else None
        key = digest(FORMAT_VERSION, __version__, REVISION, gather, shot.picks, seed, options, ambiguity_seeds, plots)
        if key == stored_key:
            return None
        result = process(shot, gather, seed, options)
        if all_dead(result.picks):
            return _record(failed(shot, ALL_DEAD, "dead").result, "", ALL_DEAD)
        record = _record(result, key, "")
        if plots:
            from refrac_fast.figures.thumbnail import thumbnails

            record["figures"] = thumbnails(result, gather)
        if ambiguity_seeds:
            for entry, rows in zip(record["sides"], sides(result.picks.offset_km).values(), strict=True):
                entry["ambiguity"] = _ambiguity(result.picks[rows], ambiguity_seeds, seed)
    except Exception as error:
        outcome = failed(shot, error)
        return _record(outcome.result, "", outcome.failure)
    return record


def pair_record(forward: tuple[Saved, int], back: tuple[Saved, int], seed: int, prior: str, key: str) -> Saved:
    """Each end is a shot's record and the index of its side."""
    ends = []
    for record, index in (forward, back):
        picks, side = record_picks(record), record["sides"][index]
        surface = Surface.through(*record["surface"])
        placed, ground, _ = settle_ground(picks, None, surface)
        own = Side.of(placed[sides(picks.offset_km)[side["side"]]], ground)
        ends.append(End(side["file"], side["shot"], own, record["spans"][index]))
    pair = fit_pair(ends[0], ends[1], seed, prior)
    return {"format_version": FORMAT_VERSION, "key": key, "pair": None if isinstance(pair, str) else plain(pair)}


def record_picks(record: Saved) -> Picks:
    return Picks(**record["picks"])


def _record(result: ShotResult, key: str, failure: str) -> Saved:
    columns = {f.name: getattr(result.picks, f.name).tolist() for f in fields(result.picks) if f.name != "warnings"}
    ends = [End.of(side) for side in result.sides]
    surface = next((end.side.ground.surface for end in ends if end), None)
    return {
        "format_version": FORMAT_VERSION,
        "key": key,
        "failure": failure,
        "sides": plain(result.sides),
        "spans": [end and end.span for end in ends],
        "surface": surface and [surface.x_km.tolist(), surface.z_km.tolist()],
        "picks": {name: [None if value != value else value for value in values] for name, values in columns.items()},
        "figures": [None] * len(result.sides),
    }


def _ambiguity(picks: Picks, seeds: int, seed: int) -> Saved:
    try:
        return plain(ensemble_content(invert_layers(picks, seeds=seeds, seed=seed)))
    except InputError as error:
        return {"accepted": 0, "ambiguity": None, "warnings": [str(error)]}
