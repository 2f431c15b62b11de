from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray

def share_out(
    starts: IntArray, row: FloatArray, column: FloatArray, value: FloatArray, rows: int, columns: int
) -> Float32Array: ...
