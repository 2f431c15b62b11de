"""The compiled kernels on plain arrays, for other pipelines. They release the GIL.

Only the names here are public. Each subpackage holds the built modules of its folder in src_cy/,
their stubs and their checked entry points. Read _dispatch.py first: it chooses the instruction set.
"""

from refrac_fast.kernels._dispatch import SIMD_PATH
from refrac_fast.kernels.layers.waves import travel_times
from refrac_fast.kernels.love.velocities import love_group_velocity, love_phase_velocity
from refrac_fast.kernels.moho.weights import systematic_resample
from refrac_fast.kernels.picking.autoregression import ar_innovations
from refrac_fast.kernels.tomography.fields import eikonal

__all__ = [
    "SIMD_PATH",
    "ar_innovations",
    "eikonal",
    "love_group_velocity",
    "love_phase_velocity",
    "systematic_resample",
    "travel_times",
]
