"""The traces of one shot, with their geometry and timing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refrac_fast.core.arrays import FloatArray, IntArray, frozen_column
from refrac_fast.core.errors import InputError

if TYPE_CHECKING:
    from obspy import Stream


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Gather:
    """The traces of one shot (or of one receiver, recording many shots).

    traces: (traces, samples), not copied if it is float32 or float64. NaN marks a gap.
    dt_s: the sample interval.
    offset_km: receiver minus source, signed.
    start_s: the time of the first sample after the shot, unreduced; one value, or one a trace.
    source_x_km: position along the line; one value, or one a trace.
    receiver_x_km: by default, the source's position plus the offset.
    source_z_km, receiver_z_km: depth below the datum, positive down.
    source_surface_z_km, receiver_surface_z_km: of the ground or sea floor at each end; NaN where unknown.
    trace: each trace's number in its file; by default 1, 2, ...
    file, shot: labels that the picks and results carry.
    notes: how the geometry and the times were read.
    warnings: what was ambiguous in the file.
    """

    traces: NDArray[np.floating]
    dt_s: float
    offset_km: FloatArray
    _: KW_ONLY
    start_s: FloatArray
    source_x_km: FloatArray
    receiver_x_km: FloatArray
    source_z_km: FloatArray
    receiver_z_km: FloatArray
    source_surface_z_km: FloatArray
    receiver_surface_z_km: FloatArray
    trace: IntArray
    file: str
    shot: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    # Header dialects are io's knowledge, so io.sections supplies this as the package is imported.
    _read_stream: ClassVar[Callable[..., Gather]]

    def __init__(
        self,
        traces: ArrayLike,
        dt_s: float,
        offset_km: ArrayLike,
        *,
        start_s: ArrayLike = 0.0,
        source_x_km: ArrayLike = 0.0,
        receiver_x_km: ArrayLike | None = None,
        source_z_km: ArrayLike = 0.0,
        receiver_z_km: ArrayLike = 0.0,
        source_surface_z_km: ArrayLike = np.nan,
        receiver_surface_z_km: ArrayLike = np.nan,
        trace: ArrayLike | None = None,
        file: str = "",
        shot: str | int = "1",
        notes: tuple[str, ...] = (),
        warnings: tuple[str, ...] = (),
    ) -> None:
        place = file or "the gather"
        samples = _as_samples(traces, place)
        if not 0 < dt_s < np.inf:
            raise InputError(f"{place}: the sample interval is {dt_s} s; it must be positive")
        count = len(samples)

        def finite(name: str, values: ArrayLike) -> FloatArray:
            column = frozen_column(f"{place}: {name}", values, count, np.float64)
            if not np.isfinite(column).all():
                raise InputError(f"{place}: {name} is not a finite number on every trace")
            return column

        def optional(name: str, values: ArrayLike) -> FloatArray:
            return frozen_column(f"{place}: {name}", values, count, np.float64)

        offset, source = finite("offset_km", offset_km), finite("source_x_km", source_x_km)
        numbers = np.arange(1, count + 1) if trace is None else trace
        self.__dict__.update(
            traces=samples,
            dt_s=float(dt_s),
            offset_km=offset,
            start_s=finite("start_s", start_s),
            source_x_km=source,
            receiver_x_km=finite("receiver_x_km", source + offset if receiver_x_km is None else receiver_x_km),
            source_z_km=finite("source_z_km", source_z_km),
            receiver_z_km=finite("receiver_z_km", receiver_z_km),
            source_surface_z_km=optional("source_surface_z_km", source_surface_z_km),
            receiver_surface_z_km=optional("receiver_surface_z_km", receiver_surface_z_km),
            trace=frozen_column(f"{place}: trace", numbers, count, np.int64),
            file=str(file),
            shot=str(shot),
            notes=tuple(notes),
            warnings=tuple(warnings),
        )

    @staticmethod
    def from_obspy(
        stream: Stream,
        *,
        offset_km: ArrayLike | None = None,
        source_x_km: float | None = None,
        shot_time: Any = None,
    ) -> Gather:
        """One shot's traces from an ObsPy stream.

        Geometry and times come from the SEG-Y, SU, SAC or SEG-2 headers that the traces carry, or
        from `stats.distance` (metres). `offset_km`, `source_x_km` and `shot_time` (a UTCDateTime)
        override them.
        """
        return Gather._read_stream(stream, offset_km, source_x_km, shot_time)

    def __len__(self) -> int:
        return len(self.traces)

    def __repr__(self) -> str:
        count, samples = self.traces.shape
        return f"<Gather {self.file!r} shot {self.shot}: {count} traces of {samples} samples at {self.dt_s:g} s>"


def _as_samples(traces: ArrayLike, place: str) -> NDArray[np.floating]:
    try:
        samples: Any = np.asanyarray(traces)
    except ValueError:
        raise InputError(f"{place}: the traces differ in length; pad the short ones with NaN") from None
    if samples.ndim != 2 or samples.size == 0 or samples.dtype.kind not in "fiu":
        raise InputError(
            f"{place}: traces must be real numbers of the shape (traces, samples), "
            f"not {samples.dtype} of the shape {samples.shape}"
        )
    exact = np.float32 if np.can_cast(samples.dtype, np.float32) else np.float64
    if isinstance(samples, np.ma.MaskedArray):
        samples = np.ma.filled(samples.astype(exact), np.nan)
    samples = np.ascontiguousarray(samples, dtype=exact).view()
    samples.flags.writeable = False
    return samples
