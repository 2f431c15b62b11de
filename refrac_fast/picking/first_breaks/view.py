"""The picture of a gather that the network reads: a strip of cells along a guide curve, at any scale.

Every filter is set in cycles a cell and every amplitude is measured against the trace's own noise,
so the picture of a hammer spread looks like that of a crustal line. The weights are fitted to exactly
this picture: after any change here, run benchmarks/picking/train.py and calibrate.py.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray
from refrac_fast.kernels.picking import autoregression, bands, channels, energy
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
# A band's noise is at least one share of the trace's peak power, and another of a higher band's noise, which leaks.
_NOISE_FLOOR, _LEAKED_SHARE = 1e-10, 3e-4
# The Kalman filter starts from the first cells, so tapered.
_TAPER = np.hanning(2 * LEAD_IN_CELLS)
# A stack takes so many traces on either hand: few enough for an arrival to run straight across them.
_STACK_REACH = 5
# Lines of up to two cells a trace. A waveform would alias on those of more than one.
_POWER_LINES, _WAVEFORM_LINES = (
    np.rint(np.outer(slopes, np.arange(-_STACK_REACH, _STACK_REACH + 1))).astype(np.int64)
    for slopes in (np.linspace(-2, 2, 13), np.linspace(-1, 1, 9))
)


@dataclass(frozen=True)
class Strip:
    """On trace j, cell c is the `step` samples from first[j] + c step on, centred on start_s[j] + c cell_s."""

    first: IntArray
    step: int
    start_s: FloatArray
    cell_s: float

    @staticmethod
    def of(spread: Spread, first: IntArray, step: int) -> "Strip":
        return Strip(first, step, spread.start_s + (first + (step - 1) / 2) * spread.dt_s, step * spread.dt_s)

    @staticmethod
    def whole_record(spread: Spread) -> "Strip":
        start, stop = int(spread.spans[:, 0].min()), int(spread.spans[:, 1].max())
        return Strip.of(spread, np.full(len(spread), start), -(-(stop - start) // CELLS))

    @staticmethod
    def along(spread: Spread, guide_s: FloatArray, step: int) -> "Strip":
        sample = np.clip((guide_s - spread.start_s) / spread.dt_s, -(2.0**40), 2.0**40)
        return Strip.of(spread, np.rint(sample).astype(np.int64) - GUIDE_CELL * step, step)

    def time_s(self, cell: FloatArray | IntArray | int) -> FloatArray:
        return self.start_s + cell * self.cell_s

    def cell(self, time_s: FloatArray) -> FloatArray:
        return (time_s - self.start_s) / self.cell_s


def picture(spread: Spread, strip: Strip, shear: bool) -> Float32Array:
    """(CHANNELS, traces, CELLS): each band's power and waveform, the Kalman distance, where each cell lies, stacks."""
    first, step = strip.first - LEAD_IN_CELLS * strip.step, strip.step
    mean, power = bands.cell_averages(spread.samples, first, step, LEAD_IN_CELLS + CELLS, _LOWER_CORNERS / step)
    spans = (spread.spans - first[:, None] + (0, step - 1)) // step
    recorded = spans - LEAD_IN_CELLS
    np.square(mean[0], out=power[0])  # the wide band's mean square also holds what is too fast for a cell
    noise = channels.noise_power(power, spans, _NOISE_FLOOR)
    noise[1:] += _LEAKED_SHARE * np.maximum.accumulate(noise[1:])

    image = np.empty((CHANNELS, len(spread), CELLS), np.float32)
    channels.power_levels(power[1:7], noise[1:7], image[_POWERS])
    channels.wave_levels(mean[:1], noise[:1], image[_WIDE, None])
    channels.wave_levels(mean[4:], noise[4:], image[_WAVEFORMS])
    channels.gain_controlled(mean[0], noise[0], image[_BALANCED])
    channels.distance_levels(_kalman_distances(mean[0], noise[0], spans), image[_KALMAN])
    image[_RECORDED] = 1
    channels.keep_recorded(image[: _RECORDED + 1], recorded)
    # The strip's moveout is that in the record as stored, where cross-talk and a filter's start-up have none.
    channels.places(strip.start_s, strip.cell_s, spread.distance_km, strip.first / step, image[_PLACES])
    # A shear wave is told from the P ahead of it by its share of the trace's peak.
    image[_SHEAR] = 0.5 + 8 * np.sqrt(power[1:, :, LEAD_IN_CELLS:].sum(axis=0)) if shear else 0
    _fill_stacks(image)
    channels.keep_recorded(image[_POWER_STACKS.start :], recorded)
    return image


def _kalman_distances(waves: Float32Array, noise: Float32Array, spans: IntArray) -> FloatArray:
    """How surprising each cell is to an autoregressive model of what came before it (Melo 2007, ch. 2)."""
    signal, lags = channels.in_noise_units(waves, noise, spans, _TAPER, AR_ORDER)
    lags[:, 0] = power = 1.001 * lags[:, 0] + 1e-9
    coefficients, residual = energy.levinson_durbin(lags)
    return autoregression.distances(signal, coefficients, 2 * residual / power, 1, COEFFICIENT_DRIFT, RATE_DRIFT)


def _fill_stacks(image: Float32Array) -> None:
    """What shows only on many traces together: power and waveform summed along the strip, and along the best slope."""
    excess = channels.stacked_power(image[_POWERS], 2 * _STACK_REACH, image[_POWER_STACKS])
    along, slanted, coherent = image[_LINE_STACKS]
    np.multiply(channels.stacked(image[_BALANCED], _STACK_REACH), 2, out=along)
    bands.best_slant_stack(excess, _POWER_LINES, magnitude=False, gain=2, offset=0, out=slanted)
    bands.best_slant_stack(image[_BALANCED], _WAVEFORM_LINES, magnitude=True, gain=2, offset=-1, out=coherent)
