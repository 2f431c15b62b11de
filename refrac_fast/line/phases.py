"""Which wave each pick is fitted as, and whether the picks reach the Moho at all."""

import re
from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.phases.labels import pn_range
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
# Unnamed first arrivals reach the mantle if this share of the longer half of their sides ends in a branch like Pn.
PN_SIDES = 0.25


def line_arrivals(picks: Picks) -> tuple[Arrivals, list[str]]:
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
    return Arrivals.of(picks, rows, wave[rows]), warnings


def with_guessed_waves(arrivals: Arrivals, surface: Surface, marine: bool) -> Arrivals:
    """Unnamed first arrivals as Pg or Pn, by the shape of each side's curve. It serves the first guess only."""
    unnamed = np.flatnonzero(arrivals.wave == Wave.FIRST)
    wave, distance = np.where(arrivals.wave == Wave.FIRST, int(Wave.CRUSTAL), arrivals.wave), arrivals.distance_km
    time = without_water(arrivals, surface, marine)
    sides = np.split(unnamed, np.flatnonzero(np.diff(arrivals.series[unnamed])) + 1) if len(unnamed) else []
    sides = sorted((rows[np.argsort(distance[rows])] for rows in sides), key=lambda rows: -distance[rows[-1]])
    longer = sides[: min((len(sides) + 1) // 2, 20)]
    branches = [rows[slice(*pn_range(distance[rows], time[rows]))] for rows in longer]
    if longer and np.mean([len(rows) > 0 for rows in branches]) >= PN_SIDES:
        wave[np.concatenate(branches)] = Wave.MANTLE
    return replace(arrivals, wave=wave)


def reaches_moho(wave: IntArray) -> bool:
    return bool(np.isin(wave, [Wave.REFLECTED, Wave.MANTLE]).sum() >= FEWEST_DEEP)


def misnamed(fit: Fit) -> IntArray:
    """The arrivals named Pg or Pn that are outliers as such, and fit as whichever wave comes first."""
    arrivals = fit.problem.arrivals
    rows = np.flatnonzero(outliers(fit) & np.isin(arrivals.wave, [Wave.CRUSTAL, Wave.MANTLE]))
    if not fit.problem.mesh.has_moho or not len(rows):
        return rows[:0]
    medium, named = Medium(fit.problem.mesh, fit.model), arrivals[rows]
    gain_s = medium.times(named) - medium.times(replace(named, wave=np.full(len(rows), int(Wave.FIRST))))
    return rows[np.abs(fit.residual_s[rows] + gain_s) < 2 * fit.error_s[rows]]
