"""A reflection among the curves that a model allows, on one side of a gather.

Evidence is summed along each curve, and along the same curves made later, which show what coda alone gives. The
curves only say where to look: a trace gets a pick if it and its neighbours show an arrival, and is timed on its own.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray, robust_spread
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.later_phases.behind import SCORE_RANGE
from refrac_fast.picking.later_phases.pmp import Reflection
from refrac_fast.picking.later_phases.rise import rise_onsets
from refrac_fast.picking.rows import Onsets

# In periods: a reflection cannot be told from the first arrival until this far behind it, nor this near another wave.
BEHIND_FIRST, APART = 1.3, 0.8
# The curves that stand for coda are later by so many periods.
LATER_PERIODS = (2.0, 12.0)
# The curves together must make the evidence this many times likelier than coda does.
LEAST_ODDS = 2000.0
# A reflection may show on a part of the side only: down to this share of it, and this many traces.
SHORTEST_SHARE, FEWEST_TRACES = 0.25, 5
# A trace is picked if it has the first of these scores, and so many around it have the second on average.
SHOWN_SCORE, SHARED_SCORE, NEIGHBOURS = 2.0, 2.2, 7
# An onset further than this many periods from its curve is some other wave's.
FURTHEST_PERIODS = 0.7


@dataclass(frozen=True)
class Expected:
    """What a model says of one side's traces, which are the conditioned `rows`, in order of offset.

    curves_s: (curves, traces), the reflection in each model allowed. first_s: the first arrival. last_s: after this,
    slow waves drown everything. head_s: the head wave that leaves the reflection, where it has; else NaN.
    others_s: (waves, traces), other arrivals and their multiples.
    bounces_s: (2, traces), the delay of a multiple in the water at the source and at the receiver; NaN on land.
    direct_is_first: the head wave has not overtaken. is_steep: the offset is too short for any head wave.
    clear_rows, clear_s: any of the gather's traces on which a direct wave is picked, and its onsets there.
    """

    rows: IntArray
    curves_s: FloatArray
    first_s: FloatArray
    last_s: FloatArray
    head_s: FloatArray
    others_s: FloatArray
    bounces_s: FloatArray
    direct_is_first: BoolArray
    is_steep: BoolArray
    clear_rows: IntArray
    clear_s: FloatArray


def guided_reflection(data: Conditioned, scores: Float32Array, expected: Expected) -> Reflection | None:
    """`scores` are those of `later_scores`. None if the traces show no reflection."""
    if len(expected.rows) < FEWEST_TRACES:
        return None
    evidence = _evidence(data, scores, expected)
    later_s = data.period_s * np.linspace(*LATER_PERIODS, len(expected.curves_s))[:, None]
    along, in_coda = (_along(data, expected.rows, evidence, expected.curves_s + lag_s) for lag_s in (0, later_s))
    strength, usual = _strength(along), _strength(in_coda)
    significance = np.maximum(strength - np.median(usual), 0) / max(robust_spread(usual - np.median(usual)), 1)
    if np.mean(np.exp(np.minimum(significance**2 / 2, 100))) < LEAST_ODDS:
        return None
    best_s = expected.curves_s[(strength + _strength(along, whole=True)).argmax()]
    curve_s = _primary(data, expected, evidence, best_s)
    shown = _shown(_along(data, expected.rows, evidence, curve_s))
    if np.sum(shown & _is_unmistakable(data, expected, curve_s)) < FEWEST_TRACES:
        return None
    return _timed(data, expected, curve_s, shown)


def _evidence(data: Conditioned, scores: Float32Array, expected: Expected) -> Float32Array:
    """The traces' scores, with NaN in each cell that another wave explains."""
    rows, period_s = expected.rows, data.period_s
    time_s = (data.cell_start_s[rows, None] + data.cell_s * np.arange(scores.shape[1])).astype(np.float32)
    evidence = scores[rows].clip(*SCORE_RANGE)
    evidence -= _copies_of_first(evidence, time_s - expected.first_s[:, None], data.cell_s)
    hidden = (time_s < (expected.first_s + BEHIND_FIRST * period_s)[:, None]) | (time_s > expected.last_s[:, None])
    # A head wave is weaker than the first arrival ahead of it, so what is louder there is the reflection.
    head_s = np.where(_is_louder(data, rows, expected.head_s, expected.first_s), np.nan, expected.head_s)
    for other_s in (*expected.others_s, head_s):
        hidden |= np.abs(time_s - other_s[:, None].astype(np.float32)) < APART * period_s
    recorded = np.arange(scores.shape[1]) < data.cell_spans[rows, 1:]
    return np.where(recorded & ~hidden, evidence, np.float32(np.nan))


