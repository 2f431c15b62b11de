"""The picture of a gather that the network reads: a strip of cells along a guide curve, at any scale.

Every filter is set in cycles a cell and every amplitude is measured against the trace's own noise,
so the picture of a hammer spread looks like that of a crustal line. The weights are fitted to exactly
this picture: after any change here, run benchmarks/picking/train.py.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray
from refrac_fast.kernels.picking import bands, kalman
from refrac_fast.kernels.picking.autoregression import START_VARIANCE, levinson_durbin
from refrac_fast.picking.conditioning import second_order_section
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.noise import AR_ORDER, COEFFICIENT_DRIFT, RATE_DRIFT

# A strip's length, the cell that its guide passes through, and the cells before it in which filters settle.
CELLS, GUIDE_CELL, LEAD_IN_CELLS = 160, 96, 32
CHANNELS, _WIDE, _RECORDED = 28, 6, 13
# The channels that change sign with the traces.
SIGNED_CHANNELS = [6, 7, 8, 9, 10, 11, 25]
# Lower corners in cycles a cell: of one wide band, then of seven octaves.
_LOWER_CORNERS = (1 / 96, 2, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
# Noise is measured in blocks of so many cells, and is at least this share of the trace's peak power.
_BLOCK_CELLS, _NOISE_FLOOR = 8, 1e-10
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
    """(traces, CELLS, CHANNELS): each band's power and waveform, the Kalman distance, where each cell lies, stacks."""
    first, cells = strip.first - LEAD_IN_CELLS * strip.step, LEAD_IN_CELLS + CELLS
    mean, power = bands.cell_averages(spread.samples, first, strip.step, cells, *_filters(strip.step))
    bounds = (spread.spans - first[:, None]) / strip.step
    recorded = (np.arange(cells) >= np.floor(bounds[:, :1])) & (np.arange(cells) < bounds[:, 1:])
    wide = mean[0]
    power[0] = wide * wide  # its mean square also holds what is too fast for a cell
    noise = _noise_power(power, recorded)

    seen = np.s_[..., LEAD_IN_CELLS:]
    channels = np.empty((CHANNELS, len(spread), CELLS), np.float32)
    channels[:6] = np.log(power[1:7][seen] / noise[1:7] + 0.1) / 4
    channels[_WIDE] = np.arcsinh(wide[seen] / np.sqrt(noise[0])) / 3
    channels[7:11] = np.arcsinh(mean[4:][seen] / np.sqrt(noise[4:])) / 3
    channels[11] = (wide / np.sqrt(_running_mean(power[0]) + noise[0]))[seen]
    channels[12] = np.log1p(_kalman_distances(wide, noise[0, :, 0], recorded)[seen]) / 2
    channels[_RECORDED] = 1
    channels[:14] *= recorded[seen]
    channels[14], channels[15], channels[16], channels[17] = _places(spread, strip)
    # A shear wave is told from the P ahead of it by its share of the trace's peak.
    channels[18] = 0.5 + 8 * np.sqrt(power[1:][seen].sum(axis=0)) if shear else 0
    channels[19:] = _stacks(channels[:6], channels[11]) * recorded[seen]
    return np.ascontiguousarray(channels.transpose(1, 2, 0))


@lru_cache(maxsize=256)
def _filters(step: int) -> tuple[FloatArray, FloatArray]:
    """The bands' low-passes and high-passes. A band above the Nyquist frequency is empty."""
    low_passes, high_passes = np.zeros((2, len(_LOWER_CORNERS), 6))
    low_passes[:, 0] = 1
    for band, corner in enumerate(np.divide(_LOWER_CORNERS, step)):
        if corner < 0.4:
            high_passes[band] = second_order_section(corner, np.sqrt(0.5), high_pass=True)
        if band >= 2 and 2 * corner < 0.4:
            low_passes[band] = second_order_section(2 * corner, np.sqrt(0.5))
    return low_passes, high_passes


