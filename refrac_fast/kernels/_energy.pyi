import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray

def contrast(
    power: FloatArray,
    after: int,
    before: int,
    ahead: int,
    recent_allowance: float,
    precursor: float,
    outside: float,
) -> Float32Array: ...
def quiet_levels(
    signal: FloatArray, recorded: NDArray[np.uint8], block: int, least: IntArray
) -> tuple[FloatArray, FloatArray]: ...
