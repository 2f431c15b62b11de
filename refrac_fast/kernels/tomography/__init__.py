"""Kernels of tomography: eikonal fields and rays, in cells and in a hung mesh. The sources: src_cy/tomography/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.tomography import _eikonal as eikonal
    from refrac_fast.kernels.tomography import _hung as hung
    from refrac_fast.kernels.tomography import _sensitivity as sensitivity
else:
    eikonal = load("tomography.eikonal")
    hung = load("tomography.hung")
    sensitivity = load("tomography.sensitivity")

__all__ = ["eikonal", "hung", "sensitivity"]
