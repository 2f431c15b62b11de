"""One station's transverse record of an earthquake."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.views import Plottable, summary


@dataclass(frozen=True, eq=False, repr=False)
class Record(Plottable):
    """One station's transverse record of an earthquake.

    Parameters
    ----------
    samples : array_like
        32 or more, in any unit.
    dt_s : float
        The sample interval.
    distance_km : float
        From the source.
    start_s : float
        The first sample's time after the origin.
    azimuth_deg : float, optional
        Of the station, seen from the source.
    name : str
        For messages.
    warnings : tuple of str

    Examples
    --------
    >>> rf.Record(np.zeros(4096), 0.5, 2000, name="near")
    <Record: 'near', 4096 samples at 0.5 s, 2000 km from the source>
    """

    samples: FloatArray
    dt_s: float
    distance_km: float
    _: KW_ONLY
    start_s: float = 0.0
    azimuth_deg: float | None = None
    name: str = "the record"
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.__dict__["samples"] = frozen_column(self.name, self.samples, np.size(self.samples), np.float64)
        if len(self.samples) < 32 or not (
            0 < self.dt_s < np.inf and 0 < self.distance_km < np.inf and np.isfinite(self.start_s)
        ):
            raise InputError(
                f"{self.name}: it needs 32 samples, a positive interval and distance, and a start; check its headers"
            )

    def __repr__(self) -> str:
        length = f"{len(self.samples)} samples at {self.dt_s:g} s"
        return summary(self, repr(self.name), length, f"{self.distance_km:.5g} km from the source")
