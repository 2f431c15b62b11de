"""Trial reflection curves, and which of them, if any, is the Moho's.

Each is a hyperbola, t = √(x² + 4h²) / v, plus a guess at the delay that the ground adds on each trace.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, medians
from refrac_fast.kernels.moho import _hyperbola
from refrac_fast.phases.lines import fit_line
from refrac_fast.picking.later_phases.behind import Behind, hide
from refrac_fast.picking.later_phases.guide import Guide

# Trial crusts. A hyperbola's velocity is a little above the crust's mean, and a dip moves it either way.
DEPTH_KM, VELOCITY_KM_S = (4.0, 85.0), (5.4, 7.8)
# Their steps for each second of the period, and the least steps. Depths put the curves a third of a period
# apart. Velocities may be coarser, since depth makes up for most of what they change.
DEPTH_STEP_KM, VELOCITY_STEP_KM_S = (1.4, 0.2), (0.22, 0.03)
# Only this range of offsets, in depths, is summed: PmP is weak before it, and past it the
# hyperbola fails as the ray bends in the lower crust.
SUMMED_DEPTHS = (1.0, 4.5)
NEAREST_PMP_KM = SUMMED_DEPTHS[0] * DEPTH_KM[0]
# A curve is a reflection if its sum is this many standard deviations. The best of some ten thousand curves
# reaches 4.5 in noise, and more in a coda that neighbouring traces share.
SIGNIFICANCE = 7.0
FEWEST_TRACES = 4
# Cells within so many periods of Pn are not summed.
PN_PERIODS = 1.2
# PmP touches Pn at the critical distance, to within this many seconds, and this many more for each kilometre
# that Pn is carried back from where it is picked, at a velocity within these limits, in km/s.
TANGENCY_S, TANGENCY_S_KM, MANTLE_KM_S = 0.25, 0.004, (7.7, 8.6)
# A reflector under that Pn loses no more significance than this, since the guess at Pn may be wrong.
DEEPER_COST = 4.0
# Pn is no slower than this, in km/s, even down dip, so it must overtake Pg by the offset that this gives.
SLOWEST_PN_KM_S = 7.0
# Slow zones and dips aside, no crust is on average slower than its top: a share of Pg's velocity.
SLOWEST_SHARE = 0.88
# Without Pn, the deepest curve with this share of the best one's significance is the Moho. Reflectors this
# close in depth, in km, are one.
RIVAL_SHARE, RIVAL_KM = 0.7, 5.0
# A parallel curve up to so many seconds earlier, with this share of a curve's significance, is its original.
COPY_LAG_S, ORIGINAL_SHARE = 3.0, 0.5
# Pg has passed under the cover at this share of its farthest offset, and then has about this velocity in km/s.
NEAR_SHARE, BASEMENT_KM_S = 0.2, 6.0


@dataclass(frozen=True)
class Trial:
    """A curve's time on each group of traces, the depth of its hyperbola, and its significance."""

    time_s: FloatArray
    depth_km: float
    significance: float


@dataclass(frozen=True)
class _Grid:
    """The trial depths and velocities, and the distance of each group of traces."""

    depths_km: FloatArray
    velocities_km_s: FloatArray
    distance_km: FloatArray

    def head_wave(self, distance_km: float, slowness_s_km: float) -> tuple[FloatArray, FloatArray]:
        """Pn's time at the distance, and its critical distance, for each (depth, velocity)."""
        vertical = np.sqrt(np.maximum(self.velocities_km_s**-2 - slowness_s_km**2, 1e-12))
        down_and_up_km = 2 * self.depths_km[:, None]
        return down_and_up_km * vertical + slowness_s_km * distance_km, down_and_up_km * slowness_s_km / vertical


