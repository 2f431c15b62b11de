from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray

def cell_averages(
    traces: Float32Array, first: IntArray, step: int, cells: int, corners: FloatArray
) -> Float32Array: ...
def best_slant_stack(
    values: Float32Array, lines: IntArray, magnitude: bool, gain: float, offset: float, out: Float32Array
) -> None: ...
