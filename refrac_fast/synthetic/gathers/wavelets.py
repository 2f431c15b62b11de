"""Random wavelets, tabulated against time in periods, with their first break at time 0."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.synthetic.gathers.chance import Chance
from refrac_fast.synthetic.sections import ONSET_SHARE

POINTS_PER_PERIOD, PERIODS_BEFORE, PERIODS_AFTER = 48, 10, 14
TIME = np.arange(-PERIODS_BEFORE * POINTS_PER_PERIOD, PERIODS_AFTER * POINTS_PER_PERIOD) / POINTS_PER_PERIOD


def impulsive_wavelet(chance: Chance, ringing: float) -> FloatArray:
    """A blow, an explosion or an air gun, ringing for up to about so many cycles.

    Its first break is where the first swing reaches about a tenth of its own peak.
    """
    if chance.happens(0.2):  # the smooth pulses of numerical models
        phase = 2 * np.pi * TIME
        shape = np.exp(-((phase / chance.uniform(1.8, 4.5)) ** 2)) * np.cos(phase + chance.integers(4) * np.pi / 4)
        first_peak = np.abs(shape).max()
    else:
        time, power = np.maximum(TIME, 0), chance.uniform(0, 2.5)
        cycles = time + chance.uniform(-0.3, 0.3) * (1 - np.exp(-time / 0.5))
        crest = chance.scale(0.3, 0.45 * ringing)
        envelope = time**power * np.exp(-time * max(power, 0.7) / crest)
        envelope = np.maximum(envelope, np.minimum(time / 0.25, 1) ** power * (time < crest) * 0.2 * envelope.max())
        shape = envelope * np.sin(2 * np.pi * cycles)
        width = max(round(chance.scale(0.02, 0.25) * POINTS_PER_PERIOD), 1)
        shape = np.convolve(shape, np.hanning(width + 2), "same")
        first_peak = 0.7 * shape[cycles < 0.5].max()  # an analyst picks a clean swing a little sooner
    onset = int(np.argmax(np.abs(shape) >= ONSET_SHARE * first_peak))
    return np.interp(TIME + TIME[onset] - 0.5 / POINTS_PER_PERIOD, TIME, shape) / np.abs(shape).max()


def resonant(chance: Chance, wavelet: FloatArray) -> FloatArray:
    """With the long tail of an air gun's bubble, or of an instrument that rocks on soft mud."""
    time = TIME[TIME >= 0]
    tail = np.convolve(wavelet, np.exp(-time / chance.scale(1, 5)) * np.cos(2 * np.pi * time))[: len(TIME)]
    ringing = wavelet + chance.scale(0.5, 2) * tail / np.abs(tail).max() * np.minimum(1, (TIME[-1] - TIME) / 3)
    return ringing / np.abs(ringing).max()


def faint_lead(chance: Chance, wavelet: FloatArray) -> FloatArray:
    """A faint swing the other way just ahead of the first, as a recorder's filters leave it. Analysts pass over it."""
    first_swing = wavelet[(TIME >= 0) & (TIME < 0.5)]
    phase = np.clip(-TIME / chance.uniform(0.25, 0.8), 0, 1)
    peak = first_swing[np.sign(first_swing) == np.sign(first_swing[1])]
    return -np.sign(peak[0]) * np.abs(peak).max() * chance.scale(0.04, 0.2) * np.sin(np.pi * phase**0.7) ** 2


def correlated_sweep(chance: Chance) -> FloatArray:
    """Klauder's wavelet, whose time is that of its main lobe."""
    ratio = chance.scale(3, 14)
    low, high = 2 / (1 + ratio), 2 * ratio / (1 + ratio)
    boxcar = high * np.sinc(2 * high * TIME) - low * np.sinc(2 * low * TIME)
    return boxcar * np.exp(-((TIME / chance.scale(2.5, 12)) ** 2)) * np.minimum(1, (TIME - TIME[0]) / 2) / (high - low)


def wave_train(chance: Chance, cycles: float) -> FloatArray:
    """A dispersed wave that swells and fades over about so many cycles."""
    time = np.maximum(TIME, 0)
    envelope = (2 * time / cycles) ** 2 * np.exp(2 - 4 * time / cycles)
    return (
        envelope
        * np.minimum(1, (TIME[-1] - TIME) / 3)
        * np.sin(2 * np.pi * (time * (1 + chance.uniform(0, 0.4) * np.tanh(time / cycles)) + chance.random()))
    )


def reverberation(chance: Chance, wavelet: FloatArray, fading_periods: float) -> FloatArray:
    """Echoes of the wavelet that follow it, with a peak of about 1."""
    echoes = np.zeros(len(TIME))
    for delay in chance.uniform(0.35, 3, 3).tolist() + chance.uniform(2, PERIODS_AFTER - 2, 9).tolist():
        shift = int(delay * POINTS_PER_PERIOD)
        echoes[shift:] += chance.normal(0, 0.7) * np.exp(-delay / fading_periods) * wavelet[:-shift]
    return echoes * np.minimum(1, (TIME[-1] - TIME) / 3)
