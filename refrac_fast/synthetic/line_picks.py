"""Synthetic experiments over a two-dimensional crust: where the shots and instruments stand, and their picks."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.picks import Picks
from refrac_fast.synthetic.crusts import SyntheticCrust
from refrac_fast.tomography.hung.arrivals import Wave
from refrac_fast.tomography.hung.surface import WATER_KM_S

AIR_GUN_KM = 0.01
# PmP is picked between these offsets, in thicknesses of the crust.
PMP_OFFSETS = (1.0, 5.0)


@dataclass(frozen=True)
class Spread:
    """One gather's geometry, as picks without times, and the true time of each phase on each trace."""

    traces: Picks
    times_s: dict[str, FloatArray]


def random_spreads(rng: np.random.Generator, crust: SyntheticCrust, dense: bool) -> list[Spread]:
    """Shots into a line of stations on land, or ocean-bottom instruments under a line of air-gun shots."""
    length_km, at_sea = crust.x_km[-1], bool(crust.boundaries_km[0].min() > 0)
    if at_sea:
        apart_km, step_km, reach_km = rng.uniform(*(8, 14) if dense else (20, 32)), 0.5, rng.uniform(70, 130)
    else:
        apart_km, step_km = rng.uniform(*(18, 30) if dense else (45, 70)), rng.uniform(1.2, 3)
        reach_km = rng.uniform(220, 350)
    fixed = np.linspace(0.02, 0.98, round(length_km / apart_km) + 1) * length_km
    moving = np.arange(step_km / 2, length_km, step_km)
    return [
        spread(crust, str(k), x, moving[(np.abs(moving - x) < reach_km) & (moving != x)], at_sea)
        for k, x in enumerate(fixed.round(3), 1)
    ]


def spread(crust: SyntheticCrust, name: str, fixed_km: float, x_km: FloatArray, at_sea: bool) -> Spread:
    origin = fixed_km, float(crust.surface(fixed_km))
    z_km = np.full(len(x_km), AIR_GUN_KM) if at_sea else crust.surface(x_km)
    waves = {"Pg": Wave.CRUSTAL, "PmP": Wave.REFLECTED, "Pn": Wave.MANTLE}
    found = crust.times(
        origin, np.tile(x_km, 3), np.tile(z_km, 3), np.repeat(list(map(int, waves.values())), len(x_km))
    )
    times = dict(zip(waves, found.reshape(3, -1), strict=True))
    if at_sea:
        times["Pw"] = np.hypot(x_km - fixed_km, z_km - origin[1]) / WATER_KM_S
    source, receiver = ((x_km, z_km), origin) if at_sea else (origin, (x_km, z_km))
    ends = dict(
        zip(("source_x_km", "source_z_km", "receiver_x_km", "receiver_z_km"), (*source, *receiver), strict=True)
    )
    offset = np.subtract(receiver[0], source[0])
    return Spread(Picks(offset, np.nan, shot=name, trace=np.arange(1, len(x_km) + 1), **ends), times)


def noisy_picks(
    rng: np.random.Generator,
    crust: SyntheticCrust,
    spreads: list[Spread],
    noise_s: float = 0.03,
    outliers: float = 0.03,
) -> Picks:
    """First arrivals, less the water wave, and PmP with 1.6 times their noise. `outliers` are 0.2 to 1.5 s out."""
    parts = []
    for each in spreads:
        traces, (pg, pmp, pn) = each.traces, (each.times_s[name] for name in ("Pg", "PmP", "Pn"))
        first = np.minimum(pg, pn)
        named = traces.replace(time_s=first, status="ok", phase=np.where(pn < pg, "Pn", "Pg"), sigma_s=noise_s)
        parts.append(named[first < each.times_s.get("Pw", np.inf) - 0.02])
        reach = np.abs(traces.offset_km) / crust.thickness_km((traces.source_x_km + traces.receiver_x_km) / 2)
        reflected = traces.replace(time_s=pmp, status="ok", phase="PmP", sigma_s=1.6 * noise_s)
        parts.append(reflected[(reach > PMP_OFFSETS[0]) & (reach < PMP_OFFSETS[1])])
    picks = Picks.concatenate(parts)
    blunder = (rng.random(len(picks)) < outliers) * rng.uniform(0.2, 1.5, len(picks))
    blunder *= np.where(rng.random(len(picks)) < 0.75, 1, -1)
    return picks.replace(time_s=np.abs(picks.time_s + rng.normal(0, picks.sigma_s) + blunder))
