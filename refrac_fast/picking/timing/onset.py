"""Where, in a window of one trace or of a stack, the first swing leaves the noise."""

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.kernels.picking import onset_rules
from refrac_fast.picking.timing.windows import NOISE_PERIODS, POINTS_PER_PERIOD, points

# Amplitude² + slope², each over its noise power, is 2 in noise. A point counts for an arrival above
# this level, and for no more than the cap; neighbouring points are far from independent.
LEVEL, CAP, INDEPENDENCE = 9.0, 6.0, 0.1
# A ripple under this share of the peak that follows it within so many periods is no onset.
RIPPLE_SHARES, RIPPLE_PERIODS = (0.02, 0.005), (0.7, 1.5)
# The onset is sought within so many periods of where it is expected, and lying that far off has this negative
# log probability.
REACH, REACH_COST = 0.65, 4.0
# A swing starts where it reaches this share of its peak.
ONSET_SHARE = 0.15


def onset_points(windows: FloatArray, first: IntArray, expected: int) -> tuple[FloatArray, FloatArray]:
    """The onset in each window, which is recorded from its point `first`; and how emergent it is, in points.

    The end of the noise and the start of the swing err in opposite ways on an emergent onset, so their mean is taken.
    """
    detected = _end_of_noise(windows, first, expected)
    swing = onset_rules.swing_start(windows, detected, points(0.25), points(0.7), ONSET_SHARE)
    # Where nothing rises from the noise, the search runs to its end.
    found = detected < expected + points(REACH) - 1
    return np.where(found, (swing + detected) / 2, expected), np.abs(swing - detected)


def _end_of_noise(windows: FloatArray, first: IntArray, expected: int) -> IntArray:
    """By a cumulative sum of capped evidence (Page 1954)."""
    start, stop = expected - points(REACH), expected + points(REACH)
    spans = np.array([points(periods) for periods in RIPPLE_PERIODS])
    floor = onset_rules.ripple_floor(windows[:, start : stop + spans[-1]].copy(), np.array(RIPPLE_SHARES), spans)
    quiet_until = np.maximum(start, first + np.maximum((expected - first) // 3, 2))
    quiet_from = np.maximum(first, quiet_until - points(NOISE_PERIODS))
    slope_scale = POINTS_PER_PERIOD / (2 * np.pi)
    evidence = onset_rules.cumulative_evidence(
        windows, start, floor[:, : stop - start].copy(), quiet_from, quiet_until, slope_scale, LEVEL, CAP
    )
    point = np.arange(start, stop)
    scores = INDEPENDENCE * evidence - REACH_COST * ((point - expected) / points(REACH)) ** 2
    return start + np.where(point >= first[:, None], scores, -np.inf).argmax(axis=1)
