import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray

def moveouts(reach: FloatArray, start: FloatArray, slopes: FloatArray, most: int) -> NDArray[np.int32]: ...
def best_path(
    evidence: Float32Array,
    limits: IntArray,
    shifts: NDArray[np.int32],
    jitter_cost: float,
    bend_cost: float,
    kink_cost: float,
    entry_cost: float,
) -> IntArray: ...
