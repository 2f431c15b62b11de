from refrac_fast.core.arrays import Float32Array, FloatArray

def distances(
    traces: FloatArray,
    coefficients: FloatArray,
    r: FloatArray,
    dt: float,
    q_coefficient: float,
    q_rate: float,
    coefficient_variance: float,
) -> FloatArray: ...
def single_distances(
    traces: Float32Array,
    coefficients: FloatArray,
    r: FloatArray,
    dt: float,
    q_coefficient: float,
    q_rate: float,
    coefficient_variance: float,
) -> tuple[FloatArray, FloatArray]: ...
