"""Which wave each pick is fitted as, and whether the picks reach the Moho at all."""

import re
from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import IntArray, TextArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.phases.labels import NEAREST_PN_KM
from refrac_fast.tomography.hung.appraisal import outliers
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.rays import Medium
from refrac_fast.tomography.hung.start import without_water
from refrac_fast.tomography.hung.surface import Surface
from refrac_fast.tomography.times import SEISMIC_KM_S

WAVES = {"Pg": Wave.CRUSTAL, "PmP": Wave.REFLECTED, "Pn": Wave.MANTLE, "P": Wave.FIRST}
PHASES = {wave: name for name, wave in WAVES.items()}
FEWEST_PICKS, MOST_PICKS = 12, 2_000_000
# A Moho needs this many picks of PmP or Pn.
FEWEST_DEEP = 5
# A ray that meets this velocity, in km/s, is in the mantle; and so is a branch that ends as fast.
MANTLE_KM_S = 7.5
# A branch's end is this share of its farthest offset. Its slope needs so many picks, and this length in km.
END_SHARE, FEWEST_IN_END, SHORTEST_END_KM = 0.2, 4, 8.0


def line_arrivals(picks: Picks, surface: Surface, marine: bool) -> tuple[Arrivals, list[str]]:
    """The picks that can be fitted, and a warning for each kind that cannot."""
    names, index = np.unique(picks.phase, return_inverse=True)
    waves = [Wave.FIRST if re.fullmatch(r"P\d+", name) else WAVES.get(name, -1) for name in names.tolist()]
    wave, warnings = np.array(waves, np.int64)[index], []
    if unused := sorted(set(picks.phase[picks.ok & (wave < 0)].tolist()) - {"Pw"}):
        warnings.append(f"picks of the phases {', '.join(unused[:8])} are not used; only P, Pg, Pn and PmP are")
    usable = picks.ok & (wave >= 0) & ((picks.offset_km != 0) | (wave == Wave.REFLECTED))
    if (impossible := usable & (picks.time_s <= 0)).any():
        warnings.append(f"{impossible.sum()} of the picks are left out: their time is zero or less, away from the shot")
    rows = np.flatnonzero(usable & ~impossible)
    if not FEWEST_PICKS <= len(rows) <= MOST_PICKS or not picks.offset_km[rows].any():
        raise InputError(
            f"there are {len(rows)} usable picks of P, Pg, Pn and PmP; a line needs {FEWEST_PICKS} to {MOST_PICKS}, "
            "at different offsets"
        )
    if not np.isfinite(picks.receiver_x_km + picks.source_z_km + picks.receiver_z_km)[rows].all():
        raise InputError("some positions are not numbers; give x and z for every source and receiver")
    speed = float(np.quantile(np.abs(picks.offset_km[rows]) / picks.time_s[rows], 0.75))
    if not SEISMIC_KM_S[0] <= speed <= 9:
        raise InputError(
            f"the times imply about {speed:.3g} km/s, which no crust has; check the units of the positions and the "
            "times, and give --reduced-by if the times are reduced"
        )
    as_named = Arrivals.of(picks, rows, wave[rows])
    return Arrivals.of(picks, as_named.row, _doubting_fast_pg(as_named, surface, marine)), warnings


def _doubting_fast_pg(arrivals: Arrivals, surface: Surface, marine: bool) -> IntArray:
    """The waves, with each branch of Pg that ends as fast as the mantle taken as unnamed first arrivals.

    Pn under the name of Pg would otherwise be fitted by a lower crust that is far too fast.
    """
    wave, distance, time = arrivals.wave.copy(), arrivals.distance_km, without_water(arrivals, surface, marine)
    for rows in np.split(np.arange(len(wave)), np.flatnonzero(np.diff(arrivals.series)) + 1):
        end = rows[distance[rows] > (1 - END_SHARE) * distance[rows].max()]
        if wave[rows[0]] == Wave.CRUSTAL and len(end) >= FEWEST_IN_END and np.ptp(distance[end]) > SHORTEST_END_KM:
            near, far = end[: len(end) // 2], end[-(len(end) // 2) :]
            if np.median((time[far] - time[near]) / (distance[far] - distance[near])) < 1 / MANTLE_KM_S:
                wave[rows] = Wave.FIRST
    return wave


def named_by_depth(fit: Fit) -> Arrivals:
    """A Moho-less fit's arrivals, as Pn where their rays reach the mantle's velocity. For the first guess only."""
    rays, arrivals = fit.rays, fit.problem.arrivals
    in_mantle = np.bincount(rays.ray, rays.length_km > MANTLE_KM_S * rays.share_s) > 0
    deep = in_mantle[fit.problem.bins.of_pick] & ~outliers(fit) & (arrivals.distance_km > NEAREST_PN_KM)
    return replace(arrivals, wave=np.where(deep, Wave.MANTLE, Wave.CRUSTAL))


def reaches_moho(wave: IntArray) -> bool:
    return bool(np.isin(wave, [Wave.REFLECTED, Wave.MANTLE]).sum() >= FEWEST_DEEP)


def is_short_spread(fit: Fit) -> bool:
    return bool(not fit.problem.mesh.has_moho and fit.problem.arrivals.distance_km.max() < NEAREST_PN_KM)


def misnamed(fit: Fit) -> IntArray:
    """The arrivals named Pg or Pn that are outliers as such, and fit as whichever wave comes first."""
    arrivals = fit.problem.arrivals
    rows = np.flatnonzero(outliers(fit) & np.isin(arrivals.wave, [Wave.CRUSTAL, Wave.MANTLE]))
    if not fit.problem.mesh.has_moho or not len(rows):
        return rows[:0]
    medium, named = Medium(fit.problem.mesh, fit.model), arrivals[rows]
    gain_s = medium.times(named) - medium.times(replace(named, wave=np.full(len(rows), int(Wave.FIRST))))
    return rows[np.abs(fit.residual_s[rows] + gain_s) < 2 * fit.error_s[rows]]


def first_arrival_names(fit: Fit, picks: Picks) -> TextArray:
    """For each pick, the wave that the model has first: Pg or Pn. A short spread's, and any not fitted, stay P."""
    arrivals, names = fit.problem.arrivals, np.full(len(picks), "P", "U2")
    if arrivals.distance_km.max() > NEAREST_PN_KM:
        wave = Medium(fit.problem.mesh, fit.model).rays(arrivals, paths=False).wave
        names[arrivals.row] = np.where(wave == Wave.MANTLE, "Pn", "Pg")
    return names


def count_renamed(fit: Fit, picks: Picks) -> int:
    """How many picks named Pg or Pn were taken as first arrivals, and would be far too early for their own wave."""
    arrivals = fit.problem.arrivals
    rows = np.flatnonzero((arrivals.wave == Wave.FIRST) & np.isin(picks.phase[arrivals.row], ["Pg", "Pn"]))
    if not fit.problem.mesh.has_moho or not len(rows):
        return 0
    medium, first = Medium(fit.problem.mesh, fit.model), arrivals[rows]
    named = replace(first, wave=np.where(picks.phase[first.row] == "Pg", Wave.CRUSTAL, Wave.MANTLE))
    return int(np.sum(medium.times(named) - medium.times(first) > 2 * fit.error_s[rows]))
