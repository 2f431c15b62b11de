"""What the first arrivals of one side tell the search for later ones."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, medians
from refrac_fast.core.picks import FIRST_ARRIVALS, OK, Picks
from refrac_fast.moho.ground import Ground
from refrac_fast.moho.side import Side
from refrac_fast.phases.profile import Profile, ordered_rows
from refrac_fast.tomography.hung.surface import WATER_KM_S

# Past the last pick, the first arrival is taken to go on at this velocity, in km/s.
ONWARD_KM_S = 7.0


@dataclass(frozen=True)
class Guide:
    """For each of the conditioned traces `rows`, in order of distance, these times in s.

    first_s: the first arrival through rock, interpolated where it is not `picked`.
    ground_s: what water, relief and a wrong clock add to it. `profile` has the picks without that.
    water_s: the direct water wave; infinite on land.
    multiples_s: (2, traces), the lag of a bounce in the water at the instrument, and at the shot; 0 on land.
    """

    rows: IntArray
    distance_km: FloatArray
    first_s: FloatArray
    picked: BoolArray
    ground_s: FloatArray
    water_s: FloatArray
    multiples_s: FloatArray
    profile: Profile

    @property
    def crossover_km(self) -> float:
        """Where Pn becomes the first arrival; infinite if it does not."""
        return float(self.profile.curves["Pn"].distance_km[0]) if self.profile.pn else np.inf

    @staticmethod
    def of(picks: Picks, ground: Ground, rows: IntArray, traces: Picks) -> "Guide | None":
        """From one side's named picks, and the geometry of its `traces`. None without two first arrivals."""
        first = picks[ordered_rows(picks, np.isin(picks.phase, FIRST_ARRIVALS) & ~ground.is_water_wave(picks))]
        if len(first) < 2:
            return None
        distance_km, known_km = np.abs(traces.offset_km), np.abs(first.offset_km)
        # Water and relief are known on every trace, so only the rest is interpolated.
        ground_s = ground.delays_s(traces.replace(time_s=distance_km / ONWARD_KM_S, status=OK, phase="P"))
        reduced_s = first.time_s - np.interp(known_km, distance_km, ground_s) - known_km / ONWARD_KM_S
        first_s = np.interp(distance_km, known_km, reduced_s) + distance_km / ONWARD_KM_S + ground_s
        slant_km = np.hypot(distance_km, traces.receiver_z_km - traces.source_z_km)
        floors_km = ground.surface([traces.receiver_x_km, traces.source_x_km])
        profile = Side.of(picks, ground).profile
        return Guide(
            rows=rows,
            distance_km=distance_km,
            first_s=first_s,
            picked=_is_picked(distance_km, known_km),
            ground_s=ground_s + profile.clock_error_s,
            water_s=slant_km / WATER_KM_S if ground.at_sea else np.full(len(rows), np.inf),
            multiples_s=2 * np.maximum(floors_km, 0) * np.sqrt(WATER_KM_S**-2 - ONWARD_KM_S**-2) * ground.at_sea,
            profile=profile,
        )


def _is_picked(distance_km: FloatArray, known_km: FloatArray) -> BoolArray:
    """Which traces have a pick nearer than the usual gap between picks; an analyst need not pick every trace."""
    after = np.searchsorted(known_km, distance_km).clip(1, len(known_km) - 1)
    nearest_km = np.minimum(np.abs(known_km[after] - distance_km), np.abs(distance_km - known_km[after - 1]))
    return nearest_km <= 0.6 * medians(np.diff(known_km))
