"""Closing in on the first arrival: the network reads the whole record, then ever finer strips along what it found.

Each strip follows the earliest credible branch of the last, since a weak arrival shows only along its own curve
while a strong one shows anyhow. Probability that is left ahead of a strip is not forgotten: it is the
chance that what the strip shows is a later phase.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.picking.first_breaks.look import Expectation, Look
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.first_breaks.tracking import extended
from refrac_fast.picking.first_breaks.view import CELLS, GUIDE_CELL, Strip, peak_over_noise

# The cells in a period of the last strip, and at most in one of the strips before it.
FINE_CELLS, COARSE_CELLS = 12, 5
# A strip's cells are about this many times shorter than the last one's at most; so many strips reach any period.
MOST_ZOOM, MOST_STRIPS = 8, 3
# The timing finds an onset that lies within so many periods of the arrival's time.
CAPTURE_PERIODS = 0.75
# A branch is confirmed if a closer look gives it this probability, on average over so many traces.
CONFIRMED, CONFIRMING_TRACES = 0.5, 9


@dataclass(frozen=True)
class Arrival:
    """The first break on each trace of a spread, however doubtful.

    sigma_s: the standard deviation of the time, if it is on the right swing.
    doubt: the probability that it is not. live: the log odds that the trace recorded the shot.
    shot_s: about when the shot was, if that plainly was not at time 0.
    """

    time_s: FloatArray
    sigma_s: FloatArray
    doubt: FloatArray
    live: FloatArray
    snr: FloatArray
    period_s: float
    correlated: bool
    shot_s: float = 0.0


def find_arrival(spread: Spread, shear: bool, expected: Expectation | None = None) -> Arrival:
    shot_s = spread.shot_time_s()
    if expected is not None:
        spread, expected = _muted(spread, expected.earliest_s), replace(expected, time_s=expected.time_s - shot_s)
    spread = replace(spread, start_s=spread.start_s - shot_s)
    arrival = close_in(spread, lambda strip: Look.at(spread, strip, shear, expected))
    return replace(arrival, time_s=arrival.time_s + shot_s, shot_s=shot_s)


def close_in(spread: Spread, look_at: Callable[[Strip], Look]) -> Arrival:
    look, missed = look_at(Strip.whole_record(spread)), np.zeros(len(spread))
    for _ in range(MOST_STRIPS):
        look, missed = _closer(look, _coarse_step(look), missed, look_at)
        if look.strip.step <= MOST_ZOOM * _fine_step(look):
            break
    fine, missed = _closer(look, _fine_step(look), missed, look_at)
    course, capture_s = fine.course(), CAPTURE_PERIODS * fine.period_s
    return Arrival(
        time_s=course.time_s,
        sigma_s=course.sigma_s,
        doubt=1 - fine.chance_between(course.time_s - capture_s, course.time_s + capture_s) * (1 - missed),
        live=(look.reading.live + fine.reading.live) / 2,
        snr=peak_over_noise(fine.image, fine.strip.cell(spread, course.time_s), fine.period_cells),
        period_s=fine.period_s,
        correlated=fine.reading.typical(fine.reading.correlated) > 0,
    )


def _fine_step(look: Look) -> int:
    return max(round(look.period_cells * look.strip.step / FINE_CELLS), 1)


def _coarse_step(look: Look) -> int:
    """Halfway to the fine step, but with two cells in a period at least, so that waveforms begin to show."""
    period, step = look.period_cells * look.strip.step, look.strip.step
    halfway = min(math.sqrt(step * period / FINE_CELLS), period / 2)
    return max(round(max(halfway, period / COARSE_CELLS, step / MOST_ZOOM)), 1)


def _closer(look: Look, step: int, missed: FloatArray, look_at: Callable[[Strip], Look]) -> tuple[Look, FloatArray]:
    """A look with cells of `step` samples, and the chance by now that an earlier arrival has been missed.

    If a branch is so early that the strip leaves out the likeliest path, it is followed to the end of its side:
    where it fades, the first arrival is lost. If it is nowhere confirmed, the search returns to the likeliest path.
    """
    spread = look.spread
    likeliest_s, early = look.course().time_s, look.course(look.earliest_path())
    guide_s = look.guide_s(early)
    apart = likeliest_s - early.time_s > 0.75 * (CELLS - GUIDE_CELL) * step * spread.dt_s
    forked = [rows for rows in look.tracker.sides if apart[rows].any()]
    for rows in forked:
        branch_s = np.where(apart, early.time_s, np.nan)[rows]
        guide_s[rows] = np.minimum(look.guide_s(early)[rows], extended(spread.distance_km[rows], branch_s))
    closer = look_at(Strip.along(spread, guide_s, step))

    found = closer.course()
    support = _among_neighbours(found.share * apart * (found.time_s < likeliest_s - 2 * closer.period_s))
    unconfirmed = [rows for rows in forked if support[rows].max() < CONFIRMED]
    if unconfirmed:
        rows = np.concatenate(unconfirmed)
        guide_s[rows] = look.guide_s(look.course())[rows]
        closer = look_at(Strip.along(spread, guide_s, step))
    return closer, np.maximum(missed, look.chance_between(-np.inf, closer.strip.start_s(spread)))


def _among_neighbours(values: FloatArray) -> FloatArray:
    padded = np.pad(values, CONFIRMING_TRACES // 2, mode="symmetric")
    return np.convolve(padded, np.full(CONFIRMING_TRACES, 1 / CONFIRMING_TRACES), "valid")


def _muted(spread: Spread, earliest_s: FloatArray) -> Spread:
    start, stop = spread.spans.T
    first = np.clip((earliest_s - spread.start_s) / spread.dt_s, start, stop - 1).astype(np.int64)
    samples = spread.samples.copy()
    for row in np.flatnonzero(first > start).tolist():
        samples[row, : first[row]] = samples[row, first[row]]
    return replace(spread, samples=samples, spans=np.column_stack([first, stop]))
