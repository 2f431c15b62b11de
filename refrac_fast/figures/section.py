"""A side's record section in reduced time, as arrays that a figure or a thumbnail can draw."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, fill_outside, sides
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import OK, Picks
from refrac_fast.kernels.picking import cutting
from refrac_fast.layers.forward import travel_times
from refrac_fast.moho.results import SideResult
from refrac_fast.picking.conditioning import Conditioned

CRUSTAL_REDUCTION_KM_S = 7.0
# A profile shorter than this, in km, is drawn in plain time.
CRUSTAL_KM = 20.0


@dataclass(frozen=True)
class SectionView:
    """What to draw. `picks` and `curves` map a phase to its distances and reduced times.

    `flat_curves` are the curves of the layers alone, without the delays of what changes along the spread.
    """

    slowness_s_km: float
    reach_km: float
    time_range_s: tuple[float, float]
    picks: dict[str, tuple[FloatArray, FloatArray]]
    curves: dict[str, tuple[FloatArray, FloatArray]]
    flat_curves: dict[str, tuple[FloatArray, FloatArray]]

    @staticmethod
    def of(side: SideResult, picks: Picks, gather: Gather | None) -> "SectionView":
        own = picks[sides(picks.offset_km)[side.side]]
        reach = float(np.abs(own.offset_km).max()) or 1.0
        slowness = 1 / CRUSTAL_REDUCTION_KM_S if reach >= CRUSTAL_KM else 0.0
        own = own[own.ok]
        distance = np.abs(own.offset_km)
        reduced = own.time_s - slowness * distance
        if len(own):
            margin = 0.1 * np.ptp(reduced) + 0.02 * own.time_s.max() + 1e-6
            # In plain time the shot's instant is shown too.
            earliest = reduced.min() - margin
            limits = (earliest if slowness else min(earliest, 0.0), reduced.max() + 1.5 * margin)
        elif gather is not None:
            slowness = 0.0
            limits = (gather.start_s.min(), gather.start_s.max() + gather.traces.shape[1] * gather.dt_s)
        else:
            limits = (0.0, 1.0)
        by_phase = {
            str(name): (distance[own.phase == name], reduced[own.phase == name]) for name in np.unique(own.phase)
        }
        flat = {name: (x, t - slowness * x) for name, (x, t) in _model_curves(side, picks, reach).items()}
        if side._posterior is None or not side._posterior.lateral_s:
            return SectionView(slowness, reach, limits, by_phase, flat, {})
        curves = {name: (x, t + side._posterior.lateral_delays_s(name, x)) for name, (x, t) in flat.items()}
        return SectionView(slowness, reach, limits, by_phase, curves, flat)

    def amplitudes(self, data: Conditioned, side: str, points: int) -> tuple[FloatArray, FloatArray]:
        """The side's distances, and its band-passed traces at even reduced times, each scaled to about ±1."""
        rows = np.flatnonzero(data.offset_km <= 0 if side == "left" else data.offset_km >= 0)
        rows = rows[np.argsort(np.abs(data.offset_km[rows]), kind="stable")]
        distance = np.abs(data.offset_km[rows])
        first = (self.time_range_s[0] + self.slowness_s_km * distance - data.cell_start_s[rows]) / data.cell_s
        step = np.ptp(self.time_range_s) / (points - 1) / data.cell_s
        values = cutting.cut(data.banded, rows, first, step, points)
        start, stop = np.ceil((np.array([[0], [data.banded.shape[1]]]) - first) / step).clip(0, points).astype(np.int64)
        fill_outside(values, start, stop, 0)
        # Clipping the loudest twentieth lets a weak Pn show beside the phases behind it.
        sizes = np.sort(np.abs(values, dtype=np.float32))
        values *= 1 / (np.maximum(sizes[:, int(0.95 * points)], 0.02 * sizes[:, -1]).astype(float)[:, None] + 1e-300)
        return distance, values.clip(-1, 1, out=values)


def _model_curves(side: SideResult, picks: Picks, reach_km: float) -> dict[str, tuple[FloatArray, FloatArray]]:
    """The layers' times, with the water, the relief and the clock's error put back."""
    if side.status == "layers" and side.model:
        x = np.linspace(0, reach_km, 120)
        return {"P": (x, travel_times(side.model, x, "P"))}
    if side._side is None:
        return {}
    profile, ground, posterior = side._side.profile, side._side.ground, side._posterior
    x = np.linspace(0, reach_km, 120)
    crossover_km = side.crossover_km.value if side.crossover_km else np.inf
    spans = {"Pg": x[x <= 1.15 * crossover_km], "Pn": x[x >= 0.5 * crossover_km], "PmP": x}
    curves = {name: line.time_s(spans[name]) for name, line in (("Pg", profile.pg), ("Pn", profile.pn)) if line}
    if posterior is not None:
        for name in ("PmP", *curves) if side.method == "joint" else ("PmP",):
            curves[name] = posterior.times(name, spans[name], profile.midpoint_km(spans[name]))
    traces = ground.placed(picks)[sides(picks.offset_km)[side.side]]
    distance_km = np.abs(traces.offset_km)

    def recorded_s(name: str) -> FloatArray:
        modelled = traces.replace(time_s=np.interp(distance_km, spans[name], curves[name]), phase=name, status=OK)
        return curves[name] + np.interp(spans[name], distance_km, ground.delays_s(modelled)) + profile.clock_error_s

    return {name: (spans[name], recorded_s(name)) for name, times in curves.items() if len(times)}
