import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import FloatArray, IntArray

def clean(
    traces: NDArray[np.floating], rows: IntArray, fewest: int, spike_ratio: float
) -> tuple[FloatArray, IntArray, IntArray]: ...
