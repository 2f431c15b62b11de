"""One station's transverse record of an earthquake."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, frozen_column
from refrac_fast.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Record:
    """start_s: the first sample's time after the origin. azimuth_deg: of the station from the source."""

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
