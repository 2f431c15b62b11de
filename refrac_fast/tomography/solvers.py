"""The linear step of a tomography, with its damping or truncation chosen from the data.

Both solvers reduce the problem to singular values, on which any λ or truncation costs nothing to try.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.tomography.grid import Grid

# The ground changes faster downwards than sideways, so z is smoothed less. Between wells more so,
# since rays that all cross from side to side hardly see a change from one side to the other.
LINE_WEIGHT_Z, WELL_WEIGHT_Z = 0.6, 0.15
# A dense SVD takes about four times the matrix, in float64.
MAX_SVD_BYTES = 4 * 2**30
# Conjugate gradients keep their search directions: at most so many, in so many bytes.
MOST_STEPS, MAX_BASIS_BYTES, CHECK_EVERY = 150, 256 * 2**20, 10
# They stop when the gradient that is left is this share of the damping term's own.
TOLERANCE = 0.4
# Cross-validation counts each resolved parameter this many times. Once would fit the errors
# that neighbouring rays share, which it takes for signal (Kim & Gu 2004).
PARAMETER_WEIGHT = 3.0
_TRIALS = np.geomspace(10, 1e-9, 240)


@dataclass(frozen=True)
class Jacobian:
    """Weighted times against log slowness: rows × lengths × columns, without a scaled copy of the matrix."""

    lengths: Any
    rows: FloatArray
    columns: FloatArray

    @cached_property
    def _transposed(self) -> Any:
        return self.lengths.T

    def forward(self, model: FloatArray) -> FloatArray:
        return self.rows * (self.lengths @ (self.columns * model))

    def adjoint(self, data: FloatArray) -> FloatArray:
        return self.columns * (self._transposed @ (self.rows * data))


@dataclass(frozen=True)
class Aim:
    """How closely to fit. `squares` is the squared residual wanted; where the data allow less than
    that, or with `cross_validate` where they do not support so little, cross-validation decides.
    λ goes under `least_damping` only as far as it must to reach `worthwhile_squares`."""

    squares: float
    cross_validate: bool
    least_damping: float
    worthwhile_squares: float


@dataclass(frozen=True)
class Step:
    """`model` is the departure from the start. `damping` is λ; `kept`, `spectrum` and `resolution` are the SVD's."""

    model: FloatArray
    squares: float
    damping: float | None = None
    kept: int | None = None
    spectrum: FloatArray | None = None
    resolution: FloatArray | None = None


class Roughness:
    """Tikhonov's term of order 0, 1 or 2, differenced along x and along z separately.

    The cosine transform makes it diagonal, so its inverse root is cheap. Lengths are in units of
    the grid's diagonal and the sum is a mean, so λ does not depend on the cell size.
    """

    def __init__(self, grid: Grid, order: int, weight_x: float, weight_z: float) -> None:
        size = np.hypot(grid.nz * grid.dz_km, grid.nx * grid.dx_km)
        down, across = (
            (2 * size / step * np.sin(np.pi * np.arange(count) / (2 * count))) ** order
            for count, step in ((grid.nz, grid.dz_km), (grid.nx, grid.dx_km))
        )
        square = (weight_z * down[:, None]) ** 2 + (weight_x * across) ** 2
        # The mean is all but free, and a little damping keeps the operator invertible.
        self.inverse_root = np.sqrt(square.size / (square + min(weight_x, weight_z) ** 2 * (order > 0)))

    def of(self, model: FloatArray) -> float:
        """|L m|²."""
        return float(np.sum((self.to_smooth(model) / self.inverse_root.ravel() ** 2) ** 2))

    def to_model(self, smooth: FloatArray) -> FloatArray:
        from scipy.fft import idctn

        return idctn(self.inverse_root * smooth.reshape(self.inverse_root.shape), norm="ortho").ravel()

    def to_smooth(self, gradient: FloatArray) -> FloatArray:
        from scipy.fft import dctn

        return (self.inverse_root * dctn(gradient.reshape(self.inverse_root.shape), norm="ortho")).ravel()


