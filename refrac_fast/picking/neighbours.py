"""What a trace's neighbours say about its arrival: where it should be, and what it looks like."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, sides
from refrac_fast.picking.evidence import USUAL_TRACES

# Neighbours on each hand, on a side with the usual number of traces; a denser side has more.
REACH, MOST_REACH = 6, 20


@dataclass(frozen=True)
class Neighbours:
    """For each trace, the nearest others on its side of the shot and their weights by closeness."""

    index: IntArray
    closeness: FloatArray
    apart_km: FloatArray

    @staticmethod
    def of(offset_km: FloatArray) -> "Neighbours":
        groups = sides(offset_km).values()
        reach = min(int(REACH * max(max(map(len, groups)) / USUAL_TRACES, 1) ** 0.5), MOST_REACH)
        index = np.empty((len(offset_km), 2 * reach + 1), np.int64)
        closeness = np.empty(index.shape)
        for rows in groups:
            own = np.arange(len(rows))[:, None]
            place = np.clip(own - reach, 0, max(len(rows) - index.shape[1], 0)) + np.arange(index.shape[1])
            index[rows] = rows[np.minimum(place, len(rows) - 1)]
            closeness[rows] = (place != own) * (place < len(rows)) / (1 + (1.5 * (place - own) / reach) ** 2) ** 2
        return Neighbours(index, closeness, offset_km[index] - offset_km[:, None])

    def predict(self, time: FloatArray, weight: FloatArray, tolerance: float) -> tuple[FloatArray, FloatArray]:
        """Each trace's time on a robust line through its neighbours', and their scatter about it.

        Neighbours further than `tolerance` from the line count for little. A trace with fewer
        than three neighbours keeps its own time.
        """
        x, t = self.apart_km, time[self.index]
        w = prior = self.closeness * (weight[self.index] + 1e-9) + 1e-300
        for scale in (4, 2, 1, 1):
            w = w / w.sum(axis=1, keepdims=True)
            centre, mean = np.vecdot(w, x), np.vecdot(w, t)
            dx = x - centre[:, None]
            slope = np.vecdot(w * dx, t - mean[:, None]) / (np.vecdot(w * dx, dx) + 1e-24)
            residual = t - mean[:, None] - slope[:, None] * dx
            w = prior / (1 + (residual / (scale * tolerance)) ** 2)
        scatter = np.sqrt(np.vecdot(w, residual**2) / w.sum(axis=1))
        return np.where(self.enough, mean - slope * centre, time), scatter * self.enough

    @property
    def enough(self) -> BoolArray:
        return np.count_nonzero(self.closeness, axis=1) >= 3

    def median(self, values: FloatArray) -> FloatArray:
        return np.median(values[self.index], axis=1)

    def stack(self, windows: FloatArray) -> FloatArray:
        """The weighted sum of each trace's neighbours' windows, without its own."""
        from scipy.sparse import csr_array

        starts = np.arange(len(windows) + 1) * self.index.shape[1]
        return csr_array((self.closeness.ravel(), self.index.ravel(), starts), shape=(len(windows),) * 2) @ windows


def correlate(windows: FloatArray, pilots: FloatArray) -> FloatArray:
    """Each window's projection on its pilot, made unit length, at every shift -> (traces, shifts)."""
    unit = pilots / (np.linalg.norm(pilots, axis=1, keepdims=True) + 1e-300)
    return np.einsum("ijk,ik->ij", sliding_window_view(windows, pilots.shape[1], axis=1), unit)