def _primary(data: Conditioned, expected: Expected, evidence: Float32Array, curve_s: FloatArray) -> FloatArray:
    """The curve one bounce in the water earlier, if most of the traces that show this one show that too.

    Under shallow water the reflection's own multiple passes for a deeper Moho, and the model may allow only that.
    """
    shown = _shown(_along(data, expected.rows, evidence, curve_s))
    slack_s = data.period_s * np.linspace(-0.5, 0.5, 5)[:, None]
    for bounce_s in expected.bounces_s:
        apart = shown & (bounce_s > (BEHIND_FIRST + 0.5) * data.period_s)
        if apart.sum() < FEWEST_TRACES:
            continue
        earlier_s = curve_s - np.nan_to_num(bounce_s) + slack_s
        along = _along(data, expected.rows, evidence, earlier_s)
        best = _strength(along[:, apart], whole=True).argmax()
        if _shown(along[best])[apart].mean() > 0.5:
            return earlier_s[best]
    return curve_s


def _is_unmistakable(data: Conditioned, expected: Expected, curve_s: FloatArray) -> BoolArray:
    """Where an arrival on the curve can be nothing but the reflection, even if the model is wrong.

    Behind Pn it might be Pg. Behind Pg it might be Pn, unless it is too steep or too loud for that.
    """
    return expected.direct_is_first & (expected.is_steep | _is_louder(data, expected.rows, curve_s, expected.first_s))


def _copies_of_first(evidence: Float32Array, after_first_s: FloatArray, cell_s: float) -> Float32Array:
    """The score that most traces have at one delay behind their first arrival: a bubble, or a basin's multiple."""
    delay = np.rint(after_first_s / cell_s).astype(np.int64)
    cells = (np.arange(evidence.shape[1]) - delay[:, :1]).clip(0, evidence.shape[1] - 1)
    common = np.maximum(np.median(np.take_along_axis(evidence, cells, axis=1), axis=0), 0)
    return common[delay.clip(0, len(common) - 1)]


def _is_louder(data: Conditioned, rows: IntArray, time_s: FloatArray, than_s: FloatArray) -> BoolArray:
    """On each trace with its neighbours, by the peak in the period and a half after each time."""
    from scipy.ndimage import median_filter

    def peak(start_s: FloatArray) -> FloatArray:
        cells = ((start_s - data.cell_start_s[rows]) / data.cell_s).astype(np.int64)[:, None] + np.arange(
            data.cells(1.5)
        )
        return np.abs(data.banded[rows[:, None], cells.clip(0, data.banded.shape[1] - 1)]).max(axis=1)

    return median_filter(peak(np.nan_to_num(time_s)) > peak(than_s), NEIGHBOURS, mode="nearest")


def _along(data: Conditioned, rows: IntArray, evidence: Float32Array, curves_s: FloatArray) -> Float32Array:
    cells = np.rint((curves_s - data.cell_start_s[rows]) / data.cell_s).astype(np.int64)
    return evidence[np.arange(len(rows)), cells.clip(0, evidence.shape[1] - 1)]


def _strength(along: Float32Array, whole: bool = False) -> FloatArray:
    """Each curve's summed score over the root of its count: on all the traces, or on the stretch where it is best."""
    sums, counts = (
        np.pad(np.cumsum(part, axis=1), ((0, 0), (1, 0))) for part in (np.nan_to_num(along), ~np.isnan(along))
    )
    edges = np.linspace(0, along.shape[1], 2 if whole else round(2 / SHORTEST_SHARE) + 1).astype(int)
    start, stop = (edges[ends] for ends in np.triu_indices(len(edges), 1 if whole else 2))
    return (
        (sums[:, stop] - sums[:, start]) / np.sqrt(np.maximum(counts[:, stop] - counts[:, start], FEWEST_TRACES))
    ).max(axis=1)


def _shown(scores: Float32Array) -> BoolArray:
    from scipy.ndimage import uniform_filter1d

    total, seen = (
        uniform_filter1d(part, NEIGHBOURS, mode="constant") for part in (np.nan_to_num(scores), 1.0 * ~np.isnan(scores))
    )
    return (scores >= SHOWN_SCORE) & (total >= SHARED_SCORE * np.maximum(seen, 0.6))


def _timed(data: Conditioned, expected: Expected, curve_s: FloatArray, shown: BoolArray) -> Reflection | None:
    rows, curve_s = expected.rows[shown], curve_s[shown]
    onsets = rise_onsets(data, rows, curve_s, expected.clear_rows, expected.clear_s)
    near = np.abs(onsets.time_s - curve_s) < FURTHEST_PERIODS * data.period_s
    kept = Onsets(onsets.time_s[near], onsets.sigma_s[near], onsets.snr[near])
    return Reflection(rows[near], kept) if near.any() else None
