"""Closing in on the first arrival: the network reads the whole record, then ever finer strips along what it found.

Each strip follows the earliest credible branch of the last, since a weak arrival shows only along its own curve
while a strong one shows anyhow. Probability that is left ahead of a strip is not forgotten: it is the
chance that what the strip shows is a later phase.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.picking.first_breaks.calibration import log_odds
from refrac_fast.picking.first_breaks.look import SWING_PERIODS, Course, Expectation, Look
from refrac_fast.picking.first_breaks.shear import end_of_precursor
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.first_breaks.tracking import ahead_of_leaps, extended
from refrac_fast.picking.first_breaks.view import Strip

# The cells in a period of the last strip, and at most in one of the strips before it.
FINE_CELLS, COARSE_CELLS = 12, 5
# A strip's cells are about this many times shorter than the last one's at most; so many strips reach any period.
MOST_ZOOM, MOST_STRIPS = 8, 3
# A strip along one branch hardly shows another that is so many of its cells later.
FAR_CELLS = 40
# A curve is confirmed if a closer look gives it this probability on average: a branch, over so many traces.
CONFIRMED, CONFIRMING_TRACES = 0.5, 9


@dataclass(frozen=True)
class Arrival:
    """The first break on each trace of a spread, however doubtful.

    signs: (traces, signs) of whether each time is right, for the calibration.
    sure: where the search itself holds its time more likely right than wrong.
    correlated: the log odds that the wavelet is a correlated sweep's.
    shot_s: about when the shot was, if that plainly was not at time 0.
    """

    time_s: FloatArray
    signs: FloatArray
    sure: BoolArray
    period_s: float
    correlated: float
    shot_s: float = 0.0


def find_arrival(spread: Spread, shear: bool, expected: Expectation | None = None) -> Arrival:
    if (faded_s := spread.end_of_start_up()) is not None:
        spread = _muted(spread, faded_s)
    if expected is not None:
        spread = _muted(spread, expected.earliest_s)
    by_clock = _search(spread, shear, expected, 0.0)
    if not (shot_s := spread.shot_time_s()):
        return by_clock
    # Ground roll can be loud late, and noise early, so the arrival itself must speak against the clock.
    shifted = _search(spread, shear, expected, shot_s)
    surer = max(by_clock, shifted, key=lambda each: each.sure.sum())
    return by_clock if any(spread.keeps_time(each.time_s, each.period_s) for each in (surer, shifted)) else shifted


def _search(spread: Spread, shear: bool, expected: Expectation | None, shot_s: float) -> Arrival:
    """For a shot at that time."""
    spread = replace(spread, start_s=spread.start_s - shot_s)
    expected = expected and replace(expected, time_s=expected.time_s - shot_s)
    arrival = close_in(spread, lambda strip: Look.at(spread, strip, shear, expected))
    if shear and (past_s := end_of_precursor(spread, arrival.time_s, arrival.period_s)) is not None:
        rest = _muted(spread, past_s)
        arrival = close_in(rest, lambda strip: Look.at(rest, strip, shear, expected))
    return replace(arrival, time_s=arrival.time_s + shot_s, shot_s=shot_s)


def close_in(spread: Spread, look_at: Callable[[Strip], Look]) -> Arrival:
    """From the whole record to the finest strip. If that shows no arrival, the rest of the record has its turn."""
    looks = _zoomed(look_at(Strip.whole_record(spread)), look_at)
    if looks[-1].course().share.mean() < CONFIRMED:
        again = _zoomed(looks[0].outside(looks[1].strip), look_at)
        looks = max(looks, again, key=lambda each: each[-1].course().share.mean())
        # The signs must tell what the first look thought before it was overruled.
        looks[0] = replace(looks[0], onset=looks[0].reading.onset)
    return _arrival(looks[-1], looks[:-1])


def _zoomed(first: Look, look_at: Callable[[Strip], Look]) -> list[Look]:
    looks = [first]
    for _ in range(MOST_STRIPS):
        looks.append(_closer(looks[-1], _coarse_step(looks[-1]), look_at))
        if looks[-1].strip.step <= MOST_ZOOM * _fine_step(looks[-1]):
            break
    return [*looks, _closer(looks[-1], _fine_step(looks[-1]), look_at)]


def _arrival(fine: Look, coarser: list[Look]) -> Arrival:
    """The finest look's times, and what every look thought of them."""
    course, period_s = fine.course(), fine.period_s
    from_s, until_s = course.time_s - SWING_PERIODS * period_s, course.time_s + SWING_PERIODS * period_s
    unrivalled = fine.chance_between(from_s, until_s)
    missed = np.max([look.chance_before(fine.strip.start_s) for look in coarser], axis=0)
    chances = [unrivalled, missed, course.share]
    for look in (coarser[0], coarser[-1], fine):
        earlier = look.chance_before(from_s - look.strip.cell_s)
        chances += [earlier, look.chance_before(until_s + look.strip.cell_s) - earlier]
    live = np.clip([look.reading.live for look in (coarser[0], coarser[-1], fine)], -8, 12)
    signs = np.vstack([log_odds(np.array(chances)), live, np.log(course.sigma_s / period_s)]).T
    correlated = np.mean([look.reading.typical(look.reading.correlated) for look in (coarser[-1], fine)])
    return Arrival(course.time_s, signs, unrivalled * (1 - missed) > 0.5, period_s, float(correlated))


