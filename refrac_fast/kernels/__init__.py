"""The compiled kernels on plain arrays, for other pipelines. They release the GIL."""

from refrac_fast.kernels._autoregression import ar_innovations
from refrac_fast.kernels._dispatch import SIMD_PATH
from refrac_fast.kernels._weights import systematic_resample

__all__ = ["SIMD_PATH", "ar_innovations", "systematic_resample"]
