import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import BoolArray, FloatArray

def split(
    data: bytes | memoryview, delimiter: int, width: int, most_rows: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32], BoolArray]: ...
def numbers(
    data: bytes | memoryview, spans: NDArray[np.int32], convert: bool
) -> tuple[NDArray[np.uint8], FloatArray]: ...
def distinct(data: bytes | memoryview, spans: NDArray[np.int32]) -> tuple[list[bytes], NDArray[np.int32]]: ...
