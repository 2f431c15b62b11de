"""PmP on all of a line's gathers, where a model of the whole line expects it.

Each gather's picks narrow the curves that the model allows for its neighbours. So a reflection too weak to be found
in one gather alone is found in a later round.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, sides
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import OK, Picks
from refrac_fast.ensembles.progress import tracked
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.line.forecast import Forecast, forecast
from refrac_fast.moho.ground import vertical_slowness
from refrac_fast.picking.conditioning import condition
from refrac_fast.picking.later_phases.guided import Expected, guided_reflection
from refrac_fast.picking.later_phases.pmp import later_scores
from refrac_fast.picking.rows import gather_picks
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.surface import WATER_KM_S

# PmP is sought between these offsets, in thicknesses of the crust. Short of the third there is no Pn.
REACH, STEEP_REACH = (1.0, 5.5), 2.0
# The curves spread this many times as far as the linearised posterior, which knows of no hidden layer.
WIDENING = 1.8
# Pn exists where it is this far ahead of PmP, in s. Nearer than the critical distance its ray is the reflection's.
HEAD_WAVE_S = 0.003
# A crustal ray's horizontal slowness, in s/km, for the delay of its multiple in the water.
CRUSTAL_SLOWNESS = 1 / 6.5


def line_reflections(fit: Fit, traces: Sequence[Picks], read: Callable[[int], Gather], seed: int) -> list[Picks]:
    """New PmP rows for each gather. `traces` has a row for each of its traces, with the depths that the fit knows."""
    everything = Picks.concatenate(traces)
    expected = forecast(fit, everything, WIDENING, keyed_generator(seed, "reflections"))
    water_s = _two_way_water_s(fit, everything)
    starts = np.cumsum([0, *map(len, traces)])
    found = (_of_gather(read(k), each, starts[k], expected, water_s) for k, each in enumerate(traces))
    return list(tracked(found, len(traces), "gathers searched for PmP"))


def _two_way_water_s(fit: Fit, traces: Picks) -> FloatArray:
    """(2, traces): the delay of a water multiple at the source and at the receiver; NaN on land."""
    mesh = fit.problem.mesh
    depth_km = mesh.surface(np.array([traces.source_x_km, traces.receiver_x_km]))
    slowness = vertical_slowness(WATER_KM_S, np.array(CRUSTAL_SLOWNESS))
    return np.where((depth_km > 0) & mesh.marine, 2 * depth_km * slowness, np.nan)


def _of_gather(gather: Gather, first: Picks, start: int, expected: Forecast, water_s: FloatArray) -> Picks:
    """`first` has a row for each trace. Among the line's traces, they begin at `start`."""
    own = start + np.arange(len(first))
    in_reach = (expected.reach[own] > REACH[0]) & (expected.reach[own] < REACH[1])
    data = condition(gather)[0] if in_reach.any() else None
    if data is None:
        return Picks([], [])
    scores, parts = later_scores(data), []
    direct_s = np.hypot(gather.offset_km, gather.source_z_km - gather.receiver_z_km) / WATER_KM_S
    is_pg = first.ok & (first.phase != "Pw") & (expected.pg_s[own] < expected.pn_s[own])
    clear = np.flatnonzero((is_pg & in_reach)[data.rows])
    for rows in sides(data.offset_km).values():
        rows = rows[in_reach[data.rows[rows]]]
        traces = own[data.rows[rows]]
        pg_s, pn_s, pmp_s = expected.pg_s[traces], expected.pn_s[traces], expected.pmp_s[traces]
        first_s, at_sea = np.minimum(pg_s, pn_s), np.isfinite(water_s[:, traces]).all(axis=0)
        guide = Expected(
            rows=rows,
            curves_s=expected.curves_s(traces),
            first_s=first_s,
            last_s=np.where(at_sea, 0.97 * direct_s[data.rows[rows]] - data.period_s, np.inf),
            head_s=np.where(pn_s < pmp_s - HEAD_WAVE_S, pn_s, np.nan),
            others_s=np.vstack([pg_s, pg_s + water_s[:, traces], first_s + water_s[:, traces]]),
            bounces_s=water_s[:, traces],
            direct_is_first=pg_s < pn_s,
            is_steep=expected.reach[traces] < STEEP_REACH,
            clear_rows=clear,
            clear_s=first.time_s[data.rows[clear]],
        )
        if reflection := guided_reflection(data, scores, guide):
            onsets = reflection.onsets
            timed: dict[str, Any] = {"time_s": onsets.time_s.round(9), "sigma_s": onsets.sigma_s, "snr": onsets.snr}
            parts.append(gather_picks(gather, data.rows[reflection.rows], status=OK, phase="PmP", **timed))
    return Picks.concatenate(parts)
