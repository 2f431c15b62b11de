"""The Kalman recursion and first-break picking, as other tools do them."""

import numba
import numpy as np
from obspy import Stream, Trace
from obspy.signal import trigger
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

ORDER = 4


@numba.njit(fastmath=True, error_model="numpy")
def numba_distances(traces, start, dt, qa, qb, r):
    """The kernel's own structured recursion, trace by trace, with the order a constant."""
    m, out = ORDER, np.zeros(traces.shape)
    ga, gb = np.empty(m), np.empty(m)
    for n in range(len(traces)):
        y, a, b = traces[n], start[n].copy(), np.zeros(m)
        aa, ab, bb = 0.01 * np.eye(m), np.zeros((m, m)), qb * np.eye(m)
        for k in range(m, len(y)):
            for i in range(m):
                a[i] += dt * b[i]
                for j in range(i + 1, m):
                    before = ab[i, j]
                    ab[i, j] += dt * bb[i, j]
                    ab[j, i] += dt * bb[i, j]
                    aa[i, j] += dt * (before + ab[j, i])
                before = ab[i, i]
                ab[i, i] += dt * bb[i, i]
                aa[i, i] += dt * (before + ab[i, i]) + qa
                bb[i, i] += qb
            error, variance = y[k], r
            for i in range(m):
                first = second = 0.0
                for j in range(m):
                    first += aa[min(i, j), max(i, j)] * y[k - 1 - j]
                    second += ab[j, i] * y[k - 1 - j]
                ga[i], gb[i] = first, second
                error -= a[i] * y[k - 1 - i]
                variance += first * y[k - 1 - i]
            inverse = 1 / variance
            step = error * inverse
            out[n, k] = error * step
            for i in range(m):
                a[i] += ga[i] * step
                b[i] += gb[i] * step
                ka, kb = ga[i] * inverse, gb[i] * inverse
                for j in range(m):
                    ab[i, j] -= ka * gb[j]
                for j in range(i, m):
                    aa[i, j] -= ka * ga[j]
                    bb[i, j] -= kb * gb[j]
    return out


def statsmodels_distances(trace, start, dt, qa, qb, r):
    m = len(start)
    model, design = KalmanFilter(1, 2 * m), np.zeros((1, 2 * m, len(trace) - m))
    design[0, :m] = [trace[m - 1 - i : len(trace) - 1 - i] for i in range(m)]
    transition, drift = np.eye(2 * m) + dt * np.eye(2 * m, k=m), np.diag([qa] * m + [qb] * m)
    model.bind(trace[m:].copy())
    model["design"], model["transition"], model["selection"] = design, transition, np.eye(2 * m)
    model["state_cov"], model["obs_cov"] = drift, [[r]]
    model.initialize_known(
        np.r_[start, np.zeros(m)], transition @ np.diag([0.01] * m + [qb] * m) @ transition.T + drift
    )
    result = model.filter()
    return np.r_[np.zeros(m), result.forecasts_error[0] ** 2 / result.forecasts_error_cov[0, 0]]


def as_stream(gather):
    return Stream([Trace(np.nan_to_num(row), {"delta": gather.dt_s}) for row in gather.traces])


def filtered(stream, band_hz):
    return stream.filter("bandpass", freqmin=band_hz[0], freqmax=band_hz[1], corners=2)


def baer(trace, period, threshold=7):
    """The onset's sample. `period` is the wavelet's, in samples."""
    return trigger.pk_baer(
        trace.data, 1 / trace.stats.delta, period, 3 * period, threshold, 12, 5 * period, 5 * period
    )[0]


def sta_lta_aic(trace, period, threshold=7):
    ratio = trigger.recursive_sta_lta(trace.data, max(period // 2, 2), 8 * period)
    first = max(int((ratio >= min(threshold, ratio.max())).argmax()) - 3 * period, 0)
    return first + _aic(trace.data[first : first + 4 * period])


def aic(trace, period, threshold=7):
    """Up to the first sample that reaches the peak over the threshold, and one period more."""
    size = np.abs(trace.data)
    return _aic(trace.data[: int((size >= size.max() / threshold).argmax()) + period])


def _aic(samples):
    return 2 + int(np.nan_to_num(trigger.aic_simple(samples)[2:-2], nan=np.inf).argmin()) if len(samples) > 5 else 0
