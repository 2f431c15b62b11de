"""Kernels of one shot: PmP's likelihood, stack and ridge, and resampling. Their sources are in src_cy/moho/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.moho import _crust_times as crust_times
else:
    crust_times = load("moho.crust_times")

__all__ = ["crust_times"]
