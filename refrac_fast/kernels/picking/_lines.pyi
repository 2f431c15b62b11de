from refrac_fast.core.arrays import FloatArray

def reweighted(
    x: FloatArray, t: FloatArray, prior: FloatArray, scales: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]: ...
def trend(
    values: FloatArray, weight: FloatArray, share: FloatArray, stiffness: FloatArray, least_bend: float, turns: int
) -> FloatArray: ...
