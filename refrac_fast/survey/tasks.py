"""The work done on one shot in a worker. A shot that fails is reported, and never stops the others."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from refrac_fast.core.arrays import sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks
from refrac_fast.moho.results import ShotResult, SideResult
from refrac_fast.pipeline.line_picks import PickedShot
from refrac_fast.pipeline.shot import process_shot
from refrac_fast.survey.inputs import Shot

logger = logging.getLogger(__name__)
ALL_DEAD = "every trace is dead"


@dataclass(frozen=True)
class Outcome:
    """`failure` is why the shot failed, if it did. `figures` holds a PNG for each side.

    `picked` is what the line's checks need of a shot that was only picked.
    """

    result: ShotResult
    failure: str = ""
    figures: dict[str, bytes] = field(default_factory=dict)
    picked: PickedShot | None = None


def pick_task(shot: Shot, options: dict[str, Any]) -> Outcome:
    try:
        assert shot.stored is not None
        picked = PickedShot.of(shot.stored.read(), {"wave": "P", **options, "anchors": shot.picks})
        picks = picked.picks()
    except Exception as error:
        return failed(shot, error)
    return Outcome(ShotResult(picks, ()), ALL_DEAD if all_dead(picks) else "", picked=picked)


def section_task(shot: Shot, picks: Picks, period_s: float, late_s: float) -> bytes:
    from refrac_fast.figures.picks import section_png

    assert shot.stored is not None
    return section_png(shot.stored.read(), picks, period_s, late_s)


def run_task(shot: Shot, seed: int, options: dict[str, Any], plots: bool) -> Outcome:
    try:
        gather = shot.stored.read() if shot.stored else None
        result = process(shot, gather, seed, options)
        if all_dead(result.picks):
            return failed(shot, ALL_DEAD, "dead")
        figures = {}
        if plots:
            from refrac_fast.figures.shot import shot_pngs

            figures = shot_pngs(result, gather)
    except Exception as error:
        return failed(shot, error)
    # The samples have served, and thousands of shots' would fill the memory.
    return Outcome(
        ShotResult(result.picks, tuple(replace(side, _posterior=None) for side in result.sides)), "", figures
    )


def process(shot: Shot, gather: Gather | None, seed: int, options: dict[str, Any]) -> ShotResult:
    """`gather` is the shot's, read, if it has one."""
    if gather is None:
        assert shot.picks is not None
        return process_shot(shot.picks, seed, **options)
    return process_shot(gather, seed, picks=shot.picks, **options)


def failed(shot: Shot, cause: Exception | str, status: str = "failed") -> Outcome:
    if not isinstance(cause, str | InputError):
        logger.debug("%s, shot %s failed", shot.file, shot.shot, exc_info=cause)
        cause = f"an unexpected {type(cause).__name__}: {cause}"
    picks = shot.picks or shot.blank_picks(status)
    source_x_km = float(np.median(picks.source_x_km))
    results = [failed_side(shot.file, shot.shot, source_x_km, side, str(cause)) for side in sides(picks.offset_km)]
    return Outcome(ShotResult(picks, tuple(results)), str(cause))


def failed_side(file: str, shot: str, source_x_km: float, side: str, cause: str) -> SideResult:
    return SideResult(file=file, shot=shot, source_x_km=source_x_km, side=side, status="failed", warnings=(cause,))


def all_dead(picks: Picks) -> bool:
    return bool((picks.status == "dead").any() and np.isin(picks.status, ["dead", "excluded"]).all())
