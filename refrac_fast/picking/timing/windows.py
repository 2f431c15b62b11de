"""Short stretches of each trace around an arrival, on a time scale set by the signal's period."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.kernels.picking import cutting, filtering
from refrac_fast.picking.conditioning import Cleaned, causal_band_pass

POINTS_PER_PERIOD = 32
# How far from its first guess a window can be asked for, in periods; the lead lets the filter settle.
LEAD_PERIODS, TAIL_PERIODS = 7.0, 4.0
# Low enough for a slow first swing to keep its shape; in dominant frequencies.
LOW_CUT = 0.1
# The noise before an arrival is measured over this many periods.
NOISE_PERIODS = 3.0
MAX_SNR = 1e4


def points(periods: float) -> int:
    return round(periods * POINTS_PER_PERIOD)


@dataclass(frozen=True)
class Excerpts:
    """Causally filtered samples (traces, samples) that start at `start_s`, the delay allowed for."""

    samples: FloatArray
    start_s: FloatArray
    dt_s: float
    period_s: float
    record_start_s: FloatArray

    @staticmethod
    def of(
        data: Cleaned, rows: IntArray, time_s: FloatArray, high_cut: float, tail: float = TAIL_PERIODS
    ) -> "Excerpts":
        """The traces `rows` around `time_s`, up to `high_cut` times the dominant frequency."""
        period = data.period_s / data.dt_s
        first = np.floor((time_s - data.start_s[rows]) / data.dt_s - LEAD_PERIODS * period)
        raw = cutting.cut(data.cleaned, rows, first, 1, int((LEAD_PERIODS + tail) * period) + 2)
        sections, delay = causal_band_pass(LOW_CUT / period, high_cut / period, 3)
        return Excerpts(
            filtering.decimate(raw, raw[:, 0].copy(), sections, 1),
            data.start_s[rows] + (first - delay) * data.dt_s,
            data.dt_s,
            data.period_s,
            data.start_s[rows] + data.spans[rows, 0] * data.dt_s,
        )

    @property
    def step_s(self) -> float:
        return self.period_s / POINTS_PER_PERIOD

    def around(self, time_s: FloatArray, before: int, after: int) -> FloatArray:
        """The points from `before` ahead of each time to `after` behind it, interpolated."""
        rows = np.arange(len(time_s))
        return cutting.cut(self.samples, rows, self._sample(time_s, before), self.step_s / self.dt_s, before + after)

    def _sample(self, time_s: FloatArray, before: int) -> FloatArray:
        return (time_s - self.start_s - before * self.step_s) / self.dt_s

    def first_recorded(self, time_s: FloatArray, before: int) -> IntArray:
        """The first point of `around(time_s, before, ...)` that lies within the record."""
        return (before + (self.record_start_s - time_s) / self.step_s).clip(0, before).astype(np.int64)

    def levels(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The noise's RMS before each time, and the peak in the period after it."""
        before = points(NOISE_PERIODS)
        quiet, first = before - 2, self._sample(time_s, before)
        energy, peak = cutting.levels(self.samples, first, self.step_s / self.dt_s, quiet, before, before + points(1))
        recorded = np.maximum(quiet - self.first_recorded(time_s, before), points(0.2))
        # Traces peak at 1. One that is flat here has as much noise as signal.
        return np.maximum(np.sqrt(energy / recorded), peak / MAX_SNR) + 1e-12, peak + 1e-12
