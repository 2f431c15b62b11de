import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray

def velocities(
    thickness: FloatArray, vs: FloatArray, density: FloatArray, period: FloatArray, mode: int, group: bool
) -> FloatArray: ...
def invert(
    low: FloatArray,
    high: FloatArray,
    density: FloatArray,
    parts: IntArray,
    data: FloatArray,
    fallback: FloatArray,
    generator: np.random.BitGenerator,
    seeds: int,
    tolerance: float,
    restarts: int,
    axes: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]: ...
