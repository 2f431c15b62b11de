"""What the user knows beforehand, as an expectation for the search: a limit on velocity, or a few anchors."""

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import FIRST_ARRIVALS, OK, Picks
from refrac_fast.picking.first_breaks.look import Expectation
from refrac_fast.picking.first_breaks.search import Arrival
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.first_breaks.verdict import NO_ARRIVAL, Breaks
from refrac_fast.picking.rows import match_traces

# In periods: an anchor this near the arrival found agrees with it, and one within the second is on the same phase.
SAME_SWING, SAME_PHASE = 0.3, 2.5
# In periods: how well an anchor fixes its neighbour's time, and what each further trace adds.
ANCHOR_WIDTH, WIDTH_A_TRACE = 0.1, 0.04
# A first arrival strays from the chord between two anchors by about this share of the time to the nearer.
BEND_SHARE = 0.04


def anchored_breaks(gather: Gather, anchors: Picks | None, wave: str) -> Breaks:
    time_s, sigma_s, snr = np.full((3, len(gather)), np.nan)
    if anchors is not None:
        # A table with no phase column reads as P.
        phases = (*FIRST_ARRIVALS, "Pw") if wave == "P" else ("P", "S", "Sg", "Sn")
        given = anchors[anchors.ok & np.isin(anchors.phase, phases)]
        rows = match_traces(gather, given)
        time_s[rows], sigma_s[rows] = given.time_s, given.sigma_s
    return Breaks(time_s, sigma_s, snr, np.where(np.isfinite(time_s), OK, NO_ARRIVAL))


def from_velocity(spread: Spread, velocity_km_s: tuple[float, float] | None) -> Expectation | None:
    if velocity_km_s is None:
        return None
    soonest_s = spread.distance_km / velocity_km_s[1]
    # An arrival at the very limit needs some noise ahead of it to be seen.
    return Expectation(soonest_s, np.full(len(spread), np.inf), np.where(soonest_s > 0, 0.97 * soonest_s, -np.inf))


def from_anchors(spread: Spread, found: Arrival, anchors: Breaks, prior: Expectation | None) -> Expectation | None:
    """Where to search again, on each side whose anchors contradict the arrival `found`; None if none do."""
    anchor_s = anchors.time_s[spread.rows]
    miss = np.abs(anchor_s - found.time_s) / found.period_s
    contradicts = np.isfinite(anchor_s) & ((miss > SAME_SWING) | ~found.sure)
    if not contradicts.any():
        return None
    time_s, width_s = found.time_s.copy(), np.full(len(spread), np.inf)
    for rows in spread.sides:
        if contradicts[rows].any():
            time_s[rows], width_s[rows] = _through_anchors(
                spread.distance_km[rows], anchor_s[rows], found.time_s[rows], found.sure[rows], found.period_s
            )
    # What was found far ahead of the anchors is no arrival, and must not be seen again.
    earliest_s = time_s - 2 * width_s - SAME_PHASE * found.period_s
    return Expectation(time_s, width_s, earliest_s if prior is None else np.maximum(earliest_s, prior.earliest_s))


def _through_anchors(
    distance_km: FloatArray, anchor_s: FloatArray, found_s: FloatArray, sure: BoolArray, period_s: float
) -> tuple[FloatArray, FloatArray]:
    """One side's expected times and their widths; its traces are ordered away from the shot."""
    place, known = np.arange(len(anchor_s)), np.flatnonzero(np.isfinite(anchor_s))
    nearest = known[np.rint(np.interp(place, known, np.arange(len(known)))).astype(np.int64)]
    width_s = period_s * (ANCHOR_WIDTH + WIDTH_A_TRACE * np.abs(place - nearest))

    # Where the phase found is the anchors', its curve has the right shape, and only needs moving.
    shift_s = (anchor_s - found_s)[known]
    other_phase = (np.abs(shift_s) > SAME_PHASE * period_s) | ~sure[known]
    shaped = np.interp(place, known, other_phase) == 0
    moved_s = found_s + np.interp(place, known, shift_s)

    # Elsewhere, chords join the shot and the anchors, and the last runs on.
    node_km, node_s = np.r_[0, distance_km[known]], np.r_[0, anchor_s[known]]
    slowness = (node_s[-1] - node_s[-2]) / max(node_km[-1] - node_km[-2], 1e-12)
    beyond_s = max(slowness, 0) * np.maximum(distance_km - node_km[-1], 0)
    chord_s = np.interp(distance_km, node_km, node_s) + beyond_s
    # Before the first anchor and past the last, the slope is only a guess.
    share = np.where((place < known[0]) | (place > known[-1]), 6 * BEND_SHARE, BEND_SHARE)
    bend_s = share * np.abs(chord_s - anchor_s[nearest])
    return np.where(shaped, moved_s, chord_s), np.where(shaped, width_s, width_s + bend_s)
