from refrac_fast.core.arrays import FloatArray, IntArray

def first_sustained(distances: FloatArray, threshold: float, window: int, share: float) -> IntArray: ...
def swing_start(windows: FloatArray, detected: IntArray, back: int, span: int, share: float) -> FloatArray: ...
def ripple_floor(windows: FloatArray, shares: FloatArray, spans: IntArray) -> FloatArray: ...
def cumulative_evidence(
    windows: FloatArray,
    first: int,
    floor: FloatArray,
    quiet_from: IntArray,
    quiet_until: IntArray,
    slope_scale: float,
    level: float,
    cap: float,
) -> FloatArray: ...
