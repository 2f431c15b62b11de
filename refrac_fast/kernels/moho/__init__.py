"""Kernels of one shot: PmP's stack and ridge, the joint fit, and the sampler. Their sources are in src_cy/moho/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.moho import _crust_fit as crust_fit
    from refrac_fast.kernels.moho import _cube_roots as cube_roots
else:
    crust_fit = load("moho.crust_fit")
    cube_roots = load("moho.cube_roots")

__all__ = ["crust_fit", "cube_roots"]
