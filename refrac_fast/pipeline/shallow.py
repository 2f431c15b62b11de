"""A spread too short for the Moho: the flat layers under each side of a shot."""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import FloatArray, sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.layers.branches import assign_branches
from refrac_fast.layers.forward import travel_times
from refrac_fast.layers.intercepts import intercept_layers
from refrac_fast.moho.results import SideResult
from refrac_fast.phases.labels import NEAREST_PN_KM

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
        data = assign_branches(first.replace(phase="P", warnings=()), None)
    except InputError as error:
        return replace(result, warnings=(*warnings, str(error)))
    found = intercept_layers(data, keyed_generator(seed, "layers"))
    velocities, depths = (
        list(map(_estimate, draws.T)) for draws in (found.velocity_km_s, found.thickness_km.cumsum(1))
    )
    model = LayeredModel(found.thickness_km[0], found.velocity_km_s[0])
    used = data.branch < len(velocities)
    residual_s = (data.time_s - travel_times(model, data.distance_km))[used]
    return replace(
        result,
        status="layers",
        warnings=(*warnings, *found.warnings),
        layer_velocity_km_s=tuple(velocities),
        layer_depth_km=tuple(depths),
        model=model,
        rms_s=float(np.sqrt(np.mean(residual_s**2))) if used.any() else None,
    )


def _estimate(draws: FloatArray) -> Estimate:
    """The best draw, with a spread by quantiles, since a velocity's draws have a long tail."""
    low, below, above, high = np.quantile(draws, [0.025, 0.16, 0.84, 0.975]).tolist()
    best = float(draws[0])
    return Estimate(best, (above - below) / 2, min(low, best), max(high, best))
