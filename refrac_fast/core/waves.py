"""P or S: which picks a method for first arrivals takes, and how it names those that it leaves out."""

import re

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks

_SHEAR = re.compile(r"S(g|n|mS|[1-9][0-9]*)?")
_MOST_NAMED = 8


def is_shear(phase: str) -> bool:
    return bool(_SHEAR.fullmatch(phase))


def of_wave(picks: Picks, wave: str) -> Picks:
    """The picks of one kind of wave, with a warning that names the others.

    Shear picks come back under the names of their P twins, Sg as Pg, since both obey the same equations.
    """
    if wave.upper() not in ("P", "S"):
        raise InputError(f"there is no wave '{wave}'; choose P or S")
    names, codes = np.unique(picks.phase, return_inverse=True)
    shear = np.array([is_shear(name) for name in names], bool)[codes]
    wanted, other = (shear, "P") if wave.upper() == "S" else (~shear, "S")
    left_out = picks.phase[picks.ok & ~wanted]
    if not len(left_out) and other == "S":
        return picks
    listed = ", ".join(np.unique(left_out)[:_MOST_NAMED]) or "none"
    if not (picks.ok & wanted).any():
        remedy = (
            "give --wave S" if other == "S" else "name the shear picks S, Sg, Sn or S1, S2, ..., or leave out --wave"
        )
        raise InputError(f"there are no {wave.upper()} picks (the phases are {listed}); {remedy}")
    warnings = picks.warnings
    if len(left_out):
        warnings += (f"{len(left_out)} picks of the phases {listed} are not used; --wave chooses between P and S",)
    twins = np.array([name.replace("S", "P") if is_shear(name) else name for name in names])
    return picks.replace(phase=twins[codes], warnings=warnings)[wanted]
