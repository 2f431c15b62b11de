"""Kernels of one shot: PmP's stack and ridge, the joint fit, and the sampler. Their sources are in src_cy/moho/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.moho import _crust_fit as crust_fit
else:
    crust_fit = load("moho.crust_fit")

__all__ = ["crust_fit"]
