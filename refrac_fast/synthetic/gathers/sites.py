"""Random sites, as the times and strengths of the waves that cross their spreads."""

from dataclasses import dataclass, field, replace

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.synthetic.gathers.chance import Chance

AIR_KM_S, WATER_KM_S = 0.34, 1.5


@dataclass(frozen=True)
class Wave:
    """stretch: its period over the site's. cycles: how long it rings, if it is no copy of the source's wavelet."""

    time_s: FloatArray
    amplitude: FloatArray
    stretch: FloatArray | float = 1.0
    cycles: float = 0.0


@dataclass
class Site:
    """The first break is the earliest of the `branches`; `others` are never picked."""

    offset_km: FloatArray
    period_s: float
    depth_km: FloatArray | float = 0.0
    branches: list[Wave] = field(default_factory=list)
    others: list[Wave] = field(default_factory=list)

    @property
    def first(self) -> Wave:
        """The earliest branch on each trace."""
        earliest = np.argmin([wave.time_s for wave in self.branches], axis=0)
        columns = zip(*((wave.time_s, wave.amplitude, wave.stretch) for wave in self.branches), strict=True)
        time_s, amplitude, stretch = (np.choose(earliest, column) for column in columns)
        return Wave(time_s, amplitude, stretch)


def shallow_site(chance: Chance, count: int, shear: bool = False) -> Site:
    """A hammer or vibrator spread over up to four layers, with ground roll and the air wave."""
    spacing_km = chance.scale(0.0005, 0.006) if chance.happens(0.8) else chance.scale(0.005, 0.03)
    offset_km = _spread(chance, count, spacing_km, 0.3)
    x = np.abs(offset_km)
    velocities = [chance.scale(0.08, 0.5) if shear else chance.scale(0.11, 1.0) * (1 + 40 * spacing_km)]
    if not shear and chance.happens(0.25):  # loose soil, slower than sound in the air
        velocities = [chance.scale(0.1, 0.3)]
    for _ in range(chance.choice(4, p=[0.07, 0.38, 0.4, 0.15])):
        velocities.append(min(velocities[-1] * chance.scale(1.15, 2.5 if shear else 12), velocities[-1] / 4 + 4.5))
    site = Site(offset_km, chance.scale(0.006, 0.04) * (1 + 30 * spacing_km) * (1.5 if shear else 1))
    crossovers_km = np.sort([chance.scale(0.6 * spacing_km, 0.9 * x.max() + spacing_km) for _ in velocities[1:]])
    fading = (x + spacing_km * chance.uniform(0.3, 2)) ** -chance.uniform(0.7, 2.2)
    site.branches = _refractions(chance, site, velocities, crossovers_km, fading)
    first_s, first = site.first.time_s, site.first.amplitude
    growing = (x / x.max() + 0.02) ** chance.uniform(0, 1)
    for _ in range(chance.integers(0, 4)):  # converted waves and reflections
        late_s = first_s * chance.uniform(1, 1.9) + site.period_s * chance.scale(0.5, 5)
        site.others.append(Wave(late_s, first * chance.scale(0.4, 1.5 if shear else 6) * growing, chance.scale(0.8, 2)))
    for _ in range(chance.integers(0, 3) if shear else chance.integers(1, 4)):  # ground roll
        velocity = velocities[0] * chance.uniform(0.35, 0.95) if chance.happens(0.6) else chance.scale(0.12, 0.6)
        time_s = np.maximum(x / velocity, first_s * chance.uniform(1.15, 2)) + site.period_s * chance.uniform(0, 0.6)
        loud = first * (chance.scale(0.5, 4) if shear else chance.scale(1, 80)) * growing
        site.others.append(Wave(time_s, loud, chance.scale(1.2, 5), chance.scale(1, 5)))
    if chance.happens(0.7):
        # Where the air wave leads the ground's, a geophone hears it only faintly.
        air_s, loud = x / (AIR_KM_S * chance.uniform(0.96, 1.03)), first * np.sqrt(growing) * chance.scale(0.1, 10)
        loud = np.where(air_s < first_s, np.minimum(loud, first * chance.scale(0.01, 0.6)), loud)
        site.others.append(Wave(air_s, loud * chance.gains(count, 0.5), chance.scale(0.08, 0.6), chance.scale(0.7, 6)))
    if chance.happens(0.3):  # the crew's feet, as the hammer is swung
        for velocity in (AIR_KM_S, chance.choice([velocities[0] * 0.7, chance.scale(0.15, 0.9)])):
            early_s, faint = x / velocity - site.period_s * chance.scale(2, 15), first * chance.scale(0.005, 0.4)
            site.others.append(Wave(early_s, faint, chance.scale(0.15, 2.5), chance.scale(3, 7)))
    if shear:
        ahead_s = (
            first_s / chance.uniform(1.6, 3) if chance.happens(0.5) else np.minimum(first_s / 1.7, x / 1.7 + 0.005)
        )
        weak = first * chance.scale(0.04, 0.55) * chance.gains(count, 0.2)
        site.others.append(Wave(ahead_s, weak, chance.scale(0.35, 1)))
    return site


