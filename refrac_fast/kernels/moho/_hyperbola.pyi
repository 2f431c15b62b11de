from refrac_fast.core.arrays import Float32Array, FloatArray

def log_likelihood(
    velocity: FloatArray, depth: FloatArray, offset: FloatArray, time: FloatArray, sigma: FloatArray
) -> FloatArray: ...
def likelihood_grid(
    velocity: FloatArray, depth: FloatArray, offset: FloatArray, time: FloatArray, sigma: FloatArray
) -> FloatArray: ...
def stack(
    evidence: Float32Array,
    offset: FloatArray,
    start: FloatArray,
    step: float,
    velocity: FloatArray,
    depth: FloatArray,
    nearest: float,
    farthest: float,
) -> FloatArray: ...
