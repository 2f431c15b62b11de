"""A later arrival's onset, from the rise of its envelope.

The onset itself is lost in coda, and past the critical angle a reflection's phase turns, so no swing can be trusted.
The envelope is the same for any phase. Its rise lags the onset by a time that belongs to the source, and that is
measured on first arrivals.
"""

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.rows import Onsets

POINTS_A_PERIOD = 16
# In periods about the expected onset: what is cut out, where the coda is measured, and where the peak may be.
WINDOW, CODA, PEAK = (-4.0, 4.0), (-3.0, -0.5), (-0.33, 1.2)
# The rise is timed at this share of the way from the coda to the peak.
LEVEL = 0.6
# The lag is measured on first arrivals this many times above their noise, if there are so many. Else it is, in periods:
CLEAR_SNR, FEWEST_CLEAR, USUAL_LAG = 3.0, 3, 0.15
# A pick's standard deviation in periods: at best, and the part that goes with 1 / SNR.
SIGMA_FLOOR, SIGMA_CODA = 0.12, 0.5


def rise_onsets(
    data: Conditioned, rows: IntArray, near_s: FloatArray, first_rows: IntArray, first_s: FloatArray
) -> Onsets:
    """On the traces `rows`, close to the times `near_s`. The traces `first_rows` have first arrivals at `first_s`."""
    first_rise_s, first_snr = _rise(data, first_rows, first_s)
    lags_s = (first_rise_s - first_s)[first_snr > CLEAR_SNR]
    lag_s = np.median(lags_s) if len(lags_s) >= FEWEST_CLEAR else USUAL_LAG * data.period_s
    rise_s, snr = _rise(data, rows, near_s)
    return Onsets(rise_s - lag_s, data.period_s * np.hypot(SIGMA_FLOOR, SIGMA_CODA / np.maximum(snr, 1)), snr)


def _rise(data: Conditioned, rows: IntArray, near_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """When each envelope last crosses LEVEL ahead of its peak, and that peak over the coda."""
    start_s, step_s = near_s + WINDOW[0] * data.period_s, data.period_s / POINTS_A_PERIOD
    start = (start_s - data.cell_start_s[rows]) / data.cell_s
    envelope = _envelope(cutting.cut(data.banded, rows, start, step_s / data.cell_s, _point(WINDOW[1])))
    traces, points = np.arange(len(rows)), np.arange(envelope.shape[1])

    top = _point(PEAK[0]) + envelope[:, _point(PEAK[0]) : _point(PEAK[1])].argmax(axis=1)
    peak = envelope[traces, top]
    coda = np.median(envelope[:, _point(CODA[0]) : _point(CODA[1])], axis=1)
    excess = envelope - (coda + LEVEL * (peak - coda))[:, None]
    last_below = np.where((excess < 0) & (points < top[:, None]), points, 0).max(axis=1, initial=0)
    before, after = excess[traces, last_below], excess[traces, last_below + 1]
    between = (-before / np.maximum(after - before, 1e-30)).clip(0, 1)
    return start_s + (last_below + between) * step_s, peak / np.maximum(coda, 1e-6 * peak + 1e-30)


def _point(periods: float) -> int:
    return round((periods - WINDOW[0]) * POINTS_A_PERIOD)


def _envelope(windows: FloatArray) -> FloatArray:
    """The size of the analytic signal, which has the positive frequencies alone."""
    return 2 * np.abs(np.fft.ifft(np.fft.rfft(windows), windows.shape[1]))