def conjugate_gradients(
    jacobian: Jacobian, data: FloatArray, roughness: Roughness, aim: Aim, damping: float | None
) -> Step:
    """Minimises |J m - data|² + λ² |L m|², in the Golub-Kahan form of conjugate gradients.

    Keeping the directions lets λ be chosen on the small projected problem (O'Leary & Simmons 1981).
    """
    cells, norm = len(jacobian.columns), float(np.linalg.norm(data))
    most = int(max(min(MOST_STEPS, len(data), cells, MAX_BASIS_BYTES // (4 * cells)), 1))
    basis, bidiagonal = np.empty((most, cells), np.float32), np.zeros((most + 1, most))
    left, right, beta = data / (norm + 1e-300), np.zeros(cells), 0.0
    found, previous = Step(np.zeros(0), norm**2, damping), np.inf
    for k in range(most):
        right = roughness.to_smooth(jacobian.adjoint(left)) - beta * right
        right -= (basis[:k] @ right.astype(np.float32)) @ basis[:k]
        alpha = float(np.linalg.norm(right))
        if alpha <= 1e-9 * bidiagonal[0, 0]:
            found = _projected(bidiagonal[: k + 1, :k], norm, len(data), aim, damping) if k else found
            break
        basis[k] = right = right / alpha
        left = jacobian.forward(roughness.to_model(right)) - alpha * left
        beta = float(np.linalg.norm(left))
        left /= beta + 1e-300
        bidiagonal[k, k], bidiagonal[k + 1, k] = alpha, beta
        if (k + 1) % CHECK_EVERY == 0 or k + 1 == most:
            found = _projected(bidiagonal[: k + 2, : k + 1], norm, len(data), aim, damping)
            assert found.damping is not None
            if alpha * beta * abs(found.model[-1]) < TOLERANCE * found.damping**2 * np.linalg.norm(found.model):
                break
            if found.squares > 0.995 * previous and found.squares > 1.01 * aim.squares:
                break
            previous = found.squares
    smooth = found.model.astype(np.float32) @ basis[: len(found.model)]
    return Step(roughness.to_model(smooth.astype(float)), found.squares, found.damping)


def _projected(bidiagonal: FloatArray, norm: float, count: int, aim: Aim, damping: float | None) -> Step:
    left, singular, right = np.linalg.svd(bidiagonal)
    along = norm * left[0, :-1]
    trials = singular[0] * _TRIALS if damping is None else np.array([damping])
    filters = singular**2 / (singular**2 + trials[:, None] ** 2)
    squares = ((1 - filters) ** 2) @ along**2 + (norm * left[0, -1]) ** 2
    best = _choose(squares, filters.sum(axis=1), count, aim)
    best = min(best, max(int((trials >= aim.least_damping).sum()) - 1, int((squares > aim.worthwhile_squares).sum())))
    chosen = trials[best]
    if best and squares[best] < aim.squares < squares[best - 1]:  # land on the aim, between two trials
        chosen = np.interp(aim.squares, squares[[best, best - 1]], trials[[best, best - 1]])
    found = singular / (singular**2 + chosen**2) * along
    return Step(
        found @ right, float(np.sum((along - singular * found) ** 2) + (norm * left[0, -1]) ** 2), float(chosen)
    )


def _choose(squares: FloatArray, parameters: FloatArray, count: int, aim: Aim) -> int:
    """Among trials that fit ever more closely: the discrepancy principle, and generalised cross-validation."""
    weight = PARAMETER_WEIGHT if aim.cross_validate else 1.0
    supported = int((squares / np.maximum(count - weight * parameters, 1e-9) ** 2).argmin())
    enough = np.flatnonzero(squares <= aim.squares)
    if not len(enough):
        return supported
    return min(int(enough[0]), supported) if aim.cross_validate else int(enough[0])


def check_svd_size(rays: int, cells: int) -> None:
    needed = 8 * (2 * rays * cells + 5 * min(rays, cells) ** 2)
    if needed > MAX_SVD_BYTES:
        raise InputError(
            f"a dense SVD of {rays} rays by {cells} cells needs {needed / 2**30:.0f} GiB, over the limit of "
            f"{MAX_SVD_BYTES >> 30}; use conjugate gradients (--solver cg), or larger cells"
        )


def truncated_svd(jacobian: Jacobian, data: FloatArray, aim: Aim, rank: int | None, condition: float | None) -> Step:
    """Keeps `rank` singular values, or those within `condition` of the largest."""
    from scipy.linalg import svd

    dense = jacobian.lengths.toarray()
    dense *= jacobian.rows[:, None]
    dense *= jacobian.columns
    left, singular, right = svd(dense, full_matrices=False, overwrite_a=True, check_finite=False)
    usable = int((singular > 1e-12 * singular[0]).sum())
    along = data @ left[:, :usable]
    squares = np.maximum(data @ data - np.cumsum(along**2), 0)
    kept = min(rank or usable, int((singular[:usable] * (condition or np.inf) >= singular[0]).sum()))
    if rank is None and condition is None:
        kept = 1 + _choose(squares, np.arange(1.0, usable + 1), len(data), aim)
    model = (along[:kept] / singular[:kept]) @ right[:kept]
    return Step(model, float(squares[kept - 1]), None, kept, singular, (right[:kept] ** 2).sum(axis=0))
