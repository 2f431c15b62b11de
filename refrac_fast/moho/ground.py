"""The ground or sea floor under a shot's spread, and the time that water and relief add to each pick.

Flat layers need both ends of every ray on one level. That level is the surface at the gather's fixed end: the
shot, or the instrument of a receiver gather. A ray of horizontal slowness p that crosses a further thickness H
of velocity v arrives later, at the same offset, by H √(1/v² - p²). So water, hills and shot holes come off the
times one by one.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, TextArray, medians
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks, is_receiver_gather
from refrac_fast.tomography.hung.surface import (
    AFLOAT_KM,
    DEEPEST_HOLE_KM,
    WATER_KM_S,
    Surface,
    is_marine,
    settle_surface,
    surface_from_sensors,
)

# The cover drapes the relief, so a hill adds crystalline rock to a deep ray's path. A shot hole is in the cover.
RELIEF_KM_S, HOLE_KM_S = 6.0, 4.0
# The usual apparent velocity of each phase. An unnamed first arrival lies between Pg and Pn.
APPARENT_KM_S = {"Pg": 6.3, "Pn": 8.0, "P": 6.8}
# The velocity of the hyperbola that gives PmP's slope.
MEAN_CRUST_KM_S = 6.4
# Near an instrument the first arrival runs through sediments, which are no slower than this.
SLOWEST_FLOOR_KM_S = 1.8
# A first arrival within this of the direct water wave's time is that wave. The share allows for the
# water's velocity, which is 1.46 to 1.54 km/s.
WATER_WAVE_S, WATER_WAVE_SHARE = 0.06, 0.025
# A sea floor with no sounding within this distance of a shot is a guess there.
SOUNDED_KM = 5.0
# The surface is kept this far past the spread, and a third of its length more for a reversed pair.
SURFACE_MARGIN_KM = 30.0


@dataclass(frozen=True)
class Ground:
    """`level_km` is the surface's depth at the gather's fixed end, to which the times are reduced."""

    surface: Surface
    level_km: float
    at_sea: bool

    def water_km(self, x_km: FloatArray, z_km: FloatArray) -> FloatArray:
        """How much water lies under each sensor."""
        return np.where(self.surface.floats(x_km, z_km) & self.at_sea, self.surface(x_km) - z_km, 0.0)

    def delays_s(self, picks: Picks) -> FloatArray:
        """How much later each of one side's picks is than it would be with both ends on the level."""
        slowness = usual_slowness(picks.phase, np.abs(picks.offset_km), picks.time_s)
        delay_s = self._delays_s(picks, slowness)
        if self.at_sea:
            # Pg's slope near the instrument is the sediments', and shows once the water is roughly off.
            delay_s = self._delays_s(picks, np.maximum(slowness, _first_arrival_slope(picks, delay_s)), slowness)
        return delay_s

    def levelled(self, picks: Picks) -> Picks:
        """One side's picks as they would be with both ends on the level."""
        return picks.replace(time_s=picks.time_s - self.delays_s(picks))

    def placed(self, picks: Picks) -> Picks:
        """With depths for any ends that have none."""
        return settle_surface(_with_missing_heights(picks, self.surface), self.surface)[0]

    def is_water_wave(self, picks: Picks) -> BoolArray:
        """Which first arrivals came straight through the water."""
        if not self.at_sea:
            return np.full(len(picks), False)
        direct_s = np.hypot(picks.offset_km, picks.receiver_z_km - picks.source_z_km) / WATER_KM_S
        on_time = np.abs(picks.time_s - direct_s) < WATER_WAVE_S + WATER_WAVE_SHARE * direct_s
        return on_time & np.isin(picks.phase, FIRST_ARRIVALS)

    def _delays_s(self, picks: Picks, in_water: FloatArray, in_rock: FloatArray | None = None) -> FloatArray:
        """For rays of these horizontal slownesses, in s/km."""
        in_rock = in_water if in_rock is None else in_rock
        through_water = vertical_slowness(WATER_KM_S, in_water)
        through_cover, through_relief = (vertical_slowness(velocity, in_rock) for velocity in (HOLE_KM_S, RELIEF_KM_S))
        towards_receiver = np.sign(picks.receiver_x_km - picks.source_x_km)
        delay_s = np.zeros(len(picks))
        for x_km, z_km, inwards in (
            (picks.source_x_km, picks.source_z_km, towards_receiver),
            (picks.receiver_x_km, picks.receiver_z_km, -towards_receiver),
        ):
            slowness, meets_km = through_cover, x_km
            if self.at_sea:
                water_km = self.water_km(x_km, z_km)
                slowness = np.where(water_km > 0, through_water, through_cover)
                # A ray from a sensor afloat meets the floor a little way towards the other end.
                meets_km = x_km + inwards * water_km * in_water / through_water
            floor_km = self.surface(meets_km)
            delay_s += (floor_km - z_km) * slowness + (self.level_km - floor_km) * through_relief
        return delay_s


def settle_ground(picks: Picks, gather: Gather | None, given: Surface | None) -> tuple[Picks, Ground, list[str]]:
    """One shot's picks with depths for their ends, the ground under them, and what had to be assumed.

    Without a `given` surface it comes from the gather's headers and from the sensors that stand on it.
    """
    picks, warnings = _with_missing_heights(picks, given), list[str]()
    if given is None:
        surface = recorded_surface(picks, gather)
    else:
        picks, surface, warnings = settle_surface(picks, given)
        surface = _near_the_spread(surface, picks)
    fixed_km = medians(picks.receiver_x_km if is_receiver_gather(picks) else picks.source_x_km)
    ground = Ground(surface, float(surface(fixed_km)), is_marine(picks, surface))
    if ground.at_sea and _farthest_from_a_sounding_km(picks, surface) > SOUNDED_KM:
        warnings.append(
            "the water's depth is not known under every shot, which widens the intervals; give it with --surface"
        )
    return picks, ground, warnings


