"""What a trace's neighbours say about its arrival: where it should be, and what it looks like."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, sides
from refrac_fast.kernels.picking import _lines, cutting

# Neighbours on each hand.
REACH = 6


@dataclass(frozen=True)
class Neighbours:
    """For each trace, the nearest others on its side of the shot and their weights by closeness.

    enough: whether it has the three that a robust line needs.
    """

    index: IntArray
    closeness: FloatArray
    apart_km: FloatArray
    enough: BoolArray

    @staticmethod
    def of(offset_km: FloatArray) -> "Neighbours":
        index = np.empty((len(offset_km), 2 * REACH + 1), np.int64)
        closeness = np.empty(index.shape)
        for rows in sides(offset_km).values():
            own = np.arange(len(rows))[:, None]
            place = np.clip(own - REACH, 0, max(len(rows) - index.shape[1], 0)) + np.arange(index.shape[1])
            index[rows] = rows[np.minimum(place, len(rows) - 1)]
            closeness[rows] = (place != own) * (place < len(rows)) / (1 + (1.5 * (place - own) / REACH) ** 2) ** 2
        return Neighbours(index, closeness, offset_km[index] - offset_km[:, None], (closeness > 0).sum(axis=1) >= 3)

    def predict(self, time: FloatArray, weight: FloatArray, tolerance: float) -> FloatArray:
        """Each trace's time on a robust line through its neighbours'.

        Neighbours further than `tolerance` from the line count for little. A trace without
        enough neighbours keeps its own time.
        """
        scales = tolerance * np.array([4.0, 2, 1, 1])
        line = _lines.through_neighbours(time, weight, self.index, self.apart_km, self.closeness, scales)
        return np.where(self.enough, line, time)

    def stack(self, windows: FloatArray) -> FloatArray:
        """The weighted sum of each trace's neighbours' windows, without its own."""
        return cutting.stack(windows, self.index, self.closeness)
