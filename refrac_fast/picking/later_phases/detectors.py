"""The four published PmP detectors, trace by trace (Melo 2007, 4.3.3). They always find something."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refrac_fast.core.arrays import FloatArray
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.later_phases.behind import SEPARATION_PERIODS
from refrac_fast.picking.later_phases.guide import Guide
from refrac_fast.picking.later_phases.pmp import Reflection
from refrac_fast.picking.later_phases.trials import FEWEST_TRACES
from refrac_fast.picking.rows import Onsets
from refrac_fast.picking.timing.windows import POINTS_PER_PERIOD, Excerpts, points

# The traces searched, in critical distances, and the window about the Pn line, in s.
OFFSETS, WINDOW_S = (0.9, 1.4), (-0.3, 1.0)
# The crust's mean velocity over Pg's, to place the critical distance.
MEAN_OVER_PG = 1.06
# The moments need a stretch of coda ahead of the arrival; in periods.
MOMENT_PERIODS = 4.0
SIGMA_PERIODS = 0.4


def _moment(order: int) -> Callable[[FloatArray], FloatArray]:
    def statistic(samples: FloatArray) -> FloatArray:
        windows = sliding_window_view(samples, points(MOMENT_PERIODS), axis=1)
        centred = windows - windows.mean(axis=2, keepdims=True)
        power = centred * centred
        moment = np.vecdot(power, power if order == 4 else centred) / windows.shape[2]
        # An arrival that is leaving the window raises the moments as much as one that is entering.
        entering = power.argmax(axis=2) >= windows.shape[2] - POINTS_PER_PERIOD
        return entering * np.abs(moment) / (power.mean(axis=2) ** (order / 2) + 1e-300)

    return statistic


# Each gives its statistic for the windows that end at the last points of the samples.
DETECTORS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "amplitude": np.abs,
    "energy": lambda samples: sliding_window_view(samples**2, POINTS_PER_PERIOD, axis=1).sum(axis=2),
    "skewness": _moment(3),
    "kurtosis": _moment(4),
}


def detect_pmp(data: Conditioned, guide: Guide, detector: str) -> Reflection | None:
    """The statistic's peak behind the extrapolated Pn line, near the critical distance.

    A peak lags its onset. The lag is measured on the first arrivals, and taken off.
    """
    pg, pn, x = guide.profile.pg, guide.profile.pn, guide.distance_km
    if pg is None or pn is None or pg.slowness_s_km / MEAN_OVER_PG <= pn.slowness_s_km:
        return None
    critical_km = pn.intercept_s * pn.slowness_s_km / ((pg.slowness_s_km / MEAN_OVER_PG) ** 2 - pn.slowness_s_km**2)
    opens_s = pn.time_s(x) + guide.ground_s + WINDOW_S[0]
    chosen = (x >= OFFSETS[0] * critical_km) & (x <= OFFSETS[1] * critical_km)
    chosen &= opens_s >= guide.first_s + SEPARATION_PERIODS * data.period_s
    if chosen.sum() < FEWEST_TRACES:
        return None
    rows, first_s = guide.rows[chosen], guide.first_s[chosen]

    def peak_s(start_s: FloatArray, periods: float) -> FloatArray:
        cut = Excerpts.of(data, rows, start_s, 2.0, periods + 1)
        values = DETECTORS[detector](cut.around(start_s, points(MOMENT_PERIODS), points(periods)))
        return start_s + values[:, -points(periods) :].argmax(axis=1) * cut.step_s

    time_s = peak_s(opens_s[chosen], min(np.ptp(WINDOW_S) / data.period_s + 1, 40))
    time_s -= np.median(peak_s(first_s, 1.5) - first_s)
    noise, peak = Excerpts.of(data, rows, time_s, 2.0).levels(time_s)
    return Reflection(rows, Onsets(time_s, np.full(len(rows), SIGMA_PERIODS * data.period_s), peak / noise))
