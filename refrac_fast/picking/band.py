"""The frequency at which a gather's arrivals are strongest."""

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray

# Enough traces for a steady average; the estimate then costs the same for any gather.
_SAMPLE_TRACES = 24
# A band must fit this many cycles in the record for an arrival to stand out from its noise.
_FEWEST_CYCLES = 8
_HIGHEST_CYCLES_PER_SAMPLE = 0.36
_BANDS_PER_OCTAVE = 2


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
    # Without the line between its ends, a trace has no step where the transform wraps it around.
    sample = traces[chosen] - traces[chosen, -1:] * np.linspace(0, 1, traces.shape[1])
    size = fft.next_fast_len(traces.shape[1], real=True)
    spectra = fft.rfft(sample.astype(np.float32), size)
    spectra /= size
    excess = np.empty((len(chosen), len(centres)))
    contrast = np.empty_like(excess)
    for k, centre in enumerate(centres):
        bins = np.arange(int(centre * size / 2) + 1, min(int(centre * size * 2), spectra.shape[1]))
        taper = np.cos(np.pi / 2 * np.log2(bins / (centre * size))).astype(np.float32) ** 2
        analytic = fft.ifft(spectra[:, bins[0] : bins[-1] + 1] * taper, fft.next_fast_len(len(bins)), norm="forward")
        envelope = analytic.real**2 + analytic.imag**2
        time = np.arange(envelope.shape[1]) * size / envelope.shape[1]
        recorded = (time >= spans[chosen, :1]) & (time < spans[chosen, 1:])
        ordered = np.sort(np.where(recorded, envelope, np.inf), axis=1)
        count = np.maximum(recorded.sum(axis=1), 1)
        rows = np.arange(len(chosen))
        ordered[~recorded.any(axis=1), 0] = 0
        # Gaussian noise has an exponential envelope power, whose largest of n is near its mean × ln n.
        noise = ordered[rows, count // 3] / np.log(1.5) * (np.log(count) + 2) + 1e-30
        peak = ordered[rows, count - 1].astype(float)
        excess[:, k] = np.maximum(peak - 2 * noise, 0)
        contrast[:, k] = np.minimum(peak / noise, 2)
    shape = (excess / np.maximum(excess.max(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    # Where few traces show a clear arrival, the band in which peaks stand out most is the best guess.
    weight = shape if shape.max() > 0.1 else np.maximum(contrast.mean(axis=0) - np.median(contrast), 1e-9)
    near = np.abs(np.arange(len(centres)) - weight.argmax()) <= 1
    return float(np.exp(np.average(np.log(centres[near]), weights=weight[near] ** 2)))
