"""First breaks of a whole gather.

The traces are put in order (spread.py), and the arrival is searched from coarse to fine (search.py). At each
look (look.py), a network (network.py) reads their band powers and Kalman distances (view.py), and a curve is
tracked through what it finds (tracking.py). What is known beforehand guides the search (guidance.py). The
onsets are then timed (onsets.py) and given a probability and a sigma (calibration.py), and those that cannot be
trusted are given up (verdict.py).
"""

from typing import Literal

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, medians
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks
from refrac_fast.picking.conditioning import FASTEST_KM_S
from refrac_fast.picking.first_breaks import guidance, verdict
from refrac_fast.picking.first_breaks.look import Expectation
from refrac_fast.picking.first_breaks.onsets import timed
from refrac_fast.picking.first_breaks.search import find_arrival
from refrac_fast.picking.first_breaks.spread import live_spread, slant_distances
from refrac_fast.picking.first_breaks.verdict import Breaks
from refrac_fast.picking.first_breaks.water import crosses_water, is_water_wave
from refrac_fast.picking.rows import gather_picks
from refrac_fast.picking.threshold import threshold_breaks

Limits = tuple[float, float]
MISTIMED = "the traces beside the source put the shot"


def pick_first_breaks(
    gather: Gather,
    *,
    picker: Literal["track", "threshold"] = "track",
    band_hz: Limits | None = None,
    velocity_km_s: Limits | None = None,
    offset_km: Limits | None = None,
    anchors: Picks | None = None,
    wave: Literal["P", "S"] = "P",
) -> Picks:
    """The first arrival on every trace, with its standard deviation or the reason that it has no time.

    Parameters
    ----------
    gather : Gather
    picker : {"track", "threshold"}
        "track" follows the arrival through the gather; "threshold" is the published rule, trace by trace.
    band_hz : (float, float), optional
        A pass band to apply first.
    velocity_km_s : (float, float), optional
        Limits on the arrival's apparent velocity ("track" only).
    offset_km : (float, float), optional
        Limits on the absolute offset; other traces get the status "excluded".
    anchors : Picks, optional
        First arrivals that are known, matched by trace number or else by offset. They are kept as they
        are, and the tracked arrival passes through them.
    wave : {"P", "S"}
        "S" picks the shear arrival, behind any weaker P ("track" only).

    Returns
    -------
    Picks
        One row a trace, in the gather's order, with times in s. The phase is "P" or "S", or "Pw" where
        the direct water wave comes first.

    Examples
    --------
    >>> import numpy as np
    >>> import refrac_fast as rf
    >>> gather = rf.synthetic_gather(rf.LayeredModel([30], [6.0, 8.0]), np.arange(6.0, 200, 6))
    >>> rf.pick_first_breaks(gather).time_s[:3].round(1).tolist()
    [1.0, 2.0, 3.0]
    """
    breaks = find_breaks(gather, picker, band_hz, velocity_km_s, offset_km, anchors, wave)
    return as_picks(gather, breaks, wave)


def find_breaks(
    gather: Gather,
    picker: str = "track",
    band_hz: Limits | None = None,
    velocity_km_s: Limits | None = None,
    offset_km: Limits | None = None,
    anchors: Picks | None = None,
    wave: str = "P",
    expected: Expectation | None = None,
) -> Breaks:
    """As `pick_first_breaks`, but with any times before the shot, which a late trigger leaves.

    expected: what other shots predict on each trace of the gather.
    """
    check_options(picker, band_hz, velocity_km_s, offset_km, wave)
    _check_gather(gather, band_hz)
    known = guidance.anchored_breaks(gather, anchors, wave)
    wanted, shear = _within_offsets(gather, offset_km), wave == "S"
    if picker == "threshold":
        return threshold_breaks(gather, wanted, band_hz).overruled_by(known)

    spread, lengths = live_spread(gather, wanted)
    breaks = Breaks.unpicked(lengths)
    if len(spread):
        spread = spread.band_passed(band_hz) if band_hz else spread
        prior = expected.on(spread.rows) if expected else guidance.from_velocity(spread, velocity_km_s)
        arrival = find_arrival(spread, shear, prior)
        if corrected := guidance.from_anchors(spread, arrival, known, prior):
            arrival = find_arrival(spread, shear, corrected)
        candidates = timed(spread, arrival, shear)
        breaks = verdict.judged(breaks, spread, arrival, candidates, velocity_km_s)
    return breaks.overruled_by(known)


