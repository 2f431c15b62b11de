"""Kernels of the picker: conditioning, Kalman filter, tracking, onsets. Their sources are in src_cy/picking/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.picking import _cleaning as cleaning
    from refrac_fast.kernels.picking import _energy as energy
    from refrac_fast.kernels.picking import _filtering as filtering
    from refrac_fast.kernels.picking import _kalman as kalman
    from refrac_fast.kernels.picking import _tracking as tracking
else:
    cleaning = load("picking.cleaning")
    energy = load("picking.energy")
    filtering = load("picking.filtering")
    kalman = load("picking.kalman")
    tracking = load("picking.tracking")

__all__ = ["cleaning", "energy", "filtering", "kalman", "tracking"]
