from refrac_fast.core.arrays import FloatArray

def distances(
    traces: FloatArray,
    coefficients: FloatArray,
    r: FloatArray,
    dt: float,
    q_coefficient: float,
    q_rate: float,
    coefficient_variance: float,
) -> FloatArray: ...
