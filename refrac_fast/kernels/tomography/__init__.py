"""Kernels of tomography on a grid of cells: eikonal fields and ray paths. Their sources are in src_cy/tomography/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.tomography import _eikonal as eikonal
else:
    eikonal = load("tomography.eikonal")

__all__ = ["eikonal"]
