"""One shot: record section or picks -> phases -> crustal model."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import TextArray, sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import FIRST_ARRIVALS, OK, TRACE_COLUMNS, Picks
from refrac_fast.moho.ground import Ground, settle_ground
from refrac_fast.moho.naming import name_first_arrivals, revise_names
from refrac_fast.moho.priors import prior_named
from refrac_fast.moho.results import ShotResult
from refrac_fast.picking.conditioning import condition
from refrac_fast.picking.first_breaks.picker import clock_warning, pick_first_breaks
from refrac_fast.picking.first_breaks.verdict import NO_ARRIVAL, UNCERTAIN
from refrac_fast.picking.later_phases.detectors import DETECTORS, detect_pmp
from refrac_fast.picking.later_phases.guide import Guide
from refrac_fast.picking.later_phases.pmp import search_pmp
from refrac_fast.picking.later_phases.trials import NEAREST_PMP_KM
from refrac_fast.picking.rows import gather_picks, match_traces
from refrac_fast.pipeline.interpretation import interpret_side
from refrac_fast.pipeline.shallow import is_short, layered_sides
from refrac_fast.tomography.hung.surface import Surface, as_surface

METHODS = ("joint", "single-layer")
PMP_CHOICES = ("search", *DETECTORS, "none")
# PmP is sought on traces whose first break has one of these statuses: it can be plain where that is too weak.
SEARCHED = (OK, NO_ARRIVAL, UNCERTAIN)


def process_shot(
    data: Gather | Picks,
    seed: int = 0,
    *,
    picks: Picks | None = None,
    method: Literal["joint", "single-layer"] = "joint",
    prior: str = "auto",
    pmp: str = "search",
    surface: Surface | ArrayLike | None = None,
) -> ShotResult:
    """Find the crust under each side of one shot, or of one ocean-bottom instrument.

    The first breaks are picked and named, PmP is sought behind them, water and relief are taken off the times,
    and a crust is fitted to each side. Its intervals allow for what one shot cannot map: the Moho's dip and
    relief, and cover and velocities that change along the spread.

    Parameters
    ----------
    data : Gather or Picks
        One shot gather or receiver gather, or its picks.
    seed : int
        Seed of the random numbers.
    picks : Picks, optional
        With a gather, picks to use instead of the automatic first breaks. PmP is searched from them, on every
        trace for which they have no PmP row.
    method : {"joint", "single-layer"}
        "joint" fits Pg, PmP and Pn with gradient layers; "single-layer" fits a hyperbola to PmP.
    prior : str
        The crustal type: "global", "orogen", "shield", "arc", "rift", "extended", "marine", "oceanic", or "flat"
        for none. "auto" is "marine" where the sensors show water, and "global" elsewhere.
    pmp : str
        "search", along trial curves; a detector, "amplitude", "energy", "skewness" or "kurtosis"; or "none".
    surface : array_like, optional
        The ground or sea floor, as rows of (x, z) or a pair of arrays, in km with z down from the datum.
        By default it comes from the headers and the sensors.

    Returns
    -------
    ShotResult
        The named picks, and a SideResult for each side, in km, s and km/s.

    Examples
    --------
    >>> import numpy as np
    >>> import refrac_fast as rf
    >>> gather = rf.synthetic_gather(rf.LayeredModel([15, 15], [6.0, 6.7, 8.1]), np.arange(4.0, 241, 4))
    >>> (side,) = rf.process_shot(gather, surface=[(0, -1.0), (240, -1.0)]).sides
    >>> round(side.moho_depth_km.value), round(side.moho_z_km.value)
    (30, 29)
    """
    check_choices(method, prior, pmp)
    gather = data if isinstance(data, Gather) else None
    picks, warnings = _usable_picks(data, picks)
    placed, ground, assumed = settle_ground(picks, gather, None if surface is None else as_surface(surface))
    warnings = list(dict.fromkeys(warnings + assumed))
    if is_short(picks) and not ground.at_sea:
        return ShotResult(picks, layered_sides(picks, seed, warnings))
    crust = prior_named(prior, ground.at_sea)

    given = picks.phase
    picks = _renamed(picks, placed, lambda side: name_first_arrivals(side, ground))
    if gather is not None and pmp != "none":
        picks = Picks.concatenate([picks, *_reflections(gather, placed.replace(phase=picks.phase), ground, pmp)])
    placed = ground.placed(picks)
    if not np.isin(given, ("Pg", "Pn")).any():
        picks = _renamed(picks, placed, lambda side: revise_names(side, ground, crust))
    placed = placed.replace(phase=picks.phase)
    results = [
        interpret_side(placed[rows], ground, side, method, prior, seed, warnings)
        for side, rows in sides(picks.offset_km).items()
    ]
    return ShotResult(picks, tuple(results))


def _renamed(picks: Picks, placed: Picks, name: Callable[[Picks], TextArray]) -> Picks:
    """The picks with the phases that `name` gives to each side of `placed`, which is they with their depths."""
    phase = picks.phase.astype(object)
    for rows in sides(picks.offset_km).values():
        phase[rows] = name(placed[rows])
    return picks.replace(phase=phase)


def _usable_picks(data: Gather | Picks, picks: Picks | None) -> tuple[Picks, list[str]]:
    """The one shot's picks, made if none are given, and what is wrong with them."""
    if isinstance(data, Gather):
        picks = pick_first_breaks(data) if picks is None else picks
    elif picks is None:
        picks = data
    else:
        raise InputError("picks= goes with a gather; pass picks alone as the first argument")
    if len(picks.by_shot()) != 1:
        raise InputError(f"the picks are of {len(picks.by_shot())} shots; process each of picks.by_shot()")
    picks = without_impossible_times(_with_ends_of(data, picks) if isinstance(data, Gather) else picks)
    first_s = np.where(np.isin(picks.phase, FIRST_ARRIVALS), picks.time_s, np.nan)
    warnings = [*data.warnings, *picks.warnings, *clock_warning(picks.offset_km, first_s)]
    if unknown := sorted(set(picks.phase[picks.ok].tolist()) - {*FIRST_ARRIVALS, "PmP", "Pw"}):
        warnings.append(f"picks of the phases {', '.join(unknown[:8])} are not used; only P, Pg, Pn and PmP are")
    return picks, warnings


