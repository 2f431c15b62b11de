"""What either way of imaging hands back: cells.py, or smooth.py."""

from collections.abc import Callable
from dataclasses import dataclass

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.solvers import Step


@dataclass(frozen=True)
class Appraisal:
    """The tests that are wanted besides the image."""

    checkerboard: bool
    bootstrap: int
    seed: int
    jobs: int


@dataclass(frozen=True)
class Image:
    """Images have the grid's shape, and NaN in the air. `paths(rows)` gives those times' rays, as rows of (x, z)."""

    grid: Grid
    velocity_km_s: FloatArray
    coverage_km: FloatArray
    residual_s: FloatArray
    history_s: tuple[float, ...]
    step: Step
    resolution: FloatArray | None
    sigma_km_s: FloatArray | None
    checkerboard: tuple[FloatArray, FloatArray] | None
    paths: Callable[[IntArray], list[FloatArray]]
    reaches_base: bool
    marine: bool = False