def borehole_site(chance: Chance, count: int, shear: bool = False) -> Site:
    """Receivers down a hole, from a source at the surface or in another hole, with a tube wave."""
    spacing_km = chance.scale(0.0004, 0.01)
    crosshole = chance.happens(0.4)
    depth_km = spacing_km * (np.arange(count) + (-chance.uniform(0, count) if crosshole else chance.uniform(0.5, 4)))
    apart_km = spacing_km * (chance.scale(3, 40) if crosshole else chance.uniform(0, 4))
    distance = np.hypot(apart_km, depth_km)
    slowness = np.exp(chance.uniform(0, 0.3) * chance.wander(count, chance.scale(3, 20))) / chance.scale(0.4, 4.5)
    time_s = distance * (slowness if crosshole else np.cumsum(slowness) / np.arange(1, count + 1))
    amplitude = distance ** -chance.uniform(0.5, 2) * chance.gains(count, 0.3)
    site = Site(np.full(count, apart_km), float(np.median(time_s)) * chance.scale(0.08, 1), depth_km)
    slow_s = time_s * chance.uniform(1.6, 3)
    p_wave, s_wave = Wave(time_s, amplitude), Wave(slow_s, amplitude * chance.scale(2 if shear else 0.2, 12), 1.5)
    site.branches, site.others = ([s_wave], [p_wave]) if shear else ([p_wave], [s_wave])
    site.others.append(Wave(slow_s * 1.1 + site.period_s, amplitude * chance.scale(0.1, 5), 2, chance.scale(1, 4)))
    return site


def crustal_site(chance: Chance, count: int) -> Site:
    """Explosions on land: sediments, Pg, a weak Pn, strong reflections close behind, S waves and ground roll."""
    spacing_km = chance.scale(0.3, 8) if chance.happens(0.4) else min(chance.uniform(120, 350) / count, 10)
    site = Site(_spread(chance, count, spacing_km, 0.45, 200 / spacing_km), chance.scale(0.07, 0.35))
    x = np.abs(site.offset_km)
    depth_km, crust = chance.uniform(18, 55), chance.uniform(6.1, 6.6)
    velocities = [chance.uniform(2, 5.3), chance.uniform(5.6, 6.2), chance.uniform(6.25, 6.8), chance.uniform(7.7, 8.3)]
    crossovers_km = np.array(
        [chance.scale(0.5, 25), depth_km * chance.uniform(1.8, 3.5), depth_km * chance.uniform(4, 5)]
    )
    fading = (x + 2) ** -chance.uniform(1, 2)
    *crustal, pn = _refractions(chance, site, velocities, crossovers_km, fading, (0.4, 1.3))
    # Where the mantle's velocity grows with depth, Pn starts faint and gains with distance.
    gaining = np.clip(x / (1.3 * crossovers_km[-1]), 0.5, 1.5) ** chance.choice([0, chance.uniform(1, 4)])
    pn = replace(pn, amplitude=pn.amplitude * chance.scale(0.1, 0.8) * gaining)
    site.branches = [*crustal, pn]
    if chance.happens(0.35):  # a wave from deeper in the mantle closes in on it
        lag_s = site.period_s * chance.scale(1, 6) * np.exp((crossovers_km[-1] - x) / chance.uniform(100, 300))
        site.others.append(Wave(pn.time_s + lag_s, pn.amplitude * chance.scale(0.7, 4), pn.stretch))
    _add_reflections(chance, site, depth_km, crust, fading)
    first_s = site.first.time_s
    if chance.happens(0.7):
        site.others.append(Wave(first_s * 1.75, fading * chance.scale(0.3, 4), chance.scale(1.2, 2)))
    if chance.happens(0.6):
        time_s = np.maximum(x / chance.uniform(1, 3.1), 1.9 * first_s)
        site.others.append(Wave(time_s, fading * chance.scale(0.5, 20), chance.scale(1.5, 5), chance.scale(2, 6)))
    return site