def _with_ends_of(gather: Gather, picks: Picks) -> Picks:
    """Picks that lack the depths which their gather has take the positions of their traces."""
    if picks.source_z_km.any() or picks.receiver_z_km.any():
        return picks
    if not (gather.source_z_km.any() or gather.receiver_z_km.any()):
        return picks
    rows = match_traces(gather, picks)
    return picks.replace(**{name: getattr(gather, name)[rows] for name in TRACE_COLUMNS if name != "trace"})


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


def _reflections(gather: Gather, picks: Picks, ground: Ground, pmp: str) -> list[Picks]:
    """New PmP rows for each side, on the traces for which `picks` have none."""
    data = condition(gather)[0] if np.abs(gather.offset_km).max() >= NEAREST_PMP_KM else None
    if data is None:
        return []
    blank = np.full(len(data.rows), np.nan)
    traces = gather_picks(gather, data.rows, time_s=blank, sigma_s=blank, snr=blank, status=OK, phase="PmP")
    placed, found = ground.placed(traces), []
    for name, rows in sides(picks.offset_km).items():
        side = picks[rows]
        # Also the traces that the picks do not mention, but not those that they rule out.
        ruled_out = match_traces(gather, side[~np.isin(side.status, SEARCHED) & (side.phase != "PmP")])
        live = np.flatnonzero((data.offset_km * (-1 if name == "left" else 1) > 0) & ~np.isin(data.rows, ruled_out))
        live = live[np.argsort(np.abs(data.offset_km[live]), kind="stable")]
        if not len(live) or (guide := Guide.of(side, ground, live, placed[live])) is None:
            continue
        if reflection := search_pmp(data, guide) if pmp == "search" else detect_pmp(data, guide, pmp):
            onsets, on = reflection.onsets, data.rows[reflection.rows]
            new = gather_picks(
                gather,
                on,
                time_s=onsets.time_s.round(9),
                sigma_s=onsets.sigma_s,
                snr=onsets.snr,
                status=OK,
                phase="PmP",
            )
            new = new[~np.isin(on, match_traces(gather, side[side.phase == "PmP"]))]
            found.append(new.replace(file=side.file[0], shot=side.shot[0]))
    return found
