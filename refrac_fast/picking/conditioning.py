"""A gather's live traces: cleaned, filtered to the signal's band, and decimated."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refrac_fast.core.arrays import (
    BoolArray,
    Float32Array,
    FloatArray,
    IntArray,
    fill_outside,
    keep_freed_memory,
    medians,
    sides,
)
from refrac_fast.core.gather import Gather
from refrac_fast.kernels.picking import cleaning, filtering
from refrac_fast.picking.band import dominant_frequency

# Gaussian noise almost never holds a sample this many times further out than the twenty around it.
SPIKE_RATIO = 3.0
# Fewer samples cannot hold both some noise and an arrival.
FEWEST_SAMPLES = 32
# No P wave in the crust or the upper mantle is faster.
FASTEST_KM_S = 9.0
# The pass band and the decimated rate, in multiples of the dominant frequency.
LOW_CUT, HIGH_CUT, CELLS_PER_PERIOD = 0.25, 1.8, 5.0


@dataclass(frozen=True)
class Cleaned:
    """Live traces, ordered by offset, and the period of the arrival that is sought on them.

    cleaned: (traces, samples), despiked, peaking at 1. spans: the first sample recorded and the one after the last.
    """

    offset_km: FloatArray
    cleaned: Float32Array
    spans: IntArray
    start_s: FloatArray
    dt_s: float
    period_s: float


@dataclass(frozen=True, kw_only=True)
class Conditioned(Cleaned):
    """With their places in the gather, `rows`, and in their dominant band.

    banded: (traces, cells), causally band-passed and decimated; cell c of trace j stands for
    the time cell_start_s[j] + c cell_s, the filter's delay allowed for. cell_spans: `spans` in cells.
    """

    rows: IntArray
    banded: FloatArray
    cell_spans: IntArray
    cell_start_s: FloatArray
    cell_s: float

    def cells(self, periods: float) -> int:
        """How many cells make up so many periods."""
        return max(round(periods * self.period_s / self.cell_s), 1)

    def keep_recorded(self, values: np.ndarray, fill: float, first: IntArray | int = 0) -> None:
        """Put `fill` in the cells of `values` that were not recorded, or that lie before `first`."""
        fill_outside(values, np.maximum(self.cell_spans[:, 0], first), self.cell_spans[:, 1], fill)


class LiveTraces(NamedTuple):
    """rows: their places in the gather. samples, spans: as in `Cleaned`. peaks: the loudest sample of each.

    lengths: how many samples each trace of the whole gather recorded, or -1 if it was not wanted.
    """

    rows: IntArray
    samples: Float32Array
    spans: IntArray
    peaks: IntArray
    lengths: IntArray


def live_traces(gather: Gather, place_km: FloatArray, wanted: BoolArray | bool) -> LiveTraces:
    """The wanted traces that hold a signal, cleaned, and in the order of their places."""
    keep_freed_memory()
    # Ties are broken by the samples, so that the order of the traces cannot matter.
    order = np.lexsort((gather.traces[:, gather.traces.shape[1] // 2], place_km))
    order = order[np.broadcast_to(wanted, len(gather))[order]]
    samples, spans, peaks = cleaning.clean(gather.traces, order, FEWEST_SAMPLES, SPIKE_RATIO)
    lengths = np.full(len(gather), -1)
    lengths[order] = spans[:, 1] - spans[:, 0]
    live = lengths[order] >= FEWEST_SAMPLES
    return LiveTraces(order[live], samples, spans[live], peaks[live], lengths)


def condition(
    gather: Gather,
    wanted: BoolArray | bool = True,
    band_hz: tuple[float, float] | None = None,
    cells_per_period: float = CELLS_PER_PERIOD,
) -> tuple[Conditioned | None, IntArray]:
    """The conditioned traces (None if all are dead), and how many samples each trace recorded (-1 if not `wanted`)."""
    rows, cleaned, spans, peaks, lengths = live_traces(gather, gather.offset_km, wanted)
    if not len(rows):
        return None, lengths
    start_s = gather.start_s[rows]
    low, high, frequency = _band(cleaned, spans, band_hz, gather.dt_s)
    muted = _mute_crosstalk(cleaned, spans, peaks, gather.offset_km[rows], -start_s / gather.dt_s, 1 / frequency)
    if 4 * muted > len(rows):  # the band was then the trigger's
        low, high, frequency = _band(cleaned, spans, band_hz, gather.dt_s)
    rest = _resting_level(cleaned, spans, max(int(0.4 / frequency), 1))
    sections, delay = causal_band_pass(low, high, 4)
    step = max(int(1 / (cells_per_period * frequency) + 0.3), 1)
    banded = filtering.decimate(cleaned, rest, sections, step)
    return Conditioned(
        rows=rows,
        offset_km=gather.offset_km[rows],
        cleaned=cleaned,
        spans=spans,
        start_s=start_s,
        dt_s=gather.dt_s,
        period_s=gather.dt_s / frequency,
        banded=banded,
        cell_spans=-(-spans // step),
        cell_start_s=start_s - delay * gather.dt_s,
        cell_s=step * gather.dt_s,
    ), lengths


def _band(
    cleaned: Float32Array, spans: IntArray, band_hz: tuple[float, float] | None, dt_s: float
) -> tuple[float, float, float]:
    """The corners and the dominant frequency, in cycles a sample."""
    if band_hz is None:
        frequency = dominant_frequency(cleaned, spans)
        return LOW_CUT * frequency, HIGH_CUT * frequency, frequency
    low, high = band_hz[0] * dt_s, min(band_hz[1] * dt_s, 0.5)
    return low, high, max(np.sqrt(low * high), high / HIGH_CUT, 1 / cleaned.shape[1])


def _mute_crosstalk(
    cleaned: Float32Array,
    spans: IntArray,
    peaks: IntArray,
    offset_km: FloatArray,
    shot: FloatArray,
    period: float,
) -> int:
    """Cut out the trigger's pulse where it is a trace's loudest moment, and count those traces.

    No wave peaks at the shot's instant on one trace and later on those nearer to the shot.
    `peaks`, `shot` and `period` are in samples.
    """
    peak, muted = peaks - shot, 0
    for rows in sides(offset_km).values():
        nearer = np.maximum.accumulate(peak[rows])
        for row in rows[(np.abs(peak[rows]) < period) & (nearer > peak[rows] + period)]:
            tail = np.abs(cleaned[row, peaks[row] : peaks[row] + int(3 * period) + 1])
            stop = int(min(peaks[row] + np.flatnonzero(tail >= tail[0] / 2)[-1] + period, spans[row, 1] - 1))
            cleaned[row, :stop] = cleaned[row, stop]
            spans[row, 0] = stop
            muted += 1
    return muted


def _resting_level(cleaned: Float32Array, spans: IntArray, samples: int) -> FloatArray:
    """The level of each trace's first samples. It is written ahead of them, so that no filter starts on a step."""
    head = np.minimum(spans[:, :1] + np.arange(samples), cleaned.shape[1] - 1)
    rest = medians(np.take_along_axis(cleaned, head, axis=1).astype(float))
    for row in np.flatnonzero(spans[:, 0]):
        cleaned[row, : spans[row, 0]] = rest[row]
    return rest


