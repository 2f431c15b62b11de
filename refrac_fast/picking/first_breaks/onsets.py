"""The onsets of the arrival that the search found, and their standard deviations."""

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.picking.conditioning import Cleaned
from refrac_fast.picking.first_breaks.search import Arrival
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.rows import Onsets
from refrac_fast.picking.timing.refinement import AHEAD, refine
from refrac_fast.picking.timing.wavelet import main_lobe_peaks

CORRELATED = "the wavelet looks like a correlated sweep's, so the picks mark the peak of its main lobe"
# Under this ratio of peak to noise, the network's time is better than the waveform's own.
FAINT_SNR = 3.0
# Analysts differ by about this share of a period on where a clear arrival starts.
SIGMA_FLOOR = 0.07
# A shear wave's onset is sought only so many periods ahead, where the P wave is not.
SHEAR_AHEAD = 0.3


def timed(spread: Spread, arrival: Arrival, rows: IntArray, shear: bool) -> Onsets:
    """On every trace of the spread; those not among `rows` keep the network's time."""
    found = np.array([arrival.time_s, np.hypot(arrival.sigma_s, SIGMA_FLOOR * arrival.period_s), arrival.snr])
    if not len(rows):
        return Onsets(*found)
    traces = Cleaned(spread.place_km, spread.samples, spread.spans, spread.start_s, spread.dt_s, arrival.period_s)
    if arrival.correlated and (peak_s := main_lobe_peaks(traces, rows, arrival.time_s[rows])) is not None:
        found[0, rows] = peak_s
        return Onsets(found[0], found[1], found[2], CORRELATED)
    own = refine(traces, rows, arrival.time_s[rows], SHEAR_AHEAD if shear else AHEAD)
    found[:, rows] = *_combined(own, arrival.time_s[rows], arrival.sigma_s[rows], arrival.period_s), own.snr
    return Onsets(found[0], found[1], found[2], own.note)


def _combined(own: Onsets, time_s: FloatArray, sigma_s: FloatArray, period_s: float) -> tuple[FloatArray, FloatArray]:
    """The waveform's opinion and the network's: the fainter the trace, the more of the second.

    Their difference adds to the sigma.
    """
    apart_s, faintness = time_s - own.time_s, 1 / (1 + (own.snr / FAINT_SNR) ** 2)
    variance = own.sigma_s**2 + np.sqrt(faintness) * sigma_s**2 + (apart_s / 2) ** 2 + (SIGMA_FLOOR * period_s) ** 2
    # The network takes a side lobe for the onset, so it has no say in the time of a zero-phase wavelet.
    return own.time_s if own.note else own.time_s + faintness * apart_s, np.sqrt(variance)
