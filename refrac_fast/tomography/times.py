"""The first arrivals that a tomography fits, as points and times."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, known_sigma
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks

# Distance over time, in km/s: from loose soil to the deep mantle, and from water to a little over light.
SEISMIC_KM_S, RADAR_KM_S = (0.02, 15.0), (2e4, 3.3e5)
FEWEST_RAYS = 6
_MOST_NAMED = 3


@dataclass(frozen=True)
class Times:
    """Sources and receivers are rows of (z, x) in km. `sigma_s` is None if no pick has one."""

    sources: FloatArray
    receivers: FloatArray
    time_s: FloatArray
    sigma_s: FloatArray | None
    warnings: tuple[str, ...] = ()

    @property
    def distance_km(self) -> FloatArray:
        return np.hypot(*(self.receivers - self.sources).T)

    @property
    def scale_s(self) -> FloatArray:
        """What residuals are measured by. Without stated errors any common scale will do; this one has no unit."""
        return np.full(len(self.time_s), 0.01 * np.median(self.time_s)) if self.sigma_s is None else self.sigma_s

    @cached_property
    def fans(self) -> tuple[FloatArray, IntArray, FloatArray]:
        """The distinct points at whichever end has fewer, each ray's among them, and each ray's other end."""
        options = [
            (*np.unique(one, axis=0, return_inverse=True), other)
            for one, other in ((self.sources, self.receivers), (self.receivers, self.sources))
        ]
        origins, which, others = min(options, key=lambda option: len(option[0]))
        return origins, which.ravel(), others

    @cached_property
    def sensors(self) -> FloatArray:
        return np.unique(np.vstack([self.sources, self.receivers]), axis=0)


def first_arrivals(picks: Picks) -> Times:
    """The earliest pick of each trace among the refracted phases, less those that no wave could make."""
    names = [name for name in np.unique(picks.phase).tolist() if name in FIRST_ARRIVALS or re.fullmatch(r"P\d+", name)]
    warnings = list(picks.warnings)
    if others := sorted(set(picks.phase[picks.ok].tolist()) - set(names)):
        warnings.append(f"picks of the phases {', '.join(others[:8])} are not first arrivals, and are not used")
    picks = picks[picks.ok & np.isin(picks.phase, names)]
    ends = np.column_stack([picks.source_z_km, picks.source_x_km, picks.receiver_z_km, picks.receiver_x_km])
    if not np.isfinite(ends).all():
        raise InputError("some positions are not numbers; give x and z for every source and receiver")
    apart = (ends[:, :2] != ends[:, 2:]).any(axis=1)
    rows = np.flatnonzero(apart & _is_first(picks, ends))
    rows = rows[np.lexsort((picks.time_s[rows], *ends[rows].T))]
    with np.errstate(divide="ignore"):
        speed = np.hypot(*(ends[rows, :2] - ends[rows, 2:]).T) / picks.time_s[rows]
    if len(rows) >= FEWEST_RAYS:
        typical = float(np.median(speed))
        limits = next((pair for pair in (SEISMIC_KM_S, RADAR_KM_S) if pair[0] <= typical <= pair[1]), None)
        if limits is None:
            raise InputError(
                f"the times imply about {typical:.3g} km/s, which is impossible for sound or radar; "
                "check the units of the positions and the times, and whether the times are reduced"
            )
        impossible = (speed < limits[0]) | (speed > limits[1])
        if impossible.any():
            named = "; ".join(
                f"x = {ends[row, 1]:g} to {ends[row, 3]:g} km in {picks.time_s[row]:g} s"
                for row in rows[impossible][:_MOST_NAMED]
            )
            warnings.append(f"{impossible.sum()} times imply impossible velocities and are left out: {named}")
            rows = rows[~impossible]
    if len(rows) < FEWEST_RAYS:
        raise InputError(f"there are {len(rows)} usable first arrivals; a tomography needs {FEWEST_RAYS} at least")
    stated = known_sigma(picks.sigma_s[rows])
    return Times(ends[rows, :2].copy(), ends[rows, 2:].copy(), picks.time_s[rows], stated, tuple(warnings))


def _is_first(picks: Picks, ends: FloatArray) -> np.ndarray:
    """False for a pick with an earlier one of another phase between the same two points."""
    pair = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((picks.time_s, pair))
    earliest = order[np.searchsorted(pair[order], pair)]
    return picks.phase == picks.phase[earliest]
