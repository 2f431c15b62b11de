"""Between the traces of a gather and the rows of its picks."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import TRACE_COLUMNS, Picks


@dataclass(frozen=True)
class Onsets:
    time_s: FloatArray
    sigma_s: FloatArray
    snr: FloatArray
    note: str = ""


def gather_picks(
    gather: Gather,
    rows: IntArray | slice,
    *,
    time_s: FloatArray,
    sigma_s: FloatArray,
    snr: FloatArray,
    status: np.ndarray | str,
    phase: str,
    warnings: tuple[str, ...] = (),
) -> Picks:
    """Picks on the gather's traces `rows`."""
    return Picks(
        gather.offset_km[rows],
        time_s,
        sigma_s=_significant(sigma_s),
        snr=_significant(snr),
        status=status,
        phase=phase,
        file=gather.file,
        shot=gather.shot,
        warnings=warnings,
        **{name: getattr(gather, name)[rows] for name in TRACE_COLUMNS},
    )


def _significant(values: FloatArray) -> FloatArray:
    """Three digits: all that an uncertainty means."""
    return np.array([float(f"{value:.3g}") for value in values.tolist()])


def match_traces(gather: Gather, picks: Picks) -> IntArray:
    """The gather's row for each pick: by trace number, or where that is 0 by the nearest offset."""
    by_number = {number: row for row, number in enumerate(gather.trace.tolist())}
    rows = []
    for number, offset in zip(picks.trace.tolist(), picks.offset_km.tolist(), strict=True):
        if number and number not in by_number:
            raise InputError(f"{gather.file}, shot {gather.shot} has no trace {number}; correct the picks")
        rows.append(by_number[number] if number else np.abs(gather.offset_km - offset).argmin())
    return np.array(rows, np.int64)
