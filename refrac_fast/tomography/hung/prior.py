"""The smoothing, stated as a Gaussian prior: a sum of random fields, each with its own lengths and amplitude.

A field has Matérn's 3/2 covariance along x times another down the rows. Its leading eigenvectors are the
unknowns of the fit (a Karhunen-Loève expansion), so the model is

    mean + Σ amplitude × basis × coefficients,  with standard Gaussian coefficients.

That takes about a thousand unknowns, for which dense algebra is cheap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray
from refrac_fast.kernels.tomography import sensitivity

# A field keeps the eigenvectors that hold this share of its variance, up to so many.
KEPT_VARIANCE, MOST_TERMS = 0.995, 320


def matern(places: FloatArray, length: float) -> FloatArray:
    """The correlation between the places. Its samples have a continuous slope."""
    apart = np.sqrt(3) * np.abs(places - places[:, None]) / length
    return (1 + apart) * np.exp(-apart)


@dataclass(frozen=True)
class Field:
    """One term of the prior on some `rows` of the model. `amplitude` is its expected standard deviation.

    `down` is (rows, terms) and `along` (columns, terms); `kept` lists the products of the two that are used.
    """

    name: str
    rows: slice
    amplitude: float
    down: FloatArray
    along: FloatArray
    kept: IntArray

    @staticmethod
    def of(
        name: str, rows: slice, amplitude: float, down: FloatArray, along: FloatArray, kept: float = KEPT_VARIANCE
    ) -> "Field":
        """From the covariances down the rows and along x."""
        (down_variance, down_axes), (along_variance, along_axes) = _leading(down), _leading(along)
        variance = np.outer(down_variance, along_variance).ravel()
        order = np.argsort(-variance, kind="stable")
        count = min(int(np.searchsorted(np.cumsum(variance[order]), kept * variance.sum())) + 1, MOST_TERMS)
        i, j = np.unravel_index(order[:count], (len(down), len(along)))
        down_axes, along_axes = down_axes[:, : i.max() + 1].copy(), along_axes[:, : j.max() + 1].copy()
        return Field(name, rows, amplitude, down_axes, along_axes, np.sort(i * (j.max() + 1) + j))


def _leading(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Eigenvalues from the largest, and the eigenvectors scaled by their roots, each with a fixed sign."""
    variance, axes = np.linalg.eigh(covariance)
    variance, axes = np.maximum(variance[::-1], 0), axes[:, ::-1]
    return variance, axes * np.copysign(np.sqrt(variance), np.linspace(1, 2, len(axes)) ** 2 @ axes)


@dataclass(frozen=True)
class Prior:
    """The `weights` of its methods are the coefficients times their fields' amplitudes."""

    mean: FloatArray
    fields: Sequence[Field]

    @cached_property
    def field_of(self) -> IntArray:
        """The field of each weight."""
        return np.repeat(np.arange(len(self.fields)), [len(field.kept) for field in self.fields])

    @property
    def amplitudes(self) -> FloatArray:
        return np.array([field.amplitude for field in self.fields])

    def departures(self, weights: FloatArray) -> FloatArray:
        """From the mean, for weights (..., weights) -> (..., rows, columns)."""
        batch = weights.shape[:-1]
        total = np.zeros((*batch, *self.mean.shape))
        for k, field in enumerate(self.fields):
            terms = np.zeros((*batch, field.down.shape[1] * field.along.shape[1]))
            terms[..., field.kept] = weights[..., self.field_of == k]
            total[..., field.rows, :] += field.down @ terms.reshape(*batch, field.down.shape[1], -1) @ field.along.T
        return total

    def model(self, weights: FloatArray) -> FloatArray:
        return self.mean + self.departures(weights)

    def last_row(self, weights: FloatArray) -> FloatArray:
        """Of the model, for weights (..., weights) -> (..., columns). It is much quicker than all the rows."""
        down, along = self._factors
        return self.mean[-1] + weights @ (down[-1] * along).T

    @cached_property
    def _factors(self) -> tuple[FloatArray, FloatArray]:
        """(rows, weights) and (columns, weights): each weight's part of the model is the outer product of the two."""
        down, along = (np.zeros((count, len(self.field_of))) for count in self.mean.shape)
        for k, field in enumerate(self.fields):
            i, j = np.divmod(field.kept, field.along.shape[1])
            down[field.rows, self.field_of == k], along[:, self.field_of == k] = field.down[:, i], field.along[:, j]
        return down, along

    def by_weights(self, by_model: Float32Array) -> Float32Array:
        """Derivatives by the model (data, rows, columns) as derivatives by the weights (data, weights)."""
        down, along = self._factors
        return sensitivity.project(by_model, down.astype(np.float32), along.astype(np.float32))

    def weights_of(self, model: FloatArray, tolerance: float = 0.01) -> FloatArray:
        """The likeliest weights that come within about `tolerance` of the model's entries that are not NaN."""
        (down, along), scale = self._factors, self.amplitudes[self.field_of]
        known = np.nonzero(np.isfinite(model))
        design = down[known[0]] * along[known[1]] * scale
        covariance = design @ design.T + tolerance**2 * np.eye(len(design))
        return scale * (np.linalg.solve(covariance, (model - self.mean)[known]) @ design)
