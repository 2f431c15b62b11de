"""What a fitted crust expects on traces that it was not given: each wave's time, and the PmP curves that it allows."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray
from refrac_fast.core.picks import Picks
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.noise import Bins
from refrac_fast.tomography.hung.rays import Medium, jacobian

# So many crusts are drawn from the posterior. Two or three numbers shape one gather's PmP, so that covers them finely.
CRUSTS = 800


@dataclass(frozen=True)
class Forecast:
    """For each trace: the best model's times, and its offset in thicknesses of the crust.

    Crust k changes a trace's PmP by changes_s[k, bin[trace]].
    """

    pg_s: FloatArray
    pn_s: FloatArray
    pmp_s: FloatArray
    reach: FloatArray
    bin: IntArray
    changes_s: Float32Array

    def curves_s(self, traces: IntArray) -> FloatArray:
        """PmP in each crust -> (crusts, traces)."""
        return self.pmp_s[traces] + self.changes_s[:, self.bin[traces]]


def forecast(fit: Fit, traces: Picks, widening: float, rng: np.random.Generator) -> Forecast:
    """The crusts are `widening` times as far from the best as the linearised posterior has them."""
    problem, mesh, arrivals = fit.problem, fit.problem.mesh, _arrivals(traces, Wave.REFLECTED)
    bins = Bins.of(arrivals, mesh.dx_km)
    medium = Medium(mesh, fit.model)
    rays = medium.rays(arrivals[bins.middle])
    draws = widening * fit.linear.draws(rng, CRUSTS)
    # The best model is among them.
    draws[0] = 0
    weights = draws[:, : problem.clocks.start]
    changes_s = weights.astype(np.float32) @ problem.prior.by_weights(jacobian(mesh, fit.model, rays)).T
    midpoint_km = (traces.source_x_km + traces.receiver_x_km) / 2
    return Forecast(
        pg_s=_times_s(fit, medium, _arrivals(traces, Wave.CRUSTAL)),
        pn_s=_times_s(fit, medium, _arrivals(traces, Wave.MANTLE)),
        pmp_s=_times_s(fit, medium, arrivals) + fit.unknowns[-1],
        reach=np.abs(traces.offset_km) / np.interp(midpoint_km, mesh.x_km, np.exp(fit.model[-1])),
        bin=bins.of_pick[np.argsort(arrivals.row)],
        changes_s=changes_s + draws[:, -1:].astype(np.float32),
    )


def _times_s(fit: Fit, medium: Medium, arrivals: Arrivals) -> FloatArray:
    """In the order of the traces, each with its gather's clock error."""
    return (medium.times(arrivals) + _clocks_s(fit, arrivals))[np.argsort(arrivals.row)]


def _arrivals(traces: Picks, wave: Wave) -> Arrivals:
    return Arrivals.of(traces, np.arange(len(traces)), np.full(len(traces), int(wave)))


def _clocks_s(fit: Fit, arrivals: Arrivals) -> FloatArray:
    """0 for a gather that the fit has not seen."""
    known = dict(zip(map(tuple, fit.problem.arrivals.origins.tolist()), fit.unknowns[fit.problem.clocks], strict=True))
    return np.array([known.get(tuple(origin), 0.0) for origin in arrivals.origins.tolist()])[arrivals.origin]
