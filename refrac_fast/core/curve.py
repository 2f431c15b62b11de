"""A Love-wave dispersion curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.views import Plottable, Tabular, summary


@dataclass(frozen=True, init=False, eq=False, repr=False)
class DispersionCurve(Plottable, Tabular):
    """Velocities by period. A single value fills its column.

    Parameters
    ----------
    period_s, velocity_km_s : array_like
    sigma_km_s : array_like
        One standard deviation; NaN where unknown.
    mode : array_like of int
        0 is the fundamental.
    group : array_like of bool
        Whether the velocity is a group velocity, and not a phase velocity.
    warnings : tuple of str

    Examples
    --------
    >>> rf.DispersionCurve([10, 20, 40], [3.5, 3.8, 4.2], 0.02)
    <DispersionCurve: 3 velocities, 10 to 40 s, 3.5 to 4.2 km/s>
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

    def __repr__(self) -> str:
        columns = ((self.period_s, "s"), (self.velocity_km_s, "km/s")) if len(self) else ()
        spans = (f"{values.min():.4g} to {values.max():.4g} {unit}" for values, unit in columns)
        return summary(self, f"{len(self)} velocities", *spans)
