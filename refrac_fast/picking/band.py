"""The frequency at which a gather's arrivals are strongest."""

import math
from functools import lru_cache

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray, evenly_spread, frozen
from refrac_fast.kernels.picking import energy

# Enough traces for a steady average; the estimate then costs the same for any gather.
_SAMPLE_TRACES = 24
# A band must fit this many cycles in the record for an arrival to stand out from its noise.
_FEWEST_CYCLES = 8
_HIGHEST_CYCLES_PER_SAMPLE = 0.36
_BANDS_PER_OCTAVE = 2
# One part in this many is tapered at each end.
_EDGES = 200
_EDGE_CYCLES = 2.0
# Without a clear arrival, a band needs this many cycles for its peaks to be judged against its noise.
_CYCLES_WHEN_WEAK = 50


def dominant_frequency(traces: Float32Array, spans: IntArray) -> float:
    """Cycles a sample at which transients, as opposed to steady noise and hum, carry most amplitude.

    In each octave-wide band, a trace's peak envelope counts as far as it exceeds the largest
    that the band's steady noise would reach.
    """
    from scipy import fft

    chosen = evenly_spread(len(traces), _SAMPLE_TRACES)
    length = int(np.median(spans[chosen, 1] - spans[chosen, 0]))
    octaves = np.log2(_HIGHEST_CYCLES_PER_SAMPLE * length / _FEWEST_CYCLES)
    if octaves < 1:
        return _HIGHEST_CYCLES_PER_SAMPLE / 2
    centres = _HIGHEST_CYCLES_PER_SAMPLE * 2 ** -(np.arange(int(octaves * _BANDS_PER_OCTAVE) + 1) / _BANDS_PER_OCTAVE)
    size = fft.next_fast_len(traces.shape[1], real=True)
    spectra = fft.rfft(_without_ends(traces, chosen), size, norm="forward")
    noise, peak, from_edge = _band_levels(spectra, size, spans[chosen], centres)
    # The cut at a record's end rings in bands that a filter had emptied, but never loudly.
    ringing = (from_edge * centres < _EDGE_CYCLES) & (peak < noise.max(axis=1, keepdims=True))
    excess = np.maximum(peak - 2 * noise, 0) * ~ringing
    contrast = np.where(ringing, 0, np.minimum(peak / noise, 2))
    shape = (excess / np.maximum(excess.max(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    # Where few traces show a clear arrival, the band in which peaks stand out most is the best guess.
    standing_out = np.maximum(contrast.mean(axis=0) - np.median(contrast), 0) * (centres * length >= _CYCLES_WHEN_WEAK)
    weight = shape if shape.max() > 0.1 else standing_out + 1e-9
    near = np.abs(np.arange(len(centres)) - weight.argmax()) <= 1
    return float(np.exp(np.average(np.log(centres[near]), weights=weight[near] ** 2)))


def _without_ends(traces: Float32Array, rows: IntArray) -> Float32Array:
    """Detrended, tapered and peaking at 1: a transform wraps around, and would take a step for an arrival."""
    sample, edge = traces[rows], max(traces.shape[1] // _EDGES, 2)
    rises = sample[:, -edge:].mean(axis=1) - sample[:, :edge].mean(axis=1)
    sample -= sample.mean(axis=1, keepdims=True)
    sample -= rises[:, None] * np.linspace(-0.5, 0.5, traces.shape[1], dtype=np.float32)
    sample[:, :edge] *= np.arange(edge) / edge
    sample[:, -edge:] *= np.arange(edge)[::-1] / edge
    sample *= 1 / (np.maximum(sample.max(axis=1), -sample.min(axis=1)) + 1e-30)[:, None]
    return sample


def _band_levels(spectra: np.ndarray, size: int, spans: IntArray, centres: FloatArray) -> list[FloatArray]:
    """Each trace's envelope power in each band: the most that its noise would reach, its peak, and
    how many samples that peak lies from the nearer end of the record. All are (traces, bands)."""
    from scipy import fft

    found = []
    for centre in centres.tolist():
        low, high, points, taper = _band_filter(size, centre)
        band = np.zeros((len(spectra), points), np.complex64)
        np.multiply(spectra[:, low:high].view(np.float32), taper, out=band[:, : high - low].view(np.float32))
        recorded = -(-spans * points // size)
        analytic = fft.ifft(band, norm="forward", overwrite_x=True)
        third, peak, place = energy.envelope_levels(analytic.view(np.float32), recorded)
        found.append((third, peak, place * (size / points), recorded[:, 1] - recorded[:, 0]))
    third, peak, sample, count = np.array(found).transpose(1, 2, 0)
    # Gaussian noise has an exponential envelope power, whose largest of n is near its mean × ln n.
    noise = third / np.log(1.5) * (np.log(np.maximum(count, 1)) + 2) + 1e-30
    return [noise, peak, np.minimum(np.abs(sample - spans[:, :1]), np.abs(sample - spans[:, 1:]))]


@lru_cache(64)
def _band_filter(size: int, centre: float) -> tuple[int, int, int, Float32Array]:
    """A band's first bin and the one after its last, the length of its transform, and each bin's weight, twice over.

    The gathers of a line all have the same.
    """
    from scipy import fft

    low, high = int(centre * size / 2) + 1, min(int(centre * size * 2), size // 2 + 1)
    octave = np.log2(np.arange(low, high, dtype=np.float32) / np.float32(size))
    taper = np.cos(np.pi / 2 * (octave - math.log2(centre))) ** 2
    return low, high, fft.next_fast_len(high - low), frozen(taper.repeat(2))
