from refrac_fast.core.arrays import FloatArray, IntArray

class Tracer:
    def __init__(
        self, z: FloatArray, slowness: FloatArray, crust_rows: int, dx: float, water_slowness: float
    ) -> None: ...
    def trace(
        self,
        origins: FloatArray,
        origin_of: IntArray,
        targets: FloatArray,
        waves: IntArray,
        stretch: FloatArray,
        steps: int,
        keep: bool,
    ) -> tuple[FloatArray, IntArray, IntArray, FloatArray]: ...
