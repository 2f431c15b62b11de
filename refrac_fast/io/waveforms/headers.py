"""What a waveform file says about its traces, in one form for every format."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import FloatArray, IntArray


class Samples(Protocol):
    """Traces that have not been read yet."""

    def select(self, rows: IntArray) -> "Samples": ...

    def load(self) -> tuple[NDArray[np.floating], float]:
        """(traces, samples) and their common interval in s."""


@dataclass
class Headers:
    """One entry a trace in each array; NaN where the file does not say.

    `source` and `receiver` have the shape (traces, 2): east and north in km, or with `geographic`
    longitude and latitude in degrees.
    """

    path: str
    format: str
    traces: Samples
    samples: IntArray
    start_s: FloatArray
    record: IntArray
    offset_km: FloatArray
    source: FloatArray
    receiver: FloatArray
    geographic: bool = False
    source_z_km: FloatArray | None = None
    receiver_z_km: FloatArray | None = None
    # The ground or sea floor at each end.
    source_surface_z_km: FloatArray | None = None
    receiver_surface_z_km: FloatArray | None = None
    # Which traces to use: the vertical ones, where a file holds several components.
    wanted: IntArray | None = None
    # For formats that keep clock time: each trace's station, own file, and first sample (POSIX s).
    stations: list[str] | None = None
    members: list[str] | None = None
    clock_s: FloatArray | None = None
    # Why the positions may be wrong; a geometry file settles it.
    doubt: str = ""
    placed_by_user: bool = False
    # Why the samples, though readable, cannot be picked.
    problem: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.start_s)

    def rows(self) -> IntArray:
        return np.arange(len(self)) if self.wanted is None else self.wanted


def unknown(*shape: int) -> FloatArray:
    return np.full(shape, np.nan)
