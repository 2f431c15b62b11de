"""First breaks of a whole gather."""

from typing import Literal

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import FIRST_ARRIVALS, OK, Picks
from refrac_fast.picking.conditioning import FASTEST_KM_S, FEWEST_SAMPLES, Conditioned, condition
from refrac_fast.picking.first_breaks import evidence
from refrac_fast.picking.first_breaks.presence import carry_on, has_arrival
from refrac_fast.picking.first_breaks.refinement import Onsets, refine
from refrac_fast.picking.first_breaks.threshold import threshold_onsets
from refrac_fast.picking.first_breaks.tracking import Side, track_first_arrival
from refrac_fast.picking.noise import whitened_power
from refrac_fast.picking.rows import gather_picks, match_traces

Limits = tuple[float, float]
# Any two bursts of noise lie on a line.
FEWEST_COHERENT = 3


def pick_first_breaks(
    gather: Gather,
    *,
    picker: Literal["track", "threshold"] = "track",
    band_hz: Limits | None = None,
    velocity_km_s: Limits | None = None,
    offset_km: Limits | None = None,
    anchors: Picks | None = None,
) -> Picks:
    """The first arrival on every trace: one row a trace, in the gather's order.

    picker: "track" follows the arrival through the gather; "threshold" is the published rule,
        trace by trace.
    band_hz: the pass band, instead of the one found from the data.
    velocity_km_s: limits on the arrival's apparent velocity ("track" only).
    offset_km: limits on the absolute offset; other traces get the status "excluded".
    anchors: first arrivals that are known, matched by trace number or else by offset. They are
        kept as they are, and the tracked arrival passes through them.
    """
    check_options(picker, band_hz, velocity_km_s, offset_km)
    if band_hz and band_hz[0] >= 0.4 / gather.dt_s:
        raise InputError(f"{gather.file}: the band starts near or past the Nyquist frequency; lower it")
    distance = np.abs(gather.offset_km)
    wanted = (
        np.full(len(gather), True) if offset_km is None else (distance >= offset_km[0]) & (distance <= offset_km[1])
    )
    data, lengths = condition(gather, wanted, band_hz)
    return pick_conditioned(gather, data, lengths, picker, velocity_km_s, anchors)


def check_options(picker: str, band_hz: Limits | None, velocity_km_s: Limits | None, offset_km: Limits | None) -> None:
    if picker not in ("track", "threshold"):
        raise InputError(f"there is no picker '{picker}'; choose track or threshold")
    for name, limits in (("band", band_hz), ("velocity", velocity_km_s)):
        if limits is not None and not 0 < limits[0] < limits[1] < np.inf:
            raise InputError(f"the {name} limits are {limits}; give two positive numbers, the lower first")
    if offset_km is not None and not 0 <= offset_km[0] < offset_km[1]:
        raise InputError(f"the offset limits are {offset_km}; give two distances from the shot, the nearer first")


