"""The compiled kernels on plain arrays, for other pipelines. They release the GIL."""

from refrac_fast.kernels._autoregression import ar_innovations
from refrac_fast.kernels._dispatch import SIMD_PATH
from refrac_fast.kernels._fields import eikonal
from refrac_fast.kernels._layers import travel_times
from refrac_fast.kernels._surface_waves import love_group_velocity, love_phase_velocity
from refrac_fast.kernels._weights import systematic_resample

__all__ = [
    "SIMD_PATH",
    "ar_innovations",
    "eikonal",
    "love_group_velocity",
    "love_phase_velocity",
    "systematic_resample",
    "travel_times",
]
