"""A Love-wave dispersion curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, frozen_column
from refrac_fast.core.errors import InputError


@dataclass(frozen=True, init=False, eq=False)
class DispersionCurve:
    """Velocities by period. A single value fills its column.

    sigma_km_s: NaN where unknown. mode: 0 is the fundamental. group: group, not phase, velocity.
    """

    period_s: FloatArray
    velocity_km_s: FloatArray
    sigma_km_s: FloatArray
    mode: IntArray
    group: BoolArray
    warnings: tuple[str, ...]

    def __init__(
        self,
        period_s: ArrayLike,
        velocity_km_s: ArrayLike,
        sigma_km_s: ArrayLike = np.nan,
        *,
        mode: ArrayLike = 0,
        group: ArrayLike = False,
        warnings: tuple[str, ...] = (),
    ) -> None:
        count = np.size(period_s)
        for name, values in (("period_s", period_s), ("velocity_km_s", velocity_km_s), ("sigma_km_s", sigma_km_s)):
            column = self.__dict__[name] = frozen_column(name, values, count, np.float64)
            if not ((column > 0) & (column < np.inf) | (np.isnan(column) & (name == "sigma_km_s"))).all():
                raise InputError(f"{name} must be positive and finite on every row; correct it")
        modes = frozen_column("mode", mode, count, np.int64)
        if ((modes < 0) | (modes > 1000)).any():
            raise InputError("mode must be 0, for the fundamental, to 1000; correct it")
        self.__dict__.update(mode=modes, group=frozen_column("group", group, count, np.bool_), warnings=tuple(warnings))

    def __len__(self) -> int:
        return len(self.period_s)
