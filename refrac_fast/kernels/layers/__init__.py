"""Kernels of flat layers: travel times, and whole COMPLEX runs. Their sources are in src_cy/layers/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.layers import _traveltimes as traveltimes
else:
    traveltimes = load("layers.traveltimes")

__all__ = ["traveltimes"]
