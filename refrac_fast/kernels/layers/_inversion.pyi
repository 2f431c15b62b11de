import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray

class Inversion:
    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        limits: ArrayLike,
        counts: ArrayLike,
        offset: ArrayLike,
        time: ArrayLike,
        weight: ArrayLike,
        source: float,
    ) -> None: ...
    def squares(self, points: FloatArray) -> FloatArray: ...
    def run(
        self,
        start: FloatArray,
        generator: np.random.BitGenerator,
        seeds: int,
        tolerance: float,
        restarts: int,
        method: int,
        axes: FloatArray | None = None,
    ) -> tuple[FloatArray, FloatArray]: ...
