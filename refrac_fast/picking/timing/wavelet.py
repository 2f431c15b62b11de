"""Gathers whose wavelet is zero-phase, as deconvolution and two-way filters leave it.

Such a wavelet has a side lobe ahead of the arrival. Single traces hide it in their noise, but a
stack brings it out, and the onset would be timed half a period early.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.timing.neighbours import Neighbours
from refrac_fast.picking.timing.windows import Excerpts, points

# A leading lobe is a side lobe if it and the third are under this share of the lobe between them, and if the typical
# trace shows it at less than so many times its noise. A wavelet that starts from rest grows into its third lobe.
SIDE_LOBE_SHARE, HIDDEN_SNR = 0.85, 4.0
# Lobes under this share of the peak are the stack's own noise.
LEAST_LOBE = 0.12
# The stack of fewer traces does not give the wavelet's shape reliably.
FEWEST_TRACES = 32
NOTE = "the wavelet looks zero-phase, so the picks mark the start of its main lobe, not of the side lobe ahead"


def align_on_main_lobe(
    cut: Excerpts, near: Neighbours, time_s: FloatArray, gain: FloatArray, snr: FloatArray
) -> tuple[FloatArray, str]:
    """The times moved to the main lobe's start and a note, if the wavelet has a side lobe ahead."""
    if len(time_s) < FEWEST_TRACES:
        return time_s, ""
    most, ahead, behind = points(0.5), points(0.6), points(2.0)
    local = cut.around(time_s, ahead + most, behind + most) * gain[:, None]
    local += near.stack(local)
    local /= np.abs(local).max(axis=1, keepdims=True) + 1e-300
    shifted, rows = sliding_window_view(local, ahead + behind, axis=1), np.arange(len(local))
    shift = np.full(len(time_s), most)
    # Some onsets are on the side lobe and some on the main one, so align them before judging.
    for _ in range(2):
        wavelet = shifted[rows, shift].mean(axis=0)
        shift = cutting.correlate(local, np.tile(wavelet, (len(local), 1))).argmax(axis=1)
    lobes = _lobes(wavelet)
    if len(lobes) < 3:
        return time_s, ""
    size = [abs(wavelet[top]) for _, top in lobes[:3]]
    side_lobe_snr = size[0] / size[1] * np.median(snr)
    mirrored = max(size[0], size[2]) <= SIDE_LOBE_SHARE * size[1] and size[2] >= size[0] / 2
    if not mirrored or side_lobe_snr > HIDDEN_SNR:
        return time_s, ""
    return time_s + (shift - most + lobes[1][0] - ahead) * cut.step_s, NOTE


def _lobes(wavelet: FloatArray) -> list[tuple[int, int]]:
    """The first point and the extreme point of each lobe that counts."""
    edges = [0, *(np.flatnonzero(np.diff(wavelet > 0)) + 1).tolist(), len(wavelet)]
    lobes = [(start, start + int(np.abs(wavelet[start:stop]).argmax())) for start, stop in pairwise(edges)]
    return [lobe for lobe in lobes if abs(wavelet[lobe[1]]) >= LEAST_LOBE * np.abs(wavelet).max()]