def marine_site(chance: Chance, count: int) -> Site:
    """An instrument on the sea floor under air-gun shots: the water wave, refractions, relief and multiples."""
    spacing_km, water_km = chance.scale(0.05, 1.2), chance.scale(0.08, 5.5)
    offset_km = _spread(chance, count, spacing_km, 0.6, 70 / spacing_km)
    site = Site(offset_km, chance.scale(0.05, 0.25), water_km if chance.happens(0.7) else 0.0)
    x = np.abs(offset_km)
    velocities = [chance.uniform(1.8, 3.5), chance.uniform(4, 6), chance.uniform(6.3, 7.1), chance.uniform(7.7, 8.3)]
    depth_km = chance.scale(6, 30)
    crossovers_km = np.sort([chance.scale(0.5, 10), chance.scale(4, 25), depth_km * chance.uniform(3.5, 5.5)])
    fading = np.hypot(x, water_km + 0.5) ** -chance.uniform(0.8, 1.8)
    site.branches = _refractions(chance, site, velocities, crossovers_km, fading)
    relief_s = chance.scale(0.01, 0.5) * chance.wander(count, chance.scale(3, 20) / spacing_km) * x / (x + 5)
    down_s = water_km / WATER_KM_S * chance.uniform(0.9, 1.1) + np.maximum(relief_s, -0.7 * water_km / WATER_KM_S)
    site.branches = [Wave(wave.time_s + down_s, wave.amplitude, wave.stretch) for wave in site.branches]
    _add_reflections(chance, site, depth_km, chance.uniform(5.8, 6.6), fading)
    echo_s, echo = 2 * water_km / WATER_KM_S, chance.scale(0.3, 3)
    site.others += [
        Wave(site.first.time_s + k * echo_s, site.first.amplitude * echo / k, site.branches[-1].stretch) for k in (1, 2)
    ]
    direct = chance.scale(1, 15) * fading
    water = [Wave(np.hypot(x, k * water_km) / WATER_KM_S, direct / k, chance.scale(0.4, 1)) for k in (1, 3, 5)]
    site.branches.append(water[0])
    site.others += water[1:]
    if chance.happens(0.6):  # far out, the water's multiples merge into a long loud train
        loud = direct * chance.scale(0.3, 5) * x / (x + 3 * water_km)
        site.others.append(Wave(water[0].time_s + site.period_s, loud, chance.scale(0.5, 1.2), chance.scale(4, 12)))
    if chance.happens(0.2):  # the shot before is still heard through the water, and crosses the first arrival
        crossing, first = chance.integers(count), site.first
        for k in (1, 3, 5)[: chance.integers(1, 4)]:
            time_s = np.hypot(x, k * water_km) / WATER_KM_S - (water[0].time_s - first.time_s)[crossing]
            time_s += site.period_s * (chance.scale(0.05, 3) * chance.normal(size=count) - chance.uniform(0, 30))
            loud = np.quantile(first.amplitude, 0.3) * chance.scale(0.2, 3) * chance.gains(count, 0.4)
            site.others.append(Wave(time_s, loud, chance.scale(0.4, 1.1), chance.scale(3, 12)))
    return site


def close_follower(chance: Chance, site: Site) -> Wave:
    """A loud wave just behind the first arrival, along part of the spread, as where a branch folds back."""
    first, count = site.first, len(site.offset_km)
    lag = chance.scale(0.5, 2.5) * np.exp(0.4 * chance.wander(count, chance.scale(10, 60)))
    loudness = chance.scale(2, 12) * np.exp(0.7 * chance.wander(count, chance.scale(5, 40)))
    return Wave(first.time_s + lag * site.period_s, first.amplitude * loudness, chance.scale(0.9, 1.6))


