"""Robust straight lines through picks, with their covariance."""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import FloatArray, robust_spread
from refrac_fast.kernels.phases import _straight

# Cauchy weights with this constant keep 95 % of the efficiency of least squares in Gaussian noise.
CAUCHY = 2.3849
# Times are not trusted beyond this share of their size, so exact input still has a scale.
TIME_RESOLUTION = 1e-5
_MEDIAN_POINTS, _ROUNDS = 48, 8


@dataclass(frozen=True)
class Line:
    """t = intercept_s + slowness_s_km × distance; `covariance` is of (intercept, slowness)."""

    intercept_s: float
    slowness_s_km: float
    covariance: FloatArray
    scatter_s: float
    degrees_of_freedom: float

    def time_s(self, distance_km: FloatArray) -> FloatArray:
        return self.intercept_s + self.slowness_s_km * distance_km

    def sigma_s(self, distance_km: FloatArray) -> FloatArray:
        (aa, ab), (_, bb) = self.covariance
        return np.sqrt(np.maximum(aa + distance_km * (2 * ab + distance_km * bb), 0))

    def less_certain(self, slowness_sigma: float, pivot_km: float) -> "Line":
        """With a further doubt on its slope, which turns it about `pivot_km`."""
        tilt = slowness_sigma * np.array([-pivot_km, 1])
        return replace(self, covariance=self.covariance + np.outer(tilt, tilt))

    @property
    def slowness_sigma(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))


def fit_line(distance_km: FloatArray, time_s: FloatArray) -> Line:
    """Cauchy-weighted line (Melo, Borges & Soares) through two or more picks, ordered by distance.

    It starts from Siegel's (1982) repeated median. The covariance is Haralick's (1994): the
    picks' scatter carried through the cost's minimum, and widened where residuals are correlated.
    """
    x, t, count = np.ascontiguousarray(distance_km, float), np.ascontiguousarray(time_s, float), len(time_s)
    pivot, mean_t, slope, spread, variance, inflation = _straight.cauchy_line(
        x, t, CAUCHY, TIME_RESOLUTION, _MEDIAN_POINTS, _ROUNDS
    )
    var_slope = min(variance * inflation / spread, 1e30)
    covariance = np.array(
        [[variance * inflation / count + pivot**2 * var_slope, -pivot * var_slope], [-pivot * var_slope, var_slope]]
    )
    freedom = max(count / inflation - 2, 2 if count > 3 else 1)
    return Line(mean_t - slope * pivot, slope, covariance, variance**0.5, freedom)


def correlation_inflation(residuals: FloatArray) -> float:
    """How many neighbouring picks are worth one independent pick: (1 + ρ) / (1 - ρ), at lag one."""
    return _straight.inflation(np.ascontiguousarray(residuals, float))


def pick_scatter(distance_km: FloatArray, time_s: FloatArray) -> float:
    """The picks' scatter from each one's departure from its two neighbours' chord (Gasser et al. 1986)."""
    floor = TIME_RESOLUTION * float(np.abs(time_s).max()) + 1e-300
    if len(time_s) < 3:
        return floor
    span = distance_km[2:] - distance_km[:-2]
    share = np.divide(distance_km[1:-1] - distance_km[:-2], span, out=np.full(len(span), 0.5), where=span > 0)
    departure = time_s[1:-1] - (1 - share) * time_s[:-2] - share * time_s[2:]
    return max(robust_spread(departure / np.sqrt(1 + share**2 + (1 - share) ** 2)), floor)
