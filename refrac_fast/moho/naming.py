"""Which first arrivals of a side are the water wave, Pg and Pn, once water and relief are off their times."""

import numpy as np

from refrac_fast.core.arrays import TextArray
from refrac_fast.core.picks import Picks
from refrac_fast.moho.ground import Ground
from refrac_fast.moho.priors import Prior
from refrac_fast.phases.profile import label_first_arrivals


def name_first_arrivals(picks: Picks, ground: Ground, prior: Prior) -> TextArray:
    """The phases of one side's picks, with each "P" that has a time named. Names already given stay."""
    picks = picks.replace(phase=np.where(ground.is_water_wave(picks) & (picks.phase == "P"), "Pw", picks.phase))
    return label_first_arrivals(ground.levelled(picks)).phase