def shadowed(chance: Chance, site: Site) -> list[Wave]:
    """The site's branches, with the first arrival much weaker on some traces, as behind a slow body."""
    first_s, shadow = site.first.time_s, chance.scale(0.1, 0.5) ** chance.patch(len(site.offset_km))
    return [replace(wave, amplitude=wave.amplitude * shadow ** (wave.time_s == first_s)) for wave in site.branches]


def _spread(chance: Chance, count: int, spacing_km: float, far_share: float, farthest: float = 40) -> FloatArray:
    """Offsets, rising: split, off one end, or in `far_share` of the cases up to `farthest` spacings from the shot."""
    steps = np.ones(count)
    if chance.happens(0.3):
        steps = chance.uniform(0.6, 1.4, count)
    if chance.happens(0.2):
        steps[chance.integers(count, size=2)] += chance.scale(1, 8)
    place = np.cumsum(steps) - steps[0]
    if chance.happens(far_share):
        place += chance.uniform(1, max(farthest, 2))
    elif chance.happens(0.55):
        place -= place[chance.integers(count)] + chance.choice([0, 0.5, chance.random()])
    else:
        place += chance.choice([0, 0.5, 1, 2])
    return spacing_km * (place if chance.happens(0.5) else -place[::-1])


def _refractions(
    chance: Chance,
    site: Site,
    velocities: list[float],
    crossovers_km: FloatArray,
    fading: FloatArray,
    weakening: tuple[float, float] = (0.15, 1.5),
) -> list[Wave]:
    """A branch a layer, each weaker than the last as a rule, under ground that changes along the spread."""
    x, count = np.abs(site.offset_km), len(site.offset_km)
    spacing_km = np.ptp(site.offset_km) / max(count - 1, 1) + 1e-9
    relief = chance.scale(0.03, 0.8) * chance.wander(count, length := chance.scale(3, 25)) * min(length / 8, 1)
    statics = chance.scale(0.005, 0.12) * chance.standard_t(5, count)
    if chance.happens(0.1):  # stations on rock and on sediment, or off a crooked line
        statics = chance.scale(0.1, 0.35) * chance.normal(size=count)
    if chance.happens(0.15):  # a fault, or the edge of a basin
        relief += chance.normal(0, 0.6) * np.tanh((np.arange(count) - chance.uniform(0, count)) / chance.scale(0.1, 3))
    waves, intercept_s, strength, stretch = [], 0.0, 1.0, chance.scale(0.7, 1.2)
    for layer, velocity in enumerate(velocities):
        time_s = x / velocity
        if layer:
            intercept_s += crossovers_km[layer - 1] * (1 / velocities[layer - 1] - 1 / velocity)
            time_s = intercept_s + time_s * (1 + chance.normal(0, 0.04) * np.sign(site.offset_km))
            strength = max(strength * chance.scale(*weakening), 0.04)
            stretch = float(np.clip(stretch * chance.scale(0.75, 1.35), 0.6, 1.5))
        delay_s = site.period_s * (relief + statics)
        limit_s = 0.25 * time_s + 1e-9
        amplitude = strength * fading * chance.gains(count, 0.35)
        if layer < len(velocities) - 1 and chance.happens(0.5):  # an overtaken branch may die away
            amplitude = amplitude / (1 + (x / (crossovers_km[layer] * chance.uniform(1.2, 3) + spacing_km)) ** 3)
        waves.append(Wave(time_s + limit_s * np.tanh(delay_s / limit_s), amplitude, stretch))
    return waves


def _add_reflections(chance: Chance, site: Site, depth_km: float, crust_km_s: float, fading: FloatArray) -> None:
    """PmP, loudest near its critical distance, and reflections from within the crust."""
    x, first_s = np.abs(site.offset_km), site.first.time_s
    delay_s = site.branches[1].time_s - x / 6
    for share in (1, *chance.uniform(0.3, 0.9, chance.integers(3))):
        time_s = np.hypot(x, 2 * share * depth_km) / crust_km_s + np.median(delay_s)
        time_s = np.maximum(time_s, first_s + site.period_s * chance.scale(0.5, 3))
        loudness = np.interp(x / (share * depth_km), [1, 2.5], [0.1, 1]) * chance.scale(0.4, 4) * share
        site.others.append(Wave(time_s, fading * loudness, chance.scale(0.9, 1.3)))
