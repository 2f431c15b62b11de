from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray

def contrast(
    power: FloatArray,
    after: int,
    before: int,
    ahead: int,
    recent_allowance: float,
    precursor: float,
    outside: float,
) -> Float32Array: ...
def quiet_levels(signal: FloatArray, spans: IntArray, block: int, least: IntArray) -> tuple[FloatArray, FloatArray]: ...
def quiet_lags(
    signal: FloatArray, spans: IntArray, means: FloatArray, level: FloatArray, taper: FloatArray, order: int
) -> tuple[FloatArray, FloatArray]: ...
def envelope_levels(analytic: Float32Array, spans: IntArray) -> FloatArray: ...
def levinson_durbin(lags: FloatArray) -> tuple[FloatArray, FloatArray]: ...
