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

    def by_weights(self, by_model: Float32Array) -> Float32Array:
        """Derivatives by the model (data, rows, columns) as derivatives by the weights (data, weights)."""
        parts = []
        for field in self.fields:
            down = field.down.T.astype(np.float32) @ by_model[:, field.rows]
            terms = down.reshape(-1, down.shape[-1]) @ field.along.astype(np.float32)
            parts.append(terms.reshape(len(by_model), -1)[:, field.kept])
        return np.hstack(parts)

    def weights_of(self, model: FloatArray, tolerance: float = 0.01) -> FloatArray:
        """The likeliest weights that come within about `tolerance` of the model's entries that are not NaN."""
        known = np.flatnonzero(np.isfinite(model))
        units = np.zeros((len(known), model.size), np.float32)
        units[np.arange(len(known)), known] = 1
        scale = self.amplitudes[self.field_of]
        design = self.by_weights(units.reshape(-1, *model.shape)) * scale
        covariance = design @ design.T + tolerance**2 * np.eye(len(known))
        return scale * (np.linalg.solve(covariance, (model - self.mean).ravel()[known]) @ design)
