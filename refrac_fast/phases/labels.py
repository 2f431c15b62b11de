"""Which first arrivals of a profile are Pg, and which Pn."""

import numpy as np

from refrac_fast.core.arrays import FloatArray, medians
from refrac_fast.phases.segments import FEWEST_PICKS, Branch, find_branches, fit_branch, move_boundary

# The mantle has 7.6 to 8.6 km/s; a dip of 6° moves its apparent velocity to these limits.
SLOWEST_PN_KM_S, FASTEST_PN_KM_S = 7.15, 9.6
# A branch under Pn's that is itself this fast is Pn too, not lower crust.
SURE_PN_KM_S = 7.55
# The fastest ordinary crust; Pn must be faster by two standard deviations.
FASTEST_CRUST_KM_S = 6.9
# A branch that spans less than this share of its distance may be a hillside, or statics.
SHORTEST_PN = 0.06
# Under even the thinnest oceanic crust, Pn is not the first arrival nearer than this.
NEAREST_PN_KM = 15.0


def pn_range(x: FloatArray, t: FloatArray) -> tuple[int, int]:
    """The picks start:stop, ordered by distance, that are Pn; an empty range at the end if none are.

    Pn is the last branch, and contiguous. Picks past `stop` lie on some later phase.
    """
    stop = len(x)
    if stop < 2 * FEWEST_PICKS:
        return stop, stop
    found = _last_branch(x, t)
    if found is None:
        # Where Pn fades, a picker goes on along the crustal phases behind it.
        late = _late_tail(x, t)
        found = _last_branch(x[:late], t[:late]) if late else None
    return (found.start, found.stop) if found else (stop, stop)


def _last_branch(x: FloatArray, t: FloatArray) -> Branch | None:
    branches = find_branches(x, t)
    pn = branches.pop()
    while len(branches) > 1 and (0 < branches[-1].line.slowness_s_km < 1 / SURE_PN_KM_S or not _is_measured(x, pn)):
        pn = fit_branch(x, t, branches.pop().start, pn.stop)
    if branches:
        _, pn = move_boundary(x, t, branches[-1], pn)
    elif pn.line.intercept_s < 0.05 * t[0]:
        return None  # one line through the shot is a direct wave, however fast
    slowness = pn.line.slowness_s_km
    clearly_mantle = slowness + 2 * pn.line.slowness_sigma < 1 / FASTEST_CRUST_KM_S
    plausible = slowness < 1 / SLOWEST_PN_KM_S and x[pn.start] >= NEAREST_PN_KM
    return pn if plausible and clearly_mantle and _is_measured(x, pn) else None


def _is_measured(x: FloatArray, branch: Branch) -> bool:
    long_enough = x[branch.stop - 1] - x[branch.start] >= SHORTEST_PN * x[branch.stop - 1]
    return bool(long_enough and branch.line.slowness_s_km > 1 / FASTEST_PN_KM_S)


def _late_tail(x: FloatArray, t: FloatArray) -> int:
    """The pick at which the curve steps up for good, against a mantle velocity; 0 if it does not."""
    reduced = t - x / SURE_PN_KM_S
    jump = np.diff(reduced) - np.diff(x) * (1 / 6 - 1 / SURE_PN_KM_S)
    step = int(jump.argmax()) + 1
    lasting = step >= 2 * FEWEST_PICKS and medians(reduced[step:]) > reduced[step - 1] + jump.max() / 2
    return step if lasting and jump.max() > 6 * medians(np.abs(jump - medians(jump))) else 0
