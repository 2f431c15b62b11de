"""The picture of a gather that the network reads: a strip of cells along a guide curve, at any scale.

Every filter is set in cycles a cell and every amplitude is measured against the trace's own noise,
so the picture of a hammer spread looks like that of a crustal line. The weights are fitted to exactly
this picture: after any change here, run benchmarks/picking/train.py and calibrate.py.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray
from refrac_fast.kernels.picking import autoregression, bands, channels
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.noise import AR_ORDER, COEFFICIENT_DRIFT, RATE_DRIFT

# A strip's length, the cell that its guide passes through, and the cells before it in which filters settle.
CELLS, GUIDE_CELL, LEAD_IN_CELLS = 160, 96, 32
# The picture's channels, in order. Those in `SIGNED_CHANNELS` change sign with the traces.
_POWERS, _WIDE, _WAVEFORMS, _BALANCED, _KALMAN, _RECORDED = slice(0, 6), 6, slice(7, 11), 11, 12, 13
_PLACES, _SHEAR, _POWER_STACKS, _LINE_STACKS, CHANNELS = slice(14, 18), 18, slice(19, 25), slice(25, 28), 28
SIGNED_CHANNELS = [6, 7, 8, 9, 10, 11, 25]
# Lower corners in cycles a cell: of one wide band, then of seven octaves.
_LOWER_CORNERS = np.array([1 / 96, 2, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32])
# Noise is at least this share of the trace's peak power.
_NOISE_FLOOR = np.float32(1e-10)
# A stack takes so many traces on either hand: few enough for an arrival to run straight across them.
_STACK_REACH = 5
# Lines of up to two cells a trace. A waveform would alias on those of more than one.
_POWER_LINES, _WAVEFORM_LINES = (
    np.rint(np.outer(slopes, np.arange(-_STACK_REACH, _STACK_REACH + 1))).astype(np.int64)
    for slopes in (np.linspace(-2, 2, 13), np.linspace(-1, 1, 9))
)


@dataclass(frozen=True)
class Strip:
    """On trace j, cell c is the `step` samples from first[j] + c step on."""

    first: IntArray
    step: int

    @staticmethod
    def whole_record(spread: Spread) -> "Strip":
        start, stop = int(spread.spans[:, 0].min()), int(spread.spans[:, 1].max())
        return Strip(np.full(len(spread), start), -(-(stop - start) // CELLS))

    @staticmethod
    def along(spread: Spread, guide_s: FloatArray, step: int) -> "Strip":
        sample = np.clip((guide_s - spread.start_s) / spread.dt_s, -(2.0**40), 2.0**40)
        return Strip(np.rint(sample).astype(np.int64) - GUIDE_CELL * step, step)

    def start_s(self, spread: Spread) -> FloatArray:
        """The time at the middle of each trace's first cell."""
        return spread.start_s + (self.first + (self.step - 1) / 2) * spread.dt_s

    def time_s(self, spread: Spread, cell: FloatArray | IntArray) -> FloatArray:
        return self.start_s(spread) + cell * self.step * spread.dt_s

    def cell(self, spread: Spread, time_s: FloatArray | float) -> FloatArray:
        return (time_s - self.start_s(spread)) / (self.step * spread.dt_s)


