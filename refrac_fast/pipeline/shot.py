"""One shot: record section or picks -> phases -> crustal model."""

from typing import Literal

import numpy as np

from refrac_fast.core.arrays import sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import FIRST_ARRIVALS, OK, Picks
from refrac_fast.moho.priors import prior_named
from refrac_fast.moho.results import ShotResult
from refrac_fast.phases.profile import Profile, label_first_arrivals, ordered_rows
from refrac_fast.picking.conditioning import Conditioned, condition
from refrac_fast.picking.first_breaks.picker import clock_warning, pick_first_breaks
from refrac_fast.picking.later_phases.detectors import DETECTORS, detect_pmp
from refrac_fast.picking.later_phases.pmp import later_scores, search_pmp
from refrac_fast.picking.rows import gather_picks, match_traces
from refrac_fast.pipeline.interpretation import interpret_side

METHODS = ("joint", "single-layer")
PMP_CHOICES = ("search", *DETECTORS, "none")


def process_shot(
    data: Gather | Picks,
    seed: int = 0,
    *,
    picks: Picks | None = None,
    method: Literal["joint", "single-layer"] = "joint",
    prior: str = "global",
    pmp: str = "search",
) -> ShotResult:
    """The crust under each side of one shot, from its gather or from its picks.

    picks: with a gather, picks to use instead of the automatic first breaks. PmP is searched
        from them, on every trace for which they have no PmP row.
    method: "joint" fits Pg, PmP and Pn with gradient layers; "single-layer" fits a hyperbola to PmP.
    prior: the crustal type: "global", "orogen", "shield", "arc", "rift", "extended", or "flat".
    pmp: "search", along trial curves; a detector, "amplitude", "energy", "skewness" or
        "kurtosis"; or "none".
    """
    check_choices(method, prior, pmp)
    if isinstance(data, Gather):
        picks = pick_first_breaks(data) if picks is None else picks
        warnings = [*data.warnings, *picks.warnings]
    elif picks is None:
        picks, warnings = data, list(data.warnings)
    else:
        raise InputError("picks= goes with a gather; pass picks alone as the first argument")
    if len(picks.by_shot()) != 1:
        raise InputError(f"the picks are of {len(picks.by_shot())} shots; process each of picks.by_shot()")
    picks = without_impossible_times(picks)
    warnings += [
        *picks.warnings,
        *clock_warning(picks.offset_km, np.where(np.isin(picks.phase, FIRST_ARRIVALS), picks.time_s, np.nan)),
    ]
    if unknown := sorted(set(picks.phase[picks.ok].tolist()) - {*FIRST_ARRIVALS, "PmP", "Pw"}):
        warnings.append(f"picks of the phases {', '.join(unknown[:8])} are not used; only P, Pg, Pn and PmP are")

    phase = picks.phase.astype(object)
    for rows in sides(picks.offset_km).values():
        phase[rows] = label_first_arrivals(picks[rows]).phase
    picks = picks.replace(phase=phase)
    if isinstance(data, Gather) and pmp != "none" and (conditioned := condition(data)[0]) is not None:
        picks = Picks.concatenate([picks, *_reflections(data, conditioned, picks, pmp)])
    results = [
        interpret_side(picks[rows], side, method, prior_named(prior), seed, list(dict.fromkeys(warnings)))
        for side, rows in sides(picks.offset_km).items()
    ]
    return ShotResult(picks, tuple(results))


def check_choices(method: str, prior: str, pmp: str) -> None:
    prior_named(prior)
    for name, value, choices in (("method", method, METHODS), ("PmP detector", pmp, PMP_CHOICES)):
        if value not in choices:
            raise InputError(f"there is no {name} '{value}'; choose {', '.join(choices)}")


def without_impossible_times(picks: Picks) -> Picks:
    """Picks with a time of zero or less away from the shot set aside, and a warning added."""
    impossible = picks.ok & (picks.time_s <= 0) & (picks.offset_km != 0)
    if not impossible.any():
        return picks
    warning = f"{impossible.sum()} of the picks are left out: their time is zero or less, away from the shot"
    return picks.replace(status=np.where(impossible, "not_positive", picks.status), warnings=(*picks.warnings, warning))


def _reflections(gather: Gather, data: Conditioned, picks: Picks, pmp: str) -> list[Picks]:
    """New PmP rows for each side."""
    found = []
    scores = None
    place = np.full(len(gather), -1)
    place[data.rows] = np.arange(len(data.rows))
    for rows in sides(picks.offset_km).values():
        side = picks[rows]
        first = side[ordered_rows(side, np.isin(side.phase, FIRST_ARRIVALS))]
        if len(first) < 2:
            continue
        profile = Profile.of(side)
        # Also the traces that the picks do not mention, but not those they call dead.
        wanted = (np.sign(gather.offset_km) == np.sign(first.offset_km[0])) & (place >= 0)
        wanted[match_traces(gather, side[~side.ok & (side.phase != "PmP")])] = False
        live = place[wanted][np.lexsort((place[wanted], np.abs(gather.offset_km[wanted])))]
        distance = np.abs(data.offset_km[live])
        reduction = profile.pg.slowness_s_km if profile.pg else 0.0
        known_km = np.abs(first.offset_km)
        first_s = np.interp(distance, known_km, first.time_s - reduction * known_km) + reduction * distance
        if pmp == "search":
            scores = later_scores(data) if scores is None else scores
            reflection = search_pmp(data, scores, live, first_s, profile.pg, profile.pn)
        else:
            reflection = detect_pmp(data, live, first_s, profile.pg, profile.pn, pmp)
        if reflection is not None:
            onsets, traces = reflection.onsets, data.rows[reflection.rows]
            new = gather_picks(
                gather,
                traces,
                time_s=onsets.time_s.round(9),
                sigma_s=onsets.sigma_s,
                snr=onsets.snr,
                status=OK,
                phase="PmP",
            )
            new = new[~np.isin(traces, match_traces(gather, side[side.phase == "PmP"]))]
            found.append(new.replace(file=side.file[0], shot=side.shot[0]))
    return found
