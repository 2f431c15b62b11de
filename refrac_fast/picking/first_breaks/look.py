"""One look at a gather: the network's reading of a strip, with what else is known, and the curves through it."""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray
from refrac_fast.kernels.picking import chances
from refrac_fast.picking.conditioning import FASTEST_KM_S
from refrac_fast.picking.first_breaks import network
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.first_breaks.tracking import Tracker, smoothed
from refrac_fast.picking.first_breaks.view import CELLS, Strip, picture

# Probability within so many periods of a path is of the same swing.
SWING_PERIODS = 0.5
# Past this distance, in km, a refraction leads the wave through the deepest sea, whose velocity is under the second.
PAST_WATER_WAVE_KM, WATER_KM_S = 15.0, 1.6
# The odds that the clock or the offsets are so wrong that an arrival seems to break those limits.
WRONG_HEADER_ODDS = 0.05
_CELL = np.arange(CELLS)


@dataclass(frozen=True)
class Expectation:
    """Where something other than the trace puts its first break; infinite widths where nothing does.

    earliest_s: what comes before this is not looked at.
    """

    time_s: FloatArray
    width_s: FloatArray
    earliest_s: FloatArray

    def on(self, rows: IntArray) -> "Expectation":
        return Expectation(self.time_s[rows], self.width_s[rows], self.earliest_s[rows])


@dataclass(frozen=True)
class Course:
    """The mean, the standard deviation and the total of each trace's probability near a path."""

    time_s: FloatArray
    sigma_s: FloatArray
    share: FloatArray


@dataclass(frozen=True)
class Look:
    """onset: (traces, CELLS), the probability that the first break is in each cell. path: its likeliest cells."""

    spread: Spread
    strip: Strip
    reading: network.Reading
    period_cells: float
    onset: Float32Array
    tracker: Tracker
    path: IntArray
    shear: bool

    @staticmethod
    def at(
        spread: Spread, strip: Strip, shear: bool, expected: Expectation | None, weights: network.Weights | None = None
    ) -> "Look":
        reading = network.read(picture(spread, strip, shear), weights)
        period_cells = reading.typical(reading.period_cells)
        onset = _within_reason(reading.onset, spread, strip, period_cells)
        if expected is not None:
            onset = _as_expected(onset, strip, expected)
        tracker = Tracker.of(spread, strip, strip.time_s(onset.argmax(axis=1)))
        path = tracker.likeliest(onset, _reach(period_cells / 2))
        return Look(spread, strip, reading, period_cells, onset, tracker, path, shear)

    @property
    def period_s(self) -> float:
        return self.period_cells * self.strip.cell_s

    def outside(self, strip: Strip) -> "Look":
        """As if the first breaks could not lie in another strip."""
        first, last = self.strip.cell(strip.start_s), self.strip.cell(strip.time_s(CELLS))
        onset = self.onset * ((first[:, None] > _CELL) | (last[:, None] < _CELL))
        onset /= onset.sum(axis=1, keepdims=True) + np.float32(1e-3)
        return replace(self, onset=onset, path=self.tracker.likeliest(onset, _reach(self.period_cells / 2)))

    def course(self, path: IntArray | None = None) -> Course:
        cell, sigma, share = chances.near_path(
            self.onset, self.path if path is None else path, _reach(self.period_cells)
        )
        return Course(self.strip.time_s(cell), sigma * self.strip.cell_s, share)

    def earliest_path(self) -> IntArray:
        """The likeliest path, save that it keeps to any credible branch ahead: a first arrival is often the weaker."""
        reach = _reach(self.period_cells)
        stop = np.maximum(self.path - 2 * reach, 0)
        if self.shear or (branch := self.tracker.credible(self.onset, reach, stop)).max() < 0:
            return self.path
        stop = np.where(branch < 0, CELLS, np.minimum(branch + reach + 1, stop))
        return self.tracker.likeliest(self.onset, _reach(self.period_cells / 2), stop)

    def guide_s(self, course: Course) -> FloatArray:
        """A smooth curve along the course, straightest where that is least sure."""
        return smoothed(course.time_s, course.sigma_s / np.sqrt(course.share + 1e-3), self.spread, self.period_s)

    def chance_before(self, time_s: FloatArray) -> FloatArray:
        """That each first break lies in the strip, and no later than its time."""
        return chances.up_to(self.onset, self.strip.cell(time_s))

    def chance_between(self, earliest_s: FloatArray, latest_s: FloatArray) -> FloatArray:
        """That each first break lies between two times. What is spread thin is no rival, and counts for less."""
        first, last = self.strip.cell(earliest_s), self.strip.cell(latest_s)
        return chances.unrivalled(self.onset, _reach(self.period_cells), first, last)


def _reach(period_cells: float) -> int:
    return max(round(SWING_PERIODS * period_cells), 1)


def _within_reason(onset: Float32Array, spread: Spread, strip: Strip, period_cells: float) -> Float32Array:
    """Less the crew's feet ahead of the shot, and the water wave far from it: neither can be a first arrival."""
    soonest = strip.cell(spread.distance_km / FASTEST_KM_S) - period_cells - 1
    latest = np.where(spread.distance_km > PAST_WATER_WAVE_KM, strip.cell(spread.distance_km / WATER_KM_S), np.inf)
    if soonest.max() <= 0 and latest.min() >= CELLS:
        return onset
    return chances.discounted(onset, soonest, latest, WRONG_HEADER_ODDS)


def _as_expected(onset: Float32Array, strip: Strip, expected: Expectation) -> Float32Array:
    """By Bayes's rule. No cell is held impossible, so that a firm expectation prevails."""
    width = np.maximum(expected.width_s / strip.cell_s, 1)
    centre = strip.cell(expected.time_s)
    prior = np.exp(-0.5 * np.minimum(((_CELL - centre[:, None]) / width[:, None]) ** 2, 50))
    inside = (onset + 1e-6) * prior
    beyond = np.where((centre < 0) | (centre >= CELLS), 1, prior[:, [0, -1]].max(axis=1))
    outside = np.maximum(1 - onset.sum(axis=1), 0) * beyond
    return (inside / (inside.sum(axis=1) + outside)[:, None]).astype(np.float32)