def picture(spread: Spread, strip: Strip, shear: bool) -> Float32Array:
    """(CHANNELS, traces, CELLS): each band's power and waveform, the Kalman distance, where each cell lies, stacks."""
    first, cells = strip.first - LEAD_IN_CELLS * strip.step, LEAD_IN_CELLS + CELLS
    mean, power = bands.cell_averages(spread.samples, first, strip.step, cells, _LOWER_CORNERS / strip.step)
    spans = np.column_stack([spread.spans[:, 0] - first, spread.spans[:, 1] - first + strip.step - 1]) // strip.step
    recorded = ((np.arange(cells) >= spans[:, :1]) & (np.arange(cells) < spans[:, 1:])).astype(np.float32)
    np.square(mean[0], out=power[0])  # the wide band's mean square also holds what is too fast for a cell
    noise = channels.noise_power(power, spans) + _NOISE_FLOOR

    image, seen = np.empty((CHANNELS, len(spread), CELLS), np.float32), np.s_[..., LEAD_IN_CELLS:]
    channels.log_levels(power[1:7], 1 / noise[1:7], 0.1, 1 / 4, image[_POWERS])
    channels.arcsinh_levels(mean[:1], noise[:1] ** -0.5, 1 / 3, image[_WIDE, None])
    channels.arcsinh_levels(mean[4:], noise[4:] ** -0.5, 1 / 3, image[_WAVEFORMS])
    image[_BALANCED] = channels.gain_controlled(mean[0], noise[0])[seen]
    image[_KALMAN] = np.log(1 + _kalman_distances(mean[0] * recorded * noise[0, :, None] ** -0.5)[seen]) / 2
    image[_RECORDED] = 1
    partial = np.flatnonzero((spans[:, 0] > LEAD_IN_CELLS) | (spans[:, 1] < cells))
    image[: _RECORDED + 1, partial] *= recorded[partial][seen]
    _fill_places(spread, strip, image[_PLACES])
    # A shear wave is told from the P ahead of it by its share of the trace's peak.
    image[_SHEAR] = 0.5 + 8 * np.sqrt(power[1:][seen].sum(axis=0)) if shear else 0
    _fill_stacks(image)
    image[_POWER_STACKS.start :, partial] *= recorded[partial][seen]
    return image


def _kalman_distances(signal: Float32Array) -> Float32Array:
    """How surprising each cell is to an autoregressive model of what came before it (Melo 2007, ch. 2)."""
    head = signal[:, : 2 * LEAD_IN_CELLS] * np.hanning(2 * LEAD_IN_CELLS)
    lags = np.stack([np.vecdot(head[:, k:], head[:, : head.shape[1] - k]) for k in range(AR_ORDER + 1)], axis=1)
    lags[:, 0] = 1.001 * lags[:, 0] + 1e-9
    coefficients, residual = autoregression.levinson_durbin(lags)
    r = 2 * residual / lags[:, 0]
    return np.abs(autoregression.distances(signal, coefficients, r, 1, COEFFICIENT_DRIFT, RATE_DRIFT), dtype=np.float32)


def _fill_stacks(image: Float32Array) -> None:
    """What shows only on many traces together: power and waveform summed along the strip, and along the best slope."""
    excess = channels.stacked_power(image[_POWERS], 2 * _STACK_REACH, image[_POWER_STACKS])
    along, slanted, coherent = image[_LINE_STACKS]
    along[:] = 2 * channels.stacked(image[_BALANCED], _STACK_REACH)
    slanted[:] = 2 * bands.best_slant_stack(excess, _POWER_LINES, False)
    coherent[:] = 2 * bands.best_slant_stack(image[_BALANCED], _WAVEFORM_LINES, True) - 1


def _fill_places(spread: Spread, strip: Strip, out: Float32Array) -> None:
    """Each cell's time since the shot and its mean velocity; the strip's own moveout; and nearness to the shot.

    The moveout is that in the record as stored, where cross-talk and a filter's start-up have none.
    """
    cell_s = strip.step * spread.dt_s
    since_shot = np.add(strip.start_s(spread)[:, None] / cell_s, np.arange(CELLS), dtype=np.float32)
    km_s = np.clip(spread.distance_km / cell_s, 1e-9, 1e9).astype(np.float32)[:, None] / np.maximum(since_shot, 0.5)
    moveout, spacing_km = np.zeros(len(spread)), 0.0
    if len(spread) > 1:
        moveout = np.gradient(strip.first / strip.step) * np.sign(np.gradient(spread.distance_km))
        spacing_km = float(np.abs(np.diff(spread.distance_km)).mean())
    channels.arcsinh_levels(since_shot[None], np.full((1, len(spread)), 1 / 4, np.float32), 1 / 3, out[:1])
    out[1] = np.log(km_s.clip(0.03, 30)) / 2
    out[2] = np.arcsinh(moveout).astype(np.float32)[:, None] / 2
    out[3] = (2 * spacing_km / (spacing_km + spread.distance_km + 1e-30)).astype(np.float32)[:, None]
