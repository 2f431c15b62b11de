import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import Float32Array

def to_ieee(raw: NDArray[np.uint8], big_endian: bool) -> Float32Array: ...
