from refrac_fast.core.arrays import FloatArray, IntArray

def times(
    thickness: FloatArray,
    top: FloatArray,
    bottom: FloatArray,
    dip: FloatArray,
    offset: FloatArray,
    phase: IntArray,
    position: FloatArray,
) -> FloatArray: ...