def causal_band_pass(low: float, high: float, order: int) -> tuple[FloatArray, float]:
    """Second-order sections for corners in cycles a sample, and the delay in samples that they add.

    A two-pole high-pass does not delay an onset. A Butterworth low-pass of `order` poles does,
    by its group delay.
    """
    sections = [second_order_section(min(low, 0.2), np.sqrt(0.5), high_pass=True)]
    delay = 0.0
    if high < 0.45:
        sections += [second_order_section(high, np.sin(np.pi * (k + 0.5) / order)) for k in range(order // 2)]
        if order % 2:
            warped = np.tan(np.pi * high)
            sections.append(np.array([warped, warped, 0, 1 + warped, warped - 1, 0]) / (1 + warped))
        delay = 0.5 / (np.sin(np.pi / (2 * order)) * np.tan(np.pi * high))
    return np.array(sections), delay


def second_order_section(corner: float, damping: float, high_pass: bool = False) -> FloatArray:
    """One pole pair by the bilinear transform. scipy.signal.butter gives the same, but takes
    longer to design a filter than the kernel takes to run it over a gather."""
    w = np.tan(np.pi * corner)
    poles = np.array([1 + 2 * damping * w + w * w, 2 * (w * w - 1), 1 - 2 * damping * w + w * w])
    return np.concatenate([[1, -2, 1] if high_pass else [w * w, 2 * w * w, w * w], poles]) / poles[0]