def best_trial(behind: Behind, guide: Guide, period_s: float) -> Trial | None:
    """The significant curve that agrees best with the first arrivals; None if there is none."""
    grid = _grid(behind.mean(guide.distance_km), period_s)
    delays_s = [behind.mean(delay_s) for delay_s in _ground_delays(guide)]
    telling = _without_pn(behind, guide, period_s)
    agreement = np.array([_agreement(grid, guide, behind.first_s - delay_s) for delay_s in delays_s])
    significance = np.array(
        [
            _significance(grid, np.isfinite(log), telling, behind, delay_s)
            for log, delay_s in zip(agreement, delays_s, strict=True)
        ]
    )
    merit = np.where(significance >= SIGNIFICANCE, significance + agreement, -np.inf)
    if not np.isfinite(merit).any():
        return None
    if guide.profile.pn is None:
        merit[:, ~_deepest_rival(merit.max(axis=0), grid)] = -np.inf
    guess, depth, velocity = np.unravel_index(merit.argmax(), merit.shape)
    time_s = delays_s[guess] + np.hypot(grid.distance_km, 2 * grid.depths_km[depth]) / grid.velocities_km_s[velocity]
    trial = Trial(time_s, float(grid.depths_km[depth]), float(significance[guess, depth, velocity]))
    return _original(trial, behind, grid.distance_km, period_s)


def _grid(distance_km: FloatArray, period_s: float) -> _Grid:
    deepest_km = np.clip(distance_km[-1] / SUMMED_DEPTHS[0], DEPTH_KM[0] + 1, DEPTH_KM[1])
    depths = np.arange(DEPTH_KM[0], deepest_km, max(DEPTH_STEP_KM[0] * period_s, DEPTH_STEP_KM[1]))
    velocities = np.arange(*VELOCITY_KM_S, max(VELOCITY_STEP_KM_S[0] * period_s, VELOCITY_STEP_KM_S[1]))
    return _Grid(depths, velocities, distance_km)


def _ground_delays(guide: Guide) -> list[FloatArray]:
    """Two guesses at what the ground adds to PmP on each trace, between which the truth lies.

    A bend of the first arrivals may come from the layers, and leave PmP alone; or from the cover under
    the station, which delays PmP as much.
    """
    pg, pn, x_km = guide.profile.curves["Pg"], guide.profile.pn, guide.distance_km
    if pg.line is None:
        return [guide.ground_s]
    start = min(int(np.searchsorted(pg.distance_km, NEAR_SHARE * pg.distance_km[-1])), len(pg) - 3)
    line = fit_line(pg.distance_km[start:], pg.time_s[start:])
    straight_s = np.minimum(line.time_s(x_km), pn.time_s(x_km) if pn else np.inf)
    bend_s = np.interp(x_km.clip(pg.distance_km[start]), x_km, guide.first_s - guide.ground_s - straight_s)
    cover_s = float(medians((pg.time_s - pg.distance_km / BASEMENT_KM_S)[start : start + 3]))
    return [guide.ground_s + max(cover_s, 0), guide.ground_s + max(line.intercept_s, 0) + bend_s]


def _without_pn(behind: Behind, guide: Guide, period_s: float) -> Float32Array:
    """Pn runs on behind Pg, touching every trial curve, and Pg runs on behind Pn; so their cells prove nothing."""
    if guide.profile.pn is None:
        return behind.scores
    scores = behind.scores.copy()
    hide(
        scores,
        behind.cell(behind.mean(guide.ground_s + guide.profile.pn.time_s(guide.distance_km))),
        PN_PERIODS * period_s / behind.cell_s,
    )
    scores[behind.mean(guide.distance_km) > guide.crossover_km] = np.nan
    return scores