def _fine_step(look: Look) -> int:
    return max(round(look.period_cells * look.strip.step / FINE_CELLS), 1)


def _coarse_step(look: Look) -> int:
    """Halfway to the fine step, but with two cells in a period at least, so that waveforms begin to show."""
    period, step = look.period_cells * look.strip.step, look.strip.step
    halfway = min(math.sqrt(step * period / FINE_CELLS), period / 2)
    return max(round(max(halfway, period / COARSE_CELLS, step / MOST_ZOOM)), 1)


def _closer(look: Look, step: int, look_at: Callable[[Strip], Look]) -> Look:
    """A look with cells of `step` samples.

    A branch that lies far ahead of the rest is followed to the end of its side: where it fades, the first
    arrival is lost. If the closer look confirms it nowhere, the search returns to the likeliest path.
    """
    spread, likeliest, path = look.spread, look.course(), look.earliest_path()
    early = likeliest if path is look.path else look.course(path)
    far_s = max(FAR_CELLS * step, 3 * look.strip.step) * spread.dt_s
    guide_s = look.guide_s(early)
    branch = (likeliest.time_s - early.time_s > far_s) | _ahead_of_leaps(spread, early, far_s)
    forked = [rows for rows in spread.sides if branch[rows].any()]
    if not forked:
        return look_at(Strip.along(spread, guide_s, step))

    time_s = early.time_s.copy()
    for rows in forked:
        branch_s = np.where(branch, time_s, np.nan)[rows]
        # Towards the shot a curve bends, and a straight line would pass ahead of arrivals that are plain. But
        # what comes later than the branch does further out is no first arrival, however plain.
        farther_s = np.fmin.accumulate(branch_s[::-1])[::-1]
        plain = (time_s[rows] < farther_s) & (early.share[rows] > CONFIRMED)
        time_s[rows] = np.minimum(time_s[rows], np.where(plain, np.inf, extended(spread.distance_km[rows], branch_s)))
    guide_s = look.guide_s(replace(early, time_s=time_s))
    closer = look_at(Strip.along(spread, guide_s, step))
    found = closer.course()
    # What the likeliest path already shows cannot vouch for a branch that leaves it.
    in_doubt = branch & ((path != look.path) | _ahead_of_leaps(spread, likeliest, far_s))
    support = _among_neighbours(found.share * in_doubt * (found.time_s < time_s + far_s / 2))
    if unconfirmed := [rows for rows in forked if support[rows].max() < CONFIRMED]:
        rows = np.concatenate(unconfirmed)
        guide_s[rows] = look.guide_s(likeliest)[rows]
        return look_at(Strip.along(spread, guide_s, step))
    return closer


def _ahead_of_leaps(spread: Spread, course: Course, least_s: float) -> BoolArray:
    ahead = np.full(len(spread), False)
    for rows in spread.sides:
        ahead[rows] = ahead_of_leaps(spread.distance_km[rows], course.time_s[rows], least_s)
    return ahead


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
