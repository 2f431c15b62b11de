import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import Float32Array, IntArray

def clean(
    traces: NDArray[np.floating], rows: IntArray, fewest: int, spike_ratio: float
) -> tuple[Float32Array, IntArray, IntArray]: ...
