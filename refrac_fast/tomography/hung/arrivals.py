"""Picks as the fit sees them: rays from a few origins, in series that share their errors."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.picks import Picks

# A receiver is the origin of its picks if it has this many times as many as their source.
RECEIVER_GATHER = 3
# Off a crooked line, a ray's plane is stretched to the true offset by at most this. Its end is moved for the rest.
MOST_STRETCH = 1.05


class Wave(IntEnum):
    """As src_cy/tomography/hung.pyx numbers them. FIRST is the earlier of CRUSTAL and MANTLE."""

    CRUSTAL = 0
    REFLECTED = 1
    MANTLE = 2
    FIRST = 3


@dataclass(frozen=True)
class Arrivals:
    """One entry a pick, ordered by origin, wave and x.

    An origin is the fixed end of a gather: a shot, or an instrument that recorded many. By reciprocity rays
    are traced from it. `origins` has rows of (x, z). `row` is each arrival's row in its picks.
    """

    origins: FloatArray
    origin: IntArray
    x_km: FloatArray
    z_km: FloatArray
    stretch: FloatArray
    wave: IntArray
    time_s: FloatArray
    sigma_s: FloatArray
    row: IntArray

    @staticmethod
    def of(picks: Picks, rows: IntArray, wave: IntArray) -> "Arrivals":
        """The picks' `rows`, each as its `wave`."""
        source = np.column_stack([picks.source_x_km[rows], picks.source_z_km[rows]])
        receiver = np.column_stack([picks.receiver_x_km[rows], picks.receiver_z_km[rows]])
        by_receiver = (_shared_by(receiver) > RECEIVER_GATHER * _shared_by(source))[:, None]
        fixed, moving = np.where(by_receiver, receiver, source), np.where(by_receiver, source, receiver)
        places, origin = np.unique(fixed[:, 0] + 1j * fixed[:, 1], return_inverse=True)
        along, distance = moving[:, 0] - fixed[:, 0], np.abs(picks.offset_km[rows])
        # An offset that is the slant distance between two depths says nothing of crookedness.
        slant = np.isclose(distance, np.hypot(along, moving[:, 1] - fixed[:, 1]), rtol=1e-6, atol=0)
        distance = np.where(slant, np.abs(along), distance)
        stretch = np.clip(distance / (np.abs(along) + 1e-300), 1 / MOST_STRETCH, MOST_STRETCH)
        x = fixed[:, 0] + np.copysign(distance / stretch, along)
        time = picks.time_s[rows]
        arrivals = Arrivals(
            np.column_stack([places.real, places.imag]),
            *(origin, x, moving[:, 1], stretch, wave, time, picks.sigma_s[rows], rows),
        )
        return arrivals[np.lexsort((time, x, wave, origin))]

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: np.ndarray) -> "Arrivals":
        return replace(self, **{each.name: getattr(self, each.name)[chosen] for each in fields(self)[1:]})

    @property
    def origin_x_km(self) -> FloatArray:
        return self.origins[self.origin, 0]

    @property
    def distance_km(self) -> FloatArray:
        return np.abs(self.x_km - self.origin_x_km) * self.stretch

    @property
    def series(self) -> IntArray:
        """A number, counting from 0, for each phase on each side of each origin."""
        key = (self.origin * len(Wave) + self.wave) * 2 + (self.x_km > self.origin_x_km)
        return np.cumsum(np.diff(key, prepend=key[:1]) != 0)


def _shared_by(points: FloatArray) -> IntArray:
    _, index, counts = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True, return_counts=True)
    return counts[index]