def sea_floor_of(gathers: Iterable[Picks]) -> Surface | None:
    """Through the ocean-bottom instruments of one line. None on land, for one alone, or if two disagree on it."""
    floors = []
    for picks in gathers:
        floors.append(surface_from_sensors(picks))
        if not is_marine(picks, floors[-1]):
            return None
    if len(floors) < 2:
        return None
    x_km, z_km = np.concatenate([(floor.x_km, floor.z_km) for floor in floors], axis=1)
    surface = Surface.through(x_km, z_km)
    return surface if np.allclose(surface(x_km), z_km, atol=AFLOAT_KM) else None


def recorded_surface(picks: Picks, *gathers: Gather | None) -> Surface:
    """Through the depths that the headers give for it, and elsewhere through the sensors that stand on it."""
    sensors = surface_from_sensors(picks)
    ends = [
        end
        for each in filter(None, gathers)
        for end in ((each.source_x_km, each.source_surface_z_km), (each.receiver_x_km, each.receiver_surface_z_km))
    ]
    if not ends:
        return sensors
    x_km, z_km = np.hstack(ends)
    known = np.isfinite(z_km)
    others = ~np.isin(sensors.x_km, x_km[known])
    return Surface.through(np.r_[x_km[known], sensors.x_km[others]], np.r_[z_km[known], sensors.z_km[others]])


def vertical_slowness(velocity_km_s: float, slowness_s_km: FloatArray) -> FloatArray:
    """√(1/v² - p²), in s/km; 0 for a ray that cannot enter the velocity."""
    return np.sqrt(np.maximum(velocity_km_s**-2 - slowness_s_km**2, 0))


def usual_slowness(phase: TextArray, distance_km: FloatArray, time_s: FloatArray) -> FloatArray:
    """The horizontal slowness, in s/km, that each arrival has in an ordinary crust."""
    slowness = np.full(len(phase), 1 / APPARENT_KM_S["P"])
    for name, velocity_km_s in APPARENT_KM_S.items():
        slowness[phase == name] = 1 / velocity_km_s
    reflected = (phase == "PmP") & (time_s > 0)
    # On a hyperbola dt/dx = x / (v² t).
    slowness[reflected] = np.minimum(distance_km[reflected] / time_s[reflected] / MEAN_CRUST_KM_S, 1) / MEAN_CRUST_KM_S
    return slowness


def _with_missing_heights(picks: Picks, given: Surface | None) -> Picks:
    """On high ground, shots or stations that are all at exactly 0 have no heights, and stand on the ground."""
    for end, other in (("source", "receiver"), ("receiver", "source")):
        other_x_km, other_z_km = getattr(picks, f"{other}_x_km"), getattr(picks, f"{other}_z_km")
        if not getattr(picks, f"{end}_z_km").any() and other_z_km.min() < -DEEPEST_HOLE_KM:
            ground = given or Surface.through(other_x_km, other_z_km)
            return picks.replace(**{f"{end}_z_km": np.minimum(ground(getattr(picks, f"{end}_x_km")), 0)})
    return picks


def _near_the_spread(surface: Surface, picks: Picks) -> Surface:
    """The part that a fit can ask for. A survey stores it with each shot."""
    x_km = np.r_[picks.source_x_km, picks.receiver_x_km]
    margin_km = SURFACE_MARGIN_KM + np.ptp(x_km) / 3
    first, last = np.searchsorted(surface.x_km, [x_km.min() - margin_km, x_km.max() + margin_km])
    kept = slice(max(first - 1, 0), last + 1)
    return Surface(surface.x_km[kept], surface.z_km[kept])


def _first_arrival_slope(picks: Picks, delay_s: FloatArray) -> FloatArray:
    """The slope of the levelled Pg curve at each of its picks, in s/km, and 0 on the other rows."""
    from scipy.ndimage import median_filter

    slope = np.zeros(len(picks))
    rows = np.flatnonzero(picks.ok & np.isin(picks.phase, ("P", "Pg")) & (picks.offset_km != 0))
    rows = rows[np.argsort(np.abs(picks.offset_km[rows]), kind="stable")]
    x_km = np.abs(picks.offset_km[rows])
    if len(rows) and np.ptp(x_km):
        time_s = median_filter((picks.time_s - delay_s)[rows], 5, mode="nearest")
        # The chord over a quarter of the offset each way is steady against the picks' scatter.
        near_km, far_km = np.maximum(0.75 * x_km, x_km[0]), np.minimum(1.25 * x_km, x_km[-1])
        rise_s = np.interp(far_km, x_km, time_s) - np.interp(near_km, x_km, time_s)
        slope[rows] = np.minimum(rise_s / (far_km - near_km), 1 / SLOWEST_FLOOR_KM_S)
    return slope


def _farthest_from_a_sounding_km(picks: Picks, surface: Surface) -> float:
    x_km = np.r_[picks.source_x_km, picks.receiver_x_km]
    after = np.searchsorted(surface.x_km, x_km)
    neighbours_km = surface.x_km[np.clip([after - 1, after], 0, len(surface.x_km) - 1)]
    return float(np.abs(neighbours_km - x_km).min(axis=0).max())
