from refrac_fast.core.arrays import FloatArray, IntArray

def through_neighbours(
    values: FloatArray,
    weight: FloatArray,
    index: IntArray,
    apart: FloatArray,
    closeness: FloatArray,
    scales: FloatArray,
) -> FloatArray: ...
def trend(
    values: FloatArray, weight: FloatArray, share: FloatArray, stiffness: FloatArray, least_bend: float, turns: int
) -> FloatArray: ...
