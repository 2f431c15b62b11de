"""Where a gather's traces lie, known without reading their samples."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.picks import TRACE_COLUMNS, Picks, is_receiver_gather
from refrac_fast.io.waveforms.gathers import StoredShot


@dataclass(frozen=True)
class Spread:
    """`traces` has a row for each trace, with its geometry and no time.

    The station is the end that all traces share: the shot, or the instrument of a receiver gather.
    """

    stored: StoredShot
    traces: Picks

    def __len__(self) -> int:
        return len(self.traces)

    @property
    def file(self) -> str:
        return str(self.traces.file[0])

    @property
    def shot(self) -> str:
        return str(self.traces.shot[0])

    @cached_property
    def station_km(self) -> float:
        ends = self.traces.receiver_x_km if is_receiver_gather(self.traces) else self.traces.source_x_km
        return float(np.median(ends))

    @cached_property
    def x_km(self) -> FloatArray:
        """Each trace's other end, along the line."""
        return self.traces.source_x_km if is_receiver_gather(self.traces) else self.traces.receiver_x_km

    @cached_property
    def along_line(self) -> IntArray:
        """The traces' indices, in order of position."""
        return np.argsort(self.x_km, kind="stable")

    @cached_property
    def spacing_km(self) -> float:
        gaps = np.diff(np.unique(self.x_km))
        return float(np.median(gaps)) if len(gaps) else float(np.abs(self.traces.offset_km).max())

    @cached_property
    def _by_number(self) -> dict[int, int]:
        return {number: index for index, number in enumerate(self.traces.trace.tolist())}

    def index_of(self, number: int | None, offset_km: float) -> int | None:
        """The trace with this number, or without a number the one at this offset. None if there is none."""
        if number:
            return self._by_number.get(number)
        apart_km = np.abs(self.traces.offset_km - offset_km)
        return int(apart_km.argmin()) if apart_km.min() <= self.spacing_km / 2 else None

    def cells(self, index: int) -> dict[str, Any]:
        """What a row of picks.csv says of this trace."""
        return {
            name: getattr(self.traces, name)[index].item() for name in ("file", "shot", "offset_km", *TRACE_COLUMNS)
        }
