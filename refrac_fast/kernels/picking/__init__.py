"""Kernels of the picker: filters, Kalman filter, network, tracking, onsets. Sources: src_cy/picking/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.picking import _bands as bands
    from refrac_fast.kernels.picking import _chances as chances
    from refrac_fast.kernels.picking import _channels as channels
    from refrac_fast.kernels.picking import _cleaning as cleaning
    from refrac_fast.kernels.picking import _convolution as convolution
    from refrac_fast.kernels.picking import _cutting as cutting
    from refrac_fast.kernels.picking import _energy as energy
    from refrac_fast.kernels.picking import _filtering as filtering
    from refrac_fast.kernels.picking import _kalman as kalman
    from refrac_fast.kernels.picking import _onset_rules as onset_rules
    from refrac_fast.kernels.picking import _tracking as tracking
else:
    bands = load("picking.bands")
    chances = load("picking.chances")
    channels = load("picking.channels")
    cleaning = load("picking.cleaning")
    convolution = load("picking.convolution")
    cutting = load("picking.cutting")
    energy = load("picking.energy")
    filtering = load("picking.filtering")
    kalman = load("picking.kalman")
    onset_rules = load("picking.onset_rules")
    tracking = load("picking.tracking")

__all__ = [
    "bands",
    "chances",
    "channels",
    "cleaning",
    "convolution",
    "cutting",
    "energy",
    "filtering",
    "kalman",
    "onset_rules",
    "tracking",
]