def pick_conditioned(
    gather: Gather,
    data: Conditioned | None,
    lengths: IntArray,
    picker: str = "track",
    velocity_km_s: Limits | None = None,
    anchors: Picks | None = None,
) -> Picks:
    """`data` and `lengths` are what `condition` gave for the gather."""
    if not gather.offset_km.any():
        raise InputError(f"{gather.file or 'the gather'}: every offset is 0; give the positions with --geometry")
    time, sigma, snr = np.full((3, len(gather)), np.nan)
    anchor_s, anchor_sigma_s = _anchor_times(gather, anchors)
    warnings = list(gather.warnings)
    if data is not None:
        if picker == "threshold":
            rows, onsets = np.arange(len(data.rows)), threshold_onsets(data)
        else:
            rows, onsets = _tracked_onsets(data, velocity_km_s, anchor_s[data.rows])
        picked = data.rows[rows]
        time[picked], sigma[picked], snr[picked] = onsets.time_s, onsets.sigma_s, onsets.snr
        warnings += [onsets.note] * bool(onsets.note)
        # An arrival that was under way when the record began has no onset in it.
        begun_s = data.start_s + data.spans[:, 0] * data.dt_s
        time[data.rows[(time[data.rows] < begun_s + data.dt_s) & (begun_s > data.period_s / 2)]] = np.nan
        ended_s = data.start_s + data.spans[:, 1] * data.dt_s
        time[data.rows[time[data.rows] > ended_s - data.period_s / 4]] = np.nan
        if velocity_km_s:
            time[time < np.abs(gather.offset_km) / velocity_km_s[1] - data.period_s / 2] = np.nan
    # Filtering can move the onset beside the shot to just before it.
    time = np.where(time > 0, time, np.where((gather.offset_km == 0) & np.isfinite(time), 0.0, np.nan))
    anchored = np.isfinite(anchor_s)
    time = np.where(anchored, anchor_s, time)
    status = np.select(
        [np.isfinite(time), lengths < 0, lengths == 0, lengths < FEWEST_SAMPLES],
        [OK, "excluded", "dead", "too_short"],
        "no_arrival",
    )
    return gather_picks(
        gather,
        slice(None),
        time_s=time.round(9),
        sigma_s=np.where(anchored & np.isfinite(anchor_sigma_s), anchor_sigma_s, sigma),
        snr=np.where(np.isfinite(time), snr, np.nan),
        status=status,
        phase="P",
        warnings=(*warnings, *clock_warning(gather.offset_km, time)),
    )


def clock_warning(offset_km: FloatArray, time_s: FloatArray) -> list[str]:
    """A warning if the far first arrivals are faster than any rock."""
    known = np.isfinite(time_s) & (offset_km != 0)
    distance, time = np.abs(offset_km[known]), time_s[known]
    far = distance >= np.quantile(distance, 0.75) if known.sum() >= 4 else np.full(len(time), False)
    if not far.any() or np.median(time[far] / distance[far]) > 1 / FASTEST_KM_S:
        return []
    return [
        f"the first arrivals travel faster than {FASTEST_KM_S:g} km/s; if the times are reduced, "
        "give the velocity with --reduced-by, and otherwise check the shot time and the offsets' unit"
    ]


def _anchor_times(gather: Gather, anchors: Picks | None) -> tuple[FloatArray, FloatArray]:
    time, sigma = np.full((2, len(gather)), np.nan)
    if anchors is not None:
        given = anchors[anchors.ok & np.isin(anchors.phase, FIRST_ARRIVALS)]
        rows = match_traces(gather, given)
        time[rows], sigma[rows] = given.time_s, given.sigma_s
    return time, sigma


def _tracked_onsets(data: Conditioned, velocity_km_s: Limits | None, anchor_s: FloatArray) -> tuple[IntArray, Onsets]:
    from scipy.ndimage import maximum_filter1d

    power = whitened_power(data)
    scores, boost = evidence.first_break_scores(data, power, velocity_km_s[1] if velocity_km_s else np.inf)
    loudest_s = data.cell_start_s + np.array([np.abs(row).argmax() for row in data.banded]) * data.cell_s
    path_s = np.full(len(data.rows), np.nan)
    for rows in sides(data.offset_km).values():
        side = Side(
            evidence.log_likelihood_ratio(scores[rows], boost[rows], evidence.weakest_lift(len(rows))),
            np.abs(data.offset_km[rows]),
            data.cell_start_s[rows],
            # No first arrival comes after the loudest moment of every trace around it.
            maximum_filter1d(loudest_s[rows], 9) + 2 * data.period_s,
            anchor_s[rows],
            data.cell_s,
            data.period_s,
        )
        path_s[rows] = track_first_arrival(side, velocity_km_s)
    tracked = np.isfinite(path_s)
    path_s = carry_on(data.offset_km, path_s)
    rows = np.flatnonzero(np.isfinite(path_s))
    if len(rows):
        rows = rows[has_arrival(data, power, scores, rows, path_s[rows], tracked[rows])]
    if len(rows) < min(FEWEST_COHERENT, len(data.rows) / 2):
        rows = rows[:0]
    return rows, refine(data, rows, path_s[rows]) if len(rows) else Onsets(*np.empty((3, 0)))
