from refrac_fast.core.arrays import FloatArray, IntArray

def times(
    thickness: FloatArray,
    top: FloatArray,
    bottom: FloatArray,
    offset: FloatArray,
    wave: IntArray,
    layer: IntArray,
    source: float,
    dip: FloatArray,
    position: FloatArray,
) -> FloatArray: ...
def head_waves(
    thickness: FloatArray, top: FloatArray, bottom: FloatArray, source: float
) -> tuple[FloatArray, FloatArray]: ...
