"""The time of each trace's first sample: from the delay, or from the clocks that some dialects keep.

PASSCAL's PH5 writes both of those dialects, and never sets the delay.
"""

from collections.abc import Mapping

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.waveforms.headers import Headers
from refrac_fast.io.waveforms.segy.fields import CLOCK_PARTS

# The unit of each dialect's fractions of a second.
_FRACTION_S = {"usgs": 1e-6, "passcal": 1e-3}
# The delay holds whole milliseconds, so it agrees with the clocks if it is this close.
_SAME_TIME_S = 2e-3
_NOT_REDUCED = 1


def apply_dialect_times(headers: Headers, dialect: str, values: Mapping[str, FloatArray]) -> None:
    """`headers.start_s` comes in as the delay."""
    if dialect not in _FRACTION_S:
        return
    delayed = headers.start_s.any()
    shift_s = np.zeros(len(headers))
    if dialect == "usgs":
        shift_s = np.where(values["reduction_flag"] == _NOT_REDUCED, 0, values["reduction_shift"] / 1000)
    headers.start_s = headers.start_s + shift_s
    rows = headers.rows()
    trace_s, shot_s = (_clock_s(values, whose, _FRACTION_S[dialect]) for whose in ("trace", "shot"))
    if np.isfinite(trace_s[rows]).all():
        headers.clock_s = trace_s
    elapsed_s = (trace_s - shot_s).round(6)
    clocked = np.isfinite(elapsed_s)
    if clocked.any() and np.ptp(elapsed_s[clocked]) == 0 < np.ptp(shift_s):
        elapsed_s += shift_s  # the traces were shifted, and their clocks were left as they were
    if clocked.any() and not delayed:
        headers.start_s = np.where(clocked, elapsed_s, headers.start_s)
        headers.notes[:] = [note for note in headers.notes if not note.startswith("times:")]
        headers.notes.append("times: each trace's clock less the shot's")
        if not clocked[rows].all():
            headers.warnings.append(
                f"{(~clocked[rows]).sum()} traces have no clock time, and may start at a wrong time"
            )
        return
    if shift_s.any():
        headers.notes.append("times: the USGS reduction shift is added")
    if (np.abs(elapsed_s - headers.start_s) > _SAME_TIME_S).any():
        headers.warnings.append("the delay and the clocks of the trace and the shot disagree; the delay is used")


def unread_clock(dialect: str, values: Mapping[str, FloatArray]) -> bool:
    """Whether headers read as `dialect` hold a shot's time that is close to the trace's, and yet not the same."""
    elapsed_s = _clock_s(values, "trace", _FRACTION_S[dialect]) - _clock_s(values, "shot", _FRACTION_S[dialect])
    return bool(((np.abs(elapsed_s) > _SAME_TIME_S) & (np.abs(elapsed_s) < 3600)).any())


def _clock_s(values: Mapping[str, FloatArray], whose: str, fraction_s: float) -> FloatArray:
    """POSIX seconds; NaN where there is no date."""
    year, day, hour, minute, second, fraction = (values[f"{whose}_{part}"] for part in (*CLOCK_PARTS, "fraction"))
    dated = (year > 0) & (year < 2200) & (day >= 1) & (day <= 366)
    year = np.where(dated, year + np.select([year < 50, year < 200], [2000, 1900]), 1970)
    new_year_s = (year - 1970).astype(np.int64).astype("datetime64[Y]").astype("datetime64[s]").astype(np.int64)
    return np.where(
        dated, new_year_s + 86400 * (day - 1) + 3600 * hour + 60 * minute + second + fraction * fraction_s, np.nan
    )