def _within_offsets(gather: Gather, offset_km: Limits | None) -> BoolArray:
    nearest, farthest = offset_km or (0, np.inf)
    return (np.abs(gather.offset_km) >= nearest) & (np.abs(gather.offset_km) <= farthest)


def as_picks(gather: Gather, breaks: Breaks, wave: str = "P") -> Picks:
    """The rows of the gather's picks, named, with the warnings that they call for. Its samples are not looked at."""
    distance_km = slant_distances(gather)
    breaks = breaks.after_the_shot(distance_km)
    warnings = [*gather.warnings, *clock_warning(distance_km, breaks.time_s)]
    if (breaks.status == "excluded").all():
        reach_km = np.abs(gather.offset_km).max()
        warnings.append(f"no trace lies within the offsets asked for, which are in km; these reach {reach_km:.3g} km")
    if breaks.note:
        warnings.append(breaks.note)
    if breaks.shot_s:
        warnings.append(
            f"{MISTIMED} at about {1e3 * breaks.shot_s:+.0f} ms, not at 0; unless depths are missing or the times are "
            "reduced, the trigger is wrong: give --time-shift, or pick the whole line with --fix-triggers"
        )
    picks = gather_picks(
        gather,
        slice(None),
        time_s=breaks.time_s.round(9),
        sigma_s=breaks.sigma_s,
        snr=breaks.snr,
        status=breaks.status,
        phase=wave,
        warnings=tuple(warnings),
    )
    if wave == "P" and crosses_water(gather).any():
        return picks.replace(phase=np.where(is_water_wave(gather, picks), "Pw", "P"))
    return picks


def check_options(
    picker: str, band_hz: Limits | None, velocity_km_s: Limits | None, offset_km: Limits | None, wave: str = "P"
) -> None:
    if picker not in ("track", "threshold"):
        raise InputError(f"there is no picker '{picker}'; choose track or threshold")
    if wave not in ("P", "S"):
        raise InputError(f"there is no wave '{wave}'; choose P or S")
    if wave == "S" and picker == "threshold":
        raise InputError("the threshold picker cannot tell a shear wave from the P wave ahead of it; choose track")
    for name, limits in (("band", band_hz), ("velocity", velocity_km_s)):
        if limits is not None and not 0 < limits[0] < limits[1] < np.inf:
            raise InputError(f"the {name} limits are {limits}; give two positive numbers, the lower first")
    if offset_km is not None and not 0 <= offset_km[0] < offset_km[1]:
        raise InputError(f"the offset limits are {offset_km}; give two distances from the shot, the nearer first")


def _check_gather(gather: Gather, band_hz: Limits | None) -> None:
    name = gather.file or "the gather"
    if band_hz and band_hz[0] >= 0.4 / gather.dt_s:
        raise InputError(f"{name}: the band starts near or past the Nyquist frequency; lower it")
    if not gather.offset_km.any() and not np.ptp(gather.receiver_z_km - gather.source_z_km):
        raise InputError(f"{name}: every offset is 0; give the positions with --geometry")


def clock_warning(offset_km: FloatArray, time_s: FloatArray) -> list[str]:
    """A warning if the far first arrivals are faster than any rock."""
    known = np.isfinite(time_s) & (offset_km != 0)
    distance, time = np.abs(offset_km[known]), time_s[known]
    if len(distance) < 4:
        return []
    far = distance >= np.sort(distance)[3 * len(distance) // 4]
    if medians(time[far] / distance[far]) > 1 / FASTEST_KM_S:
        return []
    return [
        f"the first arrivals travel faster than {FASTEST_KM_S:g} km/s; if the times are reduced, "
        "give the velocity with --reduced-by, and otherwise check the shot time and the offsets' unit"
    ]
