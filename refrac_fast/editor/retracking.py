"""First arrivals near a new anchor.

The picker chooses the branch. But it times each onset from many traces together, so beside an anchor on another swing
of the same arrival it may keep its own choice. The anchor's waveform is therefore also followed from trace to trace, by
correlation. That drifts, so it is believed only if it soon comes back to the picker's times or to another anchor,
and makes the curve smoother.
"""

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import OK, TRACE_COLUMNS, Picks
from refrac_fast.editor.samples import arrival_frequency
from refrac_fast.picking.first_breaks.picker import pick_first_breaks

# The waveform that is followed lies between these times from the pick, in periods.
WINDOW_PERIODS = (-0.5, 1.0)
# It is sought this many periods either way from where it is expected: too few to skip a cycle.
SEARCH_PERIODS = 0.35
STEPS_IN_PERIOD = 40
# Traces are compared in this band, in multiples of the arrivals' frequency.
BAND = (0.5, 2.0)
# A trace that correlates less than this keeps the picker's time.
LEAST_CORRELATION = 0.5
# Times within this many periods are on the same swing.
SAME_SWING_PERIODS = 0.15
# The waveform has come back to the picker's times when it is on their swing for this many traces in a row.
REJOINED_TRACES = 2
# It is lost after so many traces in a row that correlate poorly, or after so many in all.
MOST_POOR, MOST_TRACES = 4, 60
# The expected moveout is the median over so many traces each way.
MOVEOUT_TRACES = 4
# The share of each new trace in the waveform, which changes along the line.
RENEWAL = 0.3


def retrack(gather: Gather, rows: IntArray, anchors: Picks, anchor: int) -> Picks:
    """First arrivals of the gather's traces `rows`, which are in order along the line and hold the new `anchor`."""
    columns = {name: getattr(gather, name)[rows] for name in ("start_s", *TRACE_COLUMNS)}
    part = Gather(
        gather.traces[rows], gather.dt_s, gather.offset_km[rows], file=gather.file, shot=gather.shot, **columns
    )
    picks = pick_first_breaks(part, anchors=anchors[np.isin(anchors.trace, part.trace)])
    frequency_hz = arrival_frequency(part, picks.time_s) if len(picks) == len(part) else None
    if frequency_hz is None:
        return picks
    start, time_s = rows.tolist().index(anchor), picks.time_s.copy()
    anchored = np.isin(part.trace, anchors.trace)
    for outwards in (np.arange(start, len(part)), np.arange(start, -1, -1)):
        followed = _follow_waveform(part, outwards, picks.time_s, anchored, 1 / frequency_hz)
        trial_s = time_s.copy()
        trial_s[list(followed)] = np.round(list(followed.values()), 7)
        both = outwards[np.isfinite(time_s[outwards])]
        if _roughness(part.offset_km[both], trial_s[both]) <= _roughness(part.offset_km[both], time_s[both]):
            time_s = trial_s
    sigma_s = np.where(picks.ok, picks.sigma_s, picks.sigma_s[start])
    return picks.replace(time_s=time_s, sigma_s=sigma_s, status=np.where(np.isfinite(time_s), OK, picks.status))


def _follow_waveform(
    gather: Gather, outwards: IntArray, picked_s: FloatArray, anchored: np.ndarray, period_s: float
) -> dict[int, float]:
    """The times that differ from the picker's, on the traces after outwards[0]; none unless they rejoin it."""
    from scipy.signal import butter

    band = butter(2, np.minimum(np.array(BAND) * gather.dt_s / period_s, [0.4, 0.45]), "band", fs=1, output="sos")
    window_s = period_s * np.arange(*WINDOW_PERIODS, 1 / STEPS_IN_PERIOD)
    lags_s = period_s * np.arange(-SEARCH_PERIODS, SEARCH_PERIODS, 1 / STEPS_IN_PERIOD)
    last, last_s = outwards[0], picked_s[outwards[0]]
    waveform = _unit_windows(gather, last, band, last_s + window_s)
    found: dict[int, float] = {}
    poor = rejoined = 0
    for row in outwards[1:MOST_TRACES].tolist():
        if gather.offset_km[row] * gather.offset_km[last] <= 0 or poor == MOST_POOR:
            break
        expected_s = last_s + _slope(gather, picked_s, row) * (gather.offset_km[row] - gather.offset_km[last])
        trials = _unit_windows(gather, row, band, expected_s + lags_s[:, None] + window_s)
        if not trials.any():
            continue
        correlation = trials @ waveform / max(float(np.linalg.norm(waveform)), 1e-12)
        best = int(correlation.argmax())
        if correlation[best] < LEAST_CORRELATION or expected_s + lags_s[best] <= 0:
            poor += 1
            continue
        last, last_s, poor = row, expected_s + lags_s[best], 0
        waveform += RENEWAL * (trials[best] - waveform)
        if abs(last_s - picked_s[row]) <= SAME_SWING_PERIODS * period_s:
            rejoined += 1
            if anchored[row] or rejoined == REJOINED_TRACES:
                return found
        elif anchored[row]:
            break
        else:
            found[row], rejoined = float(last_s), 0
    return {}


def _roughness(offset_km: FloatArray, time_s: FloatArray) -> float:
    """The sum of the squared changes of slope."""
    run_km, rise_s = np.diff(offset_km), np.diff(time_s)
    return float((np.diff(rise_s[run_km != 0] / run_km[run_km != 0]) ** 2).sum())


def _slope(gather: Gather, picked_s: FloatArray, row: int) -> float:
    """Of the picker's times around a trace, in s/km; 0 where it has too few."""
    near = np.arange(max(row - MOVEOUT_TRACES, 0), min(row + MOVEOUT_TRACES + 1, len(gather)))
    near = near[np.isfinite(picked_s[near]) & (gather.offset_km[near] * gather.offset_km[row] > 0)]
    run_km, rise_s = np.diff(gather.offset_km[near]), np.diff(picked_s[near])
    return float(np.median(rise_s[run_km != 0] / run_km[run_km != 0])) if run_km.any() else 0.0


def _unit_windows(gather: Gather, row: int, band: FloatArray, time_s: FloatArray) -> FloatArray:
    """The filtered trace at these times, with a mean of 0 and a norm of 1 along the last axis; zeros if flat."""
    from scipy.signal import sosfiltfilt

    trace = np.nan_to_num(gather.traces[row])
    trace = sosfiltfilt(band, trace - trace[0], padlen=0)
    sample = (time_s - gather.start_s[row]) / gather.dt_s
    values = np.interp(sample, np.arange(len(trace)), trace)
    values -= values.mean(axis=-1, keepdims=True)
    norm = np.linalg.norm(values, axis=-1, keepdims=True)
    return values / np.where(norm > 0, norm, 1)
