"""A spread too short for the Moho: the flat layers under each side of a shot."""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks
from refrac_fast.ensembles.estimates import from_columns
from refrac_fast.layers.inversion import invert_layers
from refrac_fast.moho.results import SideResult
from refrac_fast.phases.labels import NEAREST_PN_KM

SEEDS = 200
# A velocity needs this many picks.
FEWEST_PICKS = 4


def is_short(picks: Picks) -> bool:
    """Whether the offsets end before any Pn could come first, and no pick says otherwise."""
    deep = picks.ok & np.isin(picks.phase, ["Pn", "PmP"])
    return bool(len(picks) and np.abs(picks.offset_km).max() < NEAREST_PN_KM and not deep.any())


def layered_sides(picks: Picks, seed: int, warnings: list[str]) -> tuple[SideResult, ...]:
    """For one shot's picks."""
    return tuple(_layers(picks[rows], side, seed, warnings) for side, rows in sides(picks.offset_km).items())


def _layers(picks: Picks, side: str, seed: int, warnings: list[str]) -> SideResult:
    names = {"file": str(picks.file[0]), "shot": str(picks.shot[0]), "side": side}
    result = SideResult(source_x_km=float(np.median(picks.source_x_km)), status="no_model", warnings=(), **names)  # type: ignore[arg-type]
    first = picks[picks.ok & np.isin(picks.phase, FIRST_ARRIVALS) & (picks.offset_km != 0)]
    if len(first) < FEWEST_PICKS:
        return replace(result, warnings=(*warnings, "this side has too few picks for a velocity"))
    try:
        family = invert_layers(first.replace(phase="P", warnings=()), seeds=SEEDS, seed=seed)
    except InputError as error:
        return replace(result, warnings=(*warnings, str(error)))
    if not family._fits or not len(family):
        return replace(result, warnings=(*warnings, *family.warnings))
    return replace(
        result,
        status="layers",
        warnings=(*warnings, *family.warnings),
        layer_velocity_km_s=tuple(family.velocity_estimates()),
        layer_depth_km=tuple(from_columns(np.cumsum(family.thickness_km, axis=1))),
        model=family.best,
        rms_s=family.best_rms_s,
    )
