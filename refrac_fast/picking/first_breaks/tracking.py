"""The first arrival's path through one side of a gather."""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray, fill_before
from refrac_fast.kernels.picking import tracking
from refrac_fast.picking.conditioning import FASTEST_KM_S
from refrac_fast.picking.first_breaks.evidence import CAP, USUAL_TRACES

# Negative log probabilities of the path slipping a cell, taking the next slope, or any slope.
JITTER_COST, BEND_COST, KINK_COST = 1.8, 3.0, 8.0
# Noise alone pays for a path on about one side in e^this.
FALSE_ALARM_COST = 4.0
# Trial slopes in units of the side's typical time over offset: fine where refractions lie, coarse
# for the slow waves near the shot, and a few negative ones for topography.
SLOPES = np.concatenate([[-0.6, -0.35, -0.2, -0.1], np.arange(0, 1.3, 0.05), 1.3 * 1.15 ** np.arange(14)])
# A branch is earlier than the path, not the path's own front, if it leads by this many periods.
LEAD_PERIODS = 1.6
MOST_BRANCHES = 4
# An anchor outweighs any evidence, and holds the path within this many periods of itself.
ANCHOR_EVIDENCE, ANCHOR_PERIODS = 1e3, 0.3
# The kernel keeps two bytes a state. A larger side is tracked on every n-th trace.
MAX_STATES = 2**27


@dataclass(frozen=True)
class Side:
    """Evidence on traces ordered away from the shot. Cell c of trace j is at start_s[j] + c cell_s.

    latest_s: a time that the first arrival cannot be later than. anchor_s: a known time, or NaN.
    """

    evidence: Float32Array
    distance_km: FloatArray
    start_s: FloatArray
    latest_s: FloatArray
    anchor_s: FloatArray
    cell_s: float
    period_s: float

    def cell(self, time_s: FloatArray) -> IntArray:
        return np.clip(np.rint((time_s - self.start_s) / self.cell_s), 0, self.evidence.shape[1]).astype(np.int64)

    def every(self, stride: int) -> "Side":
        kept = (np.arange(len(self.start_s)) % stride == 0) | np.isfinite(self.anchor_s)
        arrays = ("evidence", "distance_km", "start_s", "latest_s", "anchor_s")
        return replace(self, **{name: getattr(self, name)[kept] for name in arrays})


def track_first_arrival(side: Side, velocity_km_s: tuple[float, float] | None = None) -> FloatArray:
    """The time on each trace of the earliest coherent arrival; NaN where there is none."""
    stride = int(side.cell(side.latest_s).sum() * len(SLOPES) // MAX_STATES) + 1
    if stride == 1:
        return _track(side, velocity_km_s)
    thinned = side.every(stride)
    return np.interp(side.distance_km, thinned.distance_km, _track(thinned, velocity_km_s))


def _track(side: Side, velocity_km_s: tuple[float, float] | None) -> FloatArray:
    """The strongest path is often a later phase. So what lies ahead of it is searched again, and
    wherever a branch is found there, the path is made to follow that."""
    count, cells = side.evidence.shape
    if velocity_km_s is None:
        slopes = SLOPES * _typical_slowness(side)
    else:
        slopes = np.geomspace(1 / velocity_km_s[1], 1 / velocity_km_s[0], len(SLOPES))
    line = np.rint((side.distance_km[:, None] * slopes - side.start_s[:, None]) / side.cell_s)
    shifts = np.clip(np.diff(line, axis=0, prepend=line[:1]), -cells, cells).astype(np.int32)
    # More traces on a side do not bring more bends, so each trace is less likely to have one.
    jitter, bend, kink = np.array([JITTER_COST, BEND_COST, KINK_COST]) + np.log(max(count / USUAL_TRACES, 0.5))

    def search(evidence: Float32Array, stop: IntArray, anchored: bool = False) -> IntArray:
        # Starting a path costs the log of the number of places to start one, so that noise alone
        # does not pay for it; but the few traces of a small gather must be able to.
        entry = min(np.log(1 + stop.sum() * len(slopes)) + FALSE_ALARM_COST, CAP * (1 + count / 2))
        # Between anchors the path may not break off for a louder phase.
        return tracking.best_path(
            evidence, stop, shifts, jitter, bend, kink, ANCHOR_EVIDENCE / 2 if anchored else entry
        )

    lead = round(LEAD_PERIODS * side.period_s / side.cell_s)
    limits = side.cell(side.latest_s)
    path = search(side.evidence, limits)
    possible = _without_impossible(side, path)
    for _ in range(MOST_BRANCHES):
        earlier = search(possible, np.maximum(path - lead + 1, 0))
        if (earlier < 0).all():
            break
        limits = np.where(earlier >= 0, earlier + lead // 2, limits)
        path = search(side.evidence, limits)
    # The path runs up to a period ahead of an onset. Anchors that it meets so have nothing to correct.
    late = np.where(path >= 0, side.start_s + path * side.cell_s - side.anchor_s, np.inf) / side.period_s
    late = late[np.isfinite(side.anchor_s)]
    if ((late < -1) | (late > ANCHOR_PERIODS)).any():
        # The earlier branches stand, unless an anchor behind the path says that they are false.
        if late.min() < -LEAD_PERIODS:
            limits = side.cell(side.latest_s)
        path = search(*_anchored(side, limits, lead), anchored=True)
    return np.where(path >= 0, side.start_s + path * side.cell_s, np.nan)


def _without_impossible(side: Side, path: IntArray) -> Float32Array:
    """No evidence for what would outrun any P wave, unless the path does: then the clock is wrong."""
    soonest = side.cell(side.distance_km / FASTEST_KM_S - side.period_s)
    if np.count_nonzero((path >= 0) & (path < soonest)) > 0.25 * np.count_nonzero(path >= 0):
        return side.evidence
    possible = side.evidence.copy()
    fill_before(possible, soonest, -CAP)
    return possible


def _anchored(side: Side, limits: IntArray, lead: int) -> tuple[Float32Array, IntArray]:
    """Evidence and limits that take the path through the anchors."""
    known = np.isfinite(side.anchor_s)
    cell = side.cell(np.where(known, side.anchor_s, 0))
    near = np.abs(np.arange(side.evidence.shape[1]) - cell[known, None]) * side.cell_s <= ANCHOR_PERIODS * side.period_s
    # First arrivals do not slow down with distance, so they do not run below the anchors' chords.
    chord = np.interp(side.distance_km, np.r_[0, side.distance_km[known]], np.r_[0, side.anchor_s[known]])
    evidence = side.evidence.copy()
    fill_before(evidence, side.cell(chord) - lead // 2, -CAP)
    evidence[known] = np.where(near, ANCHOR_EVIDENCE, -ANCHOR_EVIDENCE)
    return evidence, np.where(known, cell + lead, limits)


def _typical_slowness(side: Side) -> float:
    """Time over offset of each trace's first strong cell: the median over the traces."""
    strong = side.evidence >= np.minimum(side.evidence.max(axis=1, keepdims=True), CAP)
    time = side.start_s + strong.argmax(axis=1) * side.cell_s
    usable = (side.distance_km > 0) & (time > 0)
    if not usable.any():
        return side.period_s / max(side.distance_km[-1], 1e-9)
    return float(np.median(time[usable] / side.distance_km[usable]))