def _noise_power(power: Float32Array, recorded: BoolArray) -> Float32Array:
    """(bands, traces, 1): between the quietest block, which may be all the lead-in there is, and the lower quartile."""
    blocks = power.reshape(*power.shape[:2], -1, _BLOCK_CELLS) @ np.full(_BLOCK_CELLS, 1 / _BLOCK_CELLS, np.float32)
    whole = recorded[:, ::_BLOCK_CELLS] & recorded[:, _BLOCK_CELLS - 1 :: _BLOCK_CELLS]
    ordered = np.sort(np.where(whole, blocks, np.float32(1)))
    quartile = ordered[:, np.arange(len(whole)), whole.sum(axis=1) // 4]
    return (np.sqrt(ordered[..., 0]) * np.sqrt(quartile) + _NOISE_FLOOR)[..., None]


def _running_mean(power: Float32Array) -> Float32Array:
    """Over a block's length on either side of each cell."""
    cell = np.arange(power.shape[1])
    return power @ ((np.abs(cell - cell[:, None]) <= _BLOCK_CELLS) / np.float32(2 * _BLOCK_CELLS + 1))


def _kalman_distances(wide: Float32Array, noise_power: Float32Array, recorded: BoolArray) -> Float32Array:
    """How surprising each cell is to an autoregressive model of what came before it (Melo 2007, ch. 2)."""
    signal = (wide * recorded / np.sqrt(noise_power)[:, None]).astype(np.float64)
    head = signal[:, : 2 * LEAD_IN_CELLS] * np.hanning(2 * LEAD_IN_CELLS)
    lags = np.stack([np.vecdot(head[:, k:], head[:, : head.shape[1] - k]) for k in range(AR_ORDER + 1)], axis=1)
    lags[:, 0] = 1.001 * lags[:, 0] + 1e-9
    coefficients, residual = levinson_durbin(lags)
    distances = kalman.distances(
        signal, coefficients, 2 * residual / lags[:, 0], 1, COEFFICIENT_DRIFT, RATE_DRIFT, START_VARIANCE
    )
    return np.abs(distances).astype(np.float32)


def _stacks(log_power: Float32Array, waveform: Float32Array) -> Float32Array:
    """What shows only on many traces together: power and waveform summed along the strip, and along the best slope."""
    from scipy.ndimage import uniform_filter1d

    capped = np.minimum(log_power, np.float32(1))  # so that one loud trace cannot pass for many
    smooth = capped.copy()
    smooth[..., :-1] += capped[..., 1:]
    power = uniform_filter1d(smooth, 4 * _STACK_REACH + 1, axis=1)
    quiet = np.sort(power[..., ::4])[..., CELLS // 16, None]
    slanted = bands.best_slant_stack(smooth[1:5].mean(axis=0) - quiet[1:5].mean(axis=0), _POWER_LINES, False)
    coherent = bands.best_slant_stack(waveform, _WAVEFORM_LINES, True)
    along = uniform_filter1d(waveform, 2 * _STACK_REACH + 1, axis=0)
    return np.concatenate([np.minimum(3 * (power - quiet), 2), [2 * along, 2 * slanted, 2 * coherent - 1]])


def _places(spread: Spread, strip: Strip) -> list[np.ndarray]:
    """Each cell's time since the shot and its mean velocity; the strip's own moveout; and nearness to the shot.

    The moveout is that in the record as stored, where cross-talk and a filter's start-up have none.
    """
    cell_s = strip.step * spread.dt_s
    since_shot = (strip.start_s(spread) / cell_s).astype(np.float32)[:, None] + np.arange(CELLS, dtype=np.float32)
    km_s = np.clip(spread.distance_km / cell_s, 1e-9, 1e9).astype(np.float32)[:, None] / np.maximum(since_shot, 0.5)
    moveout, spacing_km = np.zeros(len(spread)), 0.0
    if len(spread) > 1:
        moveout = np.gradient(strip.first / strip.step) * np.sign(np.gradient(spread.distance_km))
        spacing_km = float(np.abs(np.diff(spread.distance_km)).mean())
    return [
        np.arcsinh(since_shot / 4) / 3,
        np.log(np.clip(km_s, 0.03, 30)) / 2,
        np.arcsinh(moveout).astype(np.float32)[:, None] / 2,
        (2 * spacing_km / (spacing_km + spread.distance_km + 1e-30)).astype(np.float32)[:, None],
    ]


def peak_over_noise(image: Float32Array, cell: FloatArray, period_cells: float) -> FloatArray:
    """The wide band's peak in the period after each trace's `cell`, over its RMS in the three before."""
    amplitude, since = np.abs(np.sinh(3 * image[..., _WIDE])), (np.arange(CELLS) - cell[:, None]) / period_cells
    before = (since > -3) & (since < -0.1) & (image[..., _RECORDED] > 0)
    noise = np.sqrt(((amplitude * before) ** 2).sum(axis=1, dtype=np.float64) / np.maximum(before.sum(axis=1), 1))
    return (amplitude * ((since >= 0) & (since <= 1))).max(axis=1) / np.maximum(noise, 1)
