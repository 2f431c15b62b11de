"""Where, in a window of one trace or of a stack, the first swing leaves the noise."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, fill_before
from refrac_fast.kernels.picking import onset_rules
from refrac_fast.picking.timing.windows import NOISE_PERIODS, POINTS_PER_PERIOD, points

# Amplitude² + slope², each over its noise power, is 2 in noise. A point counts for an arrival above
# this level, and for no more than the cap; neighbouring points are far from independent.
LEVEL, CAP, INDEPENDENCE = 9.0, 6.0, 0.1
# A ripple under this share of the peak that follows it within so many periods is no onset.
RIPPLE_SHARES, RIPPLE_PERIODS = (0.02, 0.005), (0.7, 1.5)
# The onset is where the first swing reaches this share of its peak.
ONSET_SHARE = 0.15


@dataclass(frozen=True)
class OnsetSearch:
    """Windows recorded from their point `first`, in which the onset is sought from the point `start` on."""

    windows: FloatArray
    first: IntArray
    start: int
    floor: FloatArray

    @staticmethod
    def of(windows: FloatArray, first: IntArray, start: int, stop: int) -> "OnsetSearch":
        spans = np.array([points(periods) for periods in RIPPLE_PERIODS])
        floor = onset_rules.ripple_floor(windows[:, start:].copy(), np.array(RIPPLE_SHARES), spans)
        return OnsetSearch(windows, first, start, floor[:, : stop - start].copy())

    def scores(self, quiet_until: IntArray) -> FloatArray:
        """Log likelihood that the noise ends at each point sought: a cumulative sum of capped evidence (Page 1954).

        What lies before `quiet_until` is taken for noise.
        """
        quiet_from = np.maximum(self.first, quiet_until - points(NOISE_PERIODS))
        scores = onset_rules.cumulative_evidence(
            self.windows, self.start, self.floor, quiet_from, quiet_until, POINTS_PER_PERIOD / (2 * np.pi), LEVEL, CAP
        )
        scores *= INDEPENDENCE
        fill_before(scores, self.first - self.start, -np.inf)
        return scores


def swing_start(windows: FloatArray, detected: IntArray) -> FloatArray:
    """The fractional point at which the swing that was `detected` reaches a fixed share of its peak.

    Unlike the point at which it clears the noise, this does not move with the noise's level.
    """
    return onset_rules.swing_start(windows, detected, points(0.25), points(0.7), ONSET_SHARE)
