"""From the search's time on each trace to the onset of its waveform, with the neighbours' help where it is weak."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.conditioning import Cleaned
from refrac_fast.picking.timing.neighbours import Neighbours
from refrac_fast.picking.timing.onset import onset_points
from refrac_fast.picking.timing.wavelet import align_on_main_lobe
from refrac_fast.picking.timing.windows import Excerpts, points

# The filter's upper corner, in the arrival's frequencies: high enough to keep its onset, and under the air wave.
HIGH_CUT = 2.5
# A trace whose peak is this many times its noise is clear; one under twice that is stacked with its neighbours.
CLEAR_SNR = 8.0
# In periods: the usual static between neighbours, and the most that matching their waveform may add.
STATIC, MOST_LAG = 0.07, 0.25


@dataclass(frozen=True)
class Refined:
    """Each trace's onset, and the peak after it over the noise before.

    signs: (traces, signs) of whether it is right, for the calibration. note: a warning about the wavelet.
    """

    time_s: FloatArray
    snr: FloatArray
    signs: FloatArray
    note: str


def refine(data: Cleaned, path_s: FloatArray) -> Refined:
    """The onsets within about half a period of `path_s`."""
    near = Neighbours.of(data.offset_km)
    cut = Excerpts.of(data, np.arange(len(path_s)), path_s, HIGH_CUT)
    noise, peak = cut.levels(path_s)
    snr = peak / noise
    # In a stack, traces count by their signal over noise power, but clear ones equally.
    weight = np.minimum(snr, CLEAR_SNR) ** 2
    gain = weight / peak

    line_s = near.predict(path_s, weight, STATIC * cut.period_s)
    time_s = path_s + (line_s - path_s) / (1 + (snr / CLEAR_SNR) ** 2)
    time_s = _matched(cut, near, time_s, gain)
    lead = points(4.5)
    own = cut.around(time_s, lead, points(3)) * gain[:, None]
    others = near.stack(own)
    stack = own + np.minimum(2 * CLEAR_SNR / snr, 1)[:, None] ** 2 * others
    onset, emergence = onset_points(stack, cut.first_recorded(time_s, lead), lead)
    time_s, note = align_on_main_lobe(cut, near, time_s + (onset - lead) * cut.step_s, gain, snr)

    noise, peak = cut.levels(time_s)
    off_line = np.abs(path_s - line_s) / cut.period_s
    signs = np.column_stack([np.log(off_line + 0.03), np.log(emergence + 1), _waveform_signs(own, others, lead)])
    return Refined(time_s, peak / noise, signs, note)


def _matched(cut: Excerpts, near: Neighbours, time_s: FloatArray, gain: FloatArray) -> FloatArray:
    """The times at which the traces best match their neighbours' stack. A long shift or a reversal counts for less."""
    most = points(MOST_LAG)
    window = cut.around(time_s, points(0.3) + most, points(1) + most)
    match = cutting.correlate(window, near.stack(window[:, most:-most] * gain[:, None]))
    lag = np.arange(-most, most + 1)
    best = (np.maximum(match, -0.7 * match) * (1 - 0.3 * (lag / most) ** 2)).argmax(axis=1)
    return time_s + lag[best] * cut.step_s * near.enough


def _waveform_signs(own: FloatArray, others: FloatArray, lead: int) -> FloatArray:
    """In stretches about the point `lead`: how like its neighbours each trace is, and how much louder each gets.

    A dead trace shares nothing with them. A time on a later swing leaves a shared waveform ahead of it.
    """
    edges = [0, lead - points(1.2), lead - points(0.1), lead + points(1)]
    shared, power, their_power = (
        np.add.reduceat(a * b, edges, axis=1) for a, b in [(own, others), (own, own), (others, others)]
    )
    power, their_power = power + 1e-100, their_power + 1e-100
    likeness = np.abs(shared) / np.sqrt(power * their_power)
    rises = [np.log(each[:, 1:] / each[:, :1]).clip(-4, 10) for each in (power, their_power)]
    return np.hstack([likeness, *rises])
