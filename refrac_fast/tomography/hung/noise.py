"""The errors of the picks: their own scatter, blunders, and what neighbouring picks share.

Fifty picks a kilometre are not fifty data. So each series is cut into bins, whose mean residuals are fitted, and
the bins of a series share an error that fades with their distance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, robust_spread
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave

# Bins are widened until there are no more than this many, or one a series.
MOST_BINS = 2500
# Cauchy's weight halves at this many standard deviations; it loses 2 % of the precision in Gaussian noise.
CAUCHY_SIGMAS = 3.0
# A pick without a sigma is trusted no closer than this share of the median time.
FINEST_SHARE = 1e-3


@dataclass(frozen=True)
class Bins:
    """`of_pick` is each arrival's bin. The arrival nearest the middle of a bin is its `middle`, and has its ray."""

    of_pick: IntArray
    middle: IntArray

    @staticmethod
    def of(arrivals: Arrivals, width_km: float) -> "Bins":
        series = arrivals.series
        while True:
            cell = np.floor(arrivals.x_km / width_km)
            opens = np.r_[True, (np.diff(series) != 0) | (np.diff(cell) != 0)]
            if opens.sum() <= max(MOST_BINS, 2 * (series[-1] + 1)):
                break
            width_km *= 1.2
        first = np.flatnonzero(opens)
        return Bins(np.cumsum(opens) - 1, (first + np.r_[first[1:], len(opens)] - 1) // 2)

    @property
    def counts(self) -> IntArray:
        return np.bincount(self.of_pick)

    def means(self, residual_s: FloatArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each bin's mean residual and its variance, for weights that are inverse variances."""
        total = np.bincount(self.of_pick, weight)
        return np.bincount(self.of_pick, weight * residual_s) / total, 1 / total


def own_sigmas(arrivals: Arrivals, residual_s: FloatArray) -> FloatArray:
    """Each pick's stated sigma, raised where a phase scatters more than that from one pick to the next."""
    stated = arrivals.sigma_s
    floor = np.nanmedian(stated) if np.isfinite(stated).any() else FINEST_SHARE * np.median(arrivals.time_s)
    sigma, series = np.where(np.isfinite(stated), stated, floor), arrivals.series
    # The departure from the mean of the two neighbours does not feel a trend in the residuals.
    inner = np.flatnonzero(series[2:] == series[:-2]) + 1
    departure = residual_s[inner] - (residual_s[inner - 1] + residual_s[inner + 1]) / 2
    departure /= np.sqrt(sigma[inner] ** 2 + (sigma[inner - 1] ** 2 + sigma[inner + 1] ** 2) / 4)
    for wave in Wave:
        own = departure[arrivals.wave[inner] == wave]
        if len(own) > 10:
            sigma[arrivals.wave == wave] *= max(robust_spread(own), 1.0)
    return sigma


def cauchy_weights(scaled_residual: FloatArray) -> FloatArray:
    return 1 / (1 + (scaled_residual / CAUCHY_SIGMAS) ** 2)


@dataclass(frozen=True)
class Correlations:
    """The rows of each series among the bins, and the correlation of their shared error."""

    rows: list[slice]
    matrices: list[FloatArray]

    @staticmethod
    def of(middles: Arrivals, length_km: float) -> "Correlations":
        edges = np.flatnonzero(np.diff(middles.series, prepend=-1, append=-1)).tolist()
        rows = list(map(slice, edges[:-1], edges[1:]))
        x = middles.x_km / length_km
        return Correlations(rows, [np.exp(-np.abs(x[part] - x[part, None])) for part in rows])

    def energy(self, values: FloatArray) -> FloatArray:
        """Each bin's part of vᵀ K v, for columns v of (bins, columns)."""
        parts = zip(self.rows, self.matrices, strict=True)
        return np.vstack([values[rows] * (matrix @ values[rows]) for rows, matrix in parts])


@dataclass(frozen=True)
class Noise:
    """The covariance of the bins' errors: `variance` of their own, and a part of `shared_s` in each series."""

    variance: FloatArray
    shared_s: FloatArray
    correlations: Correlations

    @cached_property
    def _whiteners(self) -> list[tuple[slice, FloatArray]]:
        from scipy.linalg.lapack import dpotrf, dtrtri

        whiteners = []
        for rows, matrix in zip(self.correlations.rows, self.correlations.matrices, strict=True):
            covariance = self.shared_s[rows.start] ** 2 * matrix + np.diag(self.variance[rows])
            whiteners.append((rows, dtrtri(dpotrf(covariance, lower=1)[0], lower=1)[0]))
        return whiteners

    def whitened(self, values: np.ndarray) -> FloatArray:
        """Values (bins, ...) mixed so that their errors are independent standard Gaussians."""
        return np.concatenate([whitener @ values[rows] for rows, whitener in self._whiteners])

    def forces(self, whitened: FloatArray) -> FloatArray:
        """The inverse covariance times the values, given those whitened."""
        return np.concatenate([whitener.T @ whitened[rows] for rows, whitener in self._whiteners])
