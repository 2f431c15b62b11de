"""The frequency at which a gather's arrivals are strongest."""

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray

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


def dominant_frequency(traces: FloatArray, spans: IntArray) -> float:
    """Cycles a sample at which transients, as opposed to steady noise and hum, carry most amplitude.

    In each octave-wide band, a trace's peak envelope counts as far as it exceeds the largest
    that the band's steady noise would reach.
    """
    from scipy import fft

    chosen = np.unique(np.linspace(0, len(traces) - 1, _SAMPLE_TRACES).astype(int))
    length = int(np.median(spans[chosen, 1] - spans[chosen, 0]))
    octaves = np.log2(_HIGHEST_CYCLES_PER_SAMPLE * length / _FEWEST_CYCLES)
    if octaves < 1:
        return _HIGHEST_CYCLES_PER_SAMPLE / 2
    centres = _HIGHEST_CYCLES_PER_SAMPLE * 2 ** -(np.arange(int(octaves * _BANDS_PER_OCTAVE) + 1) / _BANDS_PER_OCTAVE)
    # The transform wraps a trace around; a step between its ends would pass for an arrival.
    sample, edge = traces[chosen], max(traces.shape[1] // _EDGES, 2)
    sample -= np.linspace(sample[:, :edge].mean(axis=1), sample[:, -edge:].mean(axis=1), sample.shape[1]).T
    sample -= sample.mean(axis=1, keepdims=True)
    sample[:, :edge] *= np.arange(edge) / edge
    sample[:, -edge:] *= np.arange(edge)[::-1] / edge
    size = fft.next_fast_len(traces.shape[1], real=True)
    spectra = fft.rfft((sample / (np.abs(sample).max(axis=1, keepdims=True) + 1e-300)).astype(np.float32), size)
    spectra /= size
    noise, peak, from_edge = np.stack(
        [_band_levels(spectra, size, spans[chosen], centre) for centre in centres], axis=2
    )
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


def _band_levels(spectra: np.ndarray, size: int, spans: IntArray, centre: float) -> FloatArray:
    """Each trace's envelope power in one band: the most that its noise would reach, its peak, and
    how many samples that peak lies from the nearer end of the record."""
    from scipy import fft

    bins = np.arange(int(centre * size / 2) + 1, min(int(centre * size * 2), spectra.shape[1]))
    taper = np.cos(np.pi / 2 * np.log2(bins / (centre * size))).astype(np.float32) ** 2
    analytic = fft.ifft(spectra[:, bins[0] : bins[-1] + 1] * taper, fft.next_fast_len(len(bins)), norm="forward")
    time = np.arange(analytic.shape[1]) * size / analytic.shape[1]
    recorded = (time >= spans[:, :1]) & (time < spans[:, 1:])
    envelope = (analytic.real**2 + analytic.imag**2) * recorded
    rows, count, loudest = np.arange(len(spans)), np.maximum(recorded.sum(axis=1), 1), envelope.argmax(axis=1)
    third = np.sort(envelope, axis=1)[rows, len(time) - count + count // 3].astype(float)
    # Gaussian noise has an exponential envelope power, whose largest of n is near its mean × ln n.
    noise = third / np.log(1.5) * (np.log(count) + 2) + 1e-30
    return np.array([noise, envelope[rows, loudest], np.abs(time[loudest, None] - spans).min(axis=1)])
