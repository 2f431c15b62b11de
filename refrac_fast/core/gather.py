"""The traces of one shot, with their geometry and timing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refrac_fast.core.arrays import FloatArray, IntArray, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.views import Gridded, Plottable

if TYPE_CHECKING:
    from obspy import Stream


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Gather(Plottable, Gridded):
    """The traces of one shot (or of one receiver, recording many shots).

    Parameters
    ----------
    traces : array_like, (traces, samples)
        Not copied if it is float32 or float64. NaN marks a gap.
    dt_s : float
        The sample interval.
    offset_km : array_like
        Receiver minus source, signed. This and the arrays below take one value, or one a trace.
    start_s : array_like
        The time of the first sample after the shot, unreduced.
    source_x_km, receiver_x_km : array_like
        Positions along the line. By default the receiver's is the source's plus the offset.
    source_z_km, receiver_z_km : array_like
        Depth below the datum, positive down.
    source_surface_z_km, receiver_surface_z_km : array_like
        Of the ground or sea floor at each end; NaN where unknown.
    trace : array_like of int
        Each trace's number in its file; by default 1, 2, ...
    file, shot : str
        Labels that the picks and results carry.
    notes : tuple of str
        How the geometry and the times were read.
    warnings : tuple of str
        What was ambiguous in the file.

    Examples
    --------
    >>> rf.Gather(np.zeros((24, 1000)), 0.00025, 0.002 * np.arange(1, 25), file="hammer")
    <Gather 'hammer' shot 1: 24 traces of 1000 samples at 0.00025 s>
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
    # Header dialects are io's knowledge, so io/waveforms/gathers.py supplies this as the package is imported.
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
        from `stats.distance` (metres). The other arguments override them.

        Parameters
        ----------
        stream : obspy.Stream
        offset_km : array_like, optional
        source_x_km : float, optional
        shot_time : obspy.UTCDateTime, optional

        Returns
        -------
        Gather

        Examples
        --------
        >>> import obspy
        >>> len(rf.Gather.from_obspy(obspy.read("synthetic.sgy")))
        120
        """
        return Gather._read_stream(stream, offset_km, source_x_km, shot_time)

    def __len__(self) -> int:
        return len(self.traces)

    def _changed(self, **changes: Any) -> Gather:
        """A copy with other values for the named arguments."""
        return Gather(**{each.name: getattr(self, each.name) for each in fields(self)} | changes)

    def __repr__(self) -> str:
        count, samples = self.traces.shape
        traces = f"{count} trace{'s' * (count != 1)}"
        return f"<Gather {self.file!r} shot {self.shot}: {traces} of {samples} samples at {self.dt_s:g} s>"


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
