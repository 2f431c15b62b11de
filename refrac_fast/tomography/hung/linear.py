"""The fit made linear about one model: its step, its posterior, and the amplitudes that the data support."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, sums_by
from refrac_fast.tomography.hung.noise import Noise

# Simulated data sets from which the expected use of each amplitude is measured.
PROBES = 24
# The expected amplitude counts for as much as this many parameters that the data resolve.
EXPECTATION_WEIGHT = 3.0


@dataclass(frozen=True)
class Linearised:
    """`design` is (bins, unknowns), scaled so that both the errors and the unknowns are standard Gaussians.

    `scale` is each unknown's prior standard deviation.
    """

    design: FloatArray
    scale: FloatArray
    noise: Noise

    @cached_property
    def factor(self) -> FloatArray:
        """The lower Cholesky factor of the posterior's precision."""
        from scipy.linalg import blas, cholesky

        precision = blas.dsyrk(1.0, self.design.T, lower=1)
        precision[np.diag_indices(len(precision))] += 1
        return cholesky(precision, lower=True, overwrite_a=True, check_finite=False)

    def step(self, residual: FloatArray, departure: FloatArray) -> FloatArray:
        """Gauss-Newton's, for whitened residuals and scaled departures from the prior's mean; both may have columns."""
        from scipy.linalg import cho_solve

        return cho_solve((self.factor, True), self.design.T @ residual - departure, check_finite=False)

    @cached_property
    def _covariance(self) -> FloatArray:
        from scipy.linalg import cho_solve

        return cho_solve((self.factor, True), np.eye(len(self.scale)), check_finite=False)

    def repeated_step(self, residual: FloatArray, departure: FloatArray) -> FloatArray:
        """As `step`, for many calls from several threads: SciPy's solver holds the GIL, and a product does not."""
        return self._covariance @ (self.design.T @ residual - departure)

    def sigmas(self, chosen: slice) -> FloatArray:
        """The posterior standard deviations of some unknowns."""
        from scipy.linalg import solve_triangular

        units = np.arange(len(self.scale))[:, None] == np.arange(len(self.scale))[chosen]
        return self.scale[chosen] * np.linalg.norm(
            solve_triangular(self.factor, units.astype(float), lower=True), axis=0
        )

    @property
    def resolved(self) -> float:
        """How many parameters the data determine: the trace of the resolution matrix."""
        from scipy.linalg.lapack import dtrtri

        return len(self.scale) - float(np.sum(dtrtri(self.factor, lower=1)[0] ** 2))

    def draws(self, rng: np.random.Generator, count: int) -> FloatArray:
        """Departures (count, unknowns) from the best model, drawn from the Gaussian posterior."""
        from scipy.linalg import solve_triangular

        white = rng.standard_normal((count, len(self.scale))).T
        return solve_triangular(self.factor, white, trans="T", lower=True, check_finite=False).T * self.scale

    def usage(self, data: FloatArray, term_of: IntArray, class_of: IntArray) -> tuple[FloatArray, FloatArray]:
        """How much a fit of the whitened `data` uses each term of the prior and then each class of shared error,
        and how much fits of data simulated with the present amplitudes do.

        The two agree where the marginal likelihood is greatest (MacKay 1992).
        """
        rng = np.random.default_rng(0)
        simulated = self.design @ rng.standard_normal((len(self.scale), PROBES))
        columns = np.column_stack([data, simulated + rng.standard_normal(simulated.shape)])
        found = self.step(columns, np.zeros((1, 1)))
        forces = self.noise.forces(columns - self.design @ found) * self.noise.shared_s[:, None]
        parts = np.vstack([found**2, self.noise.correlations.energy(forces)])
        group = np.r_[term_of, term_of.max() + 1 + class_of]
        return sums_by(group, parts[:, 0]), sums_by(group, parts[:, 1:].mean(axis=1))


def supported(present: FloatArray, expected: FloatArray, used: FloatArray, usual: FloatArray) -> FloatArray:
    """New amplitudes, from what `Linearised.usage` gives, drawn a little towards the `expected` ones."""
    return np.sqrt((present**2 * used + EXPECTATION_WEIGHT * expected**2) / (usual + EXPECTATION_WEIGHT))