def _agreement(grid: _Grid, guide: Guide, first_s: FloatArray) -> FloatArray:
    """How well each (depth, velocity) agrees with the undelayed first arrivals, as a logarithm; -inf if it cannot."""
    profile = guide.profile
    log = np.zeros((len(grid.depths_km), len(grid.velocities_km_s)))
    if profile.pn is not None:
        slowness = float(np.clip(profile.pn.slowness_s_km, 1 / MANTLE_KM_S[1], 1 / MANTLE_KM_S[0]))
        time_s, critical_km = grid.head_wave(guide.crossover_km, slowness)
        sigma_s = np.hypot(TANGENCY_S, TANGENCY_S_KM * np.maximum(guide.crossover_km - critical_km, 0))
        miss = (time_s - np.interp(guide.crossover_km, grid.distance_km, first_s)) / sigma_s
        log = np.where(miss > -3, -np.minimum(miss**2 / 2, DEEPER_COST), -np.inf)
    elif profile.pg is not None:
        last_km = profile.curves["Pg"].distance_km[-1]
        time_s, critical_km = grid.head_wave(last_km, 1 / SLOWEST_PN_KM_S)
        overtakes = time_s < np.interp(last_km, grid.distance_km, first_s) - 2 * TANGENCY_S
        log[overtakes & (last_km > critical_km)] = -np.inf
    if profile.pg is not None:
        log[:, grid.velocities_km_s < SLOWEST_SHARE / profile.pg.slowness_s_km] = -np.inf
    return log


def _significance(
    grid: _Grid, tried: BoolArray, scores: Float32Array, behind: Behind, delay_s: FloatArray
) -> FloatArray:
    """The scores' sum along each curve that is tried, in standard deviations; 0 for the others."""
    depth, velocity = np.nonzero(tried)
    curves = grid.velocities_km_s[velocity], grid.depths_km[depth]
    start_s = behind.first_s + behind.lag_s - delay_s
    total, count = _hyperbola.stack(scores, grid.distance_km, start_s, behind.cell_s, *curves, *SUMMED_DEPTHS)
    significance = np.zeros(tried.shape)
    significance[tried] = np.where(count >= FEWEST_TRACES, total / np.sqrt(np.maximum(count, 1)), 0)
    return significance


def _deepest_rival(merit: FloatArray, grid: _Grid) -> BoolArray:
    """The depth of the deepest strong reflector that is neither the multiple of a stronger one nor slower than it.

    Velocity grows with depth, so a slower curve behind a reflection is a wave converted there.
    """
    best, velocity, depths = merit.max(axis=1), grid.velocities_km_s[merit.argmax(axis=1)], grid.depths_km
    strong = np.flatnonzero(best >= RIVAL_SHARE * best.max())
    for row in strong[::-1]:
        stronger = strong[best[strong] > best[row]]
        same = np.abs(depths[stronger] - depths[row]) < RIVAL_KM
        twice_as_deep = np.abs(depths[row] / depths[stronger] - 2) < 0.1
        if not (same | twice_as_deep).any() and (not len(stronger) or velocity[row] >= velocity[best.argmax()]):
            break
    return np.arange(len(depths)) == row


def _original(trial: Trial, behind: Behind, distance_km: FloatArray, period_s: float) -> Trial:
    """The earliest strong curve that runs parallel to the trial, since PmP has its own copies."""
    cells = np.arange(-round(COPY_LAG_S / behind.cell_s), 1)
    summed = (distance_km >= SUMMED_DEPTHS[0] * trial.depth_km) & (distance_km <= SUMMED_DEPTHS[1] * trial.depth_km)
    band = behind.about(trial.time_s, cells)[summed]
    significance = np.nansum(band, axis=0) / np.sqrt(np.maximum(np.isfinite(band).sum(axis=0), FEWEST_TRACES))
    # The few parallel curves give noise fewer chances than all the trials did.
    strong = significance >= max(0.75 * SIGNIFICANCE, ORIGINAL_SHARE * trial.significance)
    if not strong.any():
        return trial
    start = int(strong.argmax())
    best = start + int(significance[start : start + round(period_s / behind.cell_s)].argmax())
    return Trial(trial.time_s + cells[best] * behind.cell_s, trial.depth_km, float(significance[best]))
