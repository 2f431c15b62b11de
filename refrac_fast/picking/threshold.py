"""The published first-break rule: each trace on its own (Melo 2007, 2.3.6 and 2.3.7)."""

import numpy as np

from refrac_fast.core.arrays import BoolArray
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import OK
from refrac_fast.kernels.picking import onset_rules
from refrac_fast.picking.conditioning import Conditioned, condition
from refrac_fast.picking.first_breaks.verdict import NO_ARRIVAL, Breaks, within_record
from refrac_fast.picking.noise import Noise, kalman_distances
from refrac_fast.picking.rows import Onsets

# Chi-squared with one degree of freedom, at 95 %.
THRESHOLD = 3.84
# A spike does not stay over the threshold for this share of a window of so many periods.
SUSTAINED_SHARE, WINDOW_PERIODS = 0.8, 1.5


def threshold_breaks(gather: Gather, wanted: BoolArray, band_hz: tuple[float, float] | None) -> Breaks:
    data, lengths = condition(gather, wanted, band_hz)
    breaks = Breaks.unpicked(lengths)
    if data is None:
        return breaks
    onsets = _onsets_alone(data)
    shown = within_record(onsets.time_s, data.start_s, data.spans, data.dt_s, data.period_s)
    return breaks.with_onsets(data.rows, onsets, np.where(shown, OK, NO_ARRIVAL), data.period_s)


def _onsets_alone(data: Conditioned) -> Onsets:
    """The first cell after the shot from which the Kalman distance stays high; NaN where none does."""
    time_s = data.cell_start_s[:, None] + np.arange(data.banded.shape[1]) * data.cell_s
    noise = Noise.of(data.banded, data)
    distances = kalman_distances(data, noise) * (time_s > -data.cell_s)
    data.keep_recorded(distances, 0)
    window = data.cells(WINDOW_PERIODS)
    cell = onset_rules.first_sustained(distances, THRESHOLD, window, SUSTAINED_SHARE)
    rows = np.arange(len(cell))
    after = np.minimum(np.maximum(cell, 0)[:, None] + np.arange(window), distances.shape[1] - 1)
    snr = np.abs(data.banded[rows[:, None], after]).max(axis=1) / (np.sqrt(noise.power) + 1e-12)
    # The onset lies somewhere in the cell before the first high one, or further back when it is weak.
    sigma_s = np.hypot(data.cell_s / 2, data.period_s / np.maximum(snr, 1))
    return Onsets(np.where(cell >= 0, time_s[rows, cell] - data.cell_s / 2, np.nan), sigma_s, snr)
