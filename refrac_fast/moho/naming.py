"""Which first arrivals of a side are the water wave, Pg and Pn.

The first guess goes by apparent velocity, once water and relief are off the times. That can be wrong both ways:
Pg looks like Pn where the cover thins along the spread, and Pn looks like Pg where it runs down dip. So a guess
that is not plain is put to the joint fit, which gives the evidence for each place that the crossover could have.
"""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, TextArray
from refrac_fast.core.picks import Picks
from refrac_fast.moho.ground import Ground
from refrac_fast.moho.joint import BestFit, best_fit
from refrac_fast.moho.normal_points import NormalPoints, normal_points
from refrac_fast.moho.priors import Prior
from refrac_fast.moho.side import Side
from refrac_fast.phases.profile import Curve, Profile, label_first_arrivals, ordered_rows
from refrac_fast.phases.segments import FEWEST_PICKS, fit_branch, move_boundary

# Pn is plain if it has a mantle's own velocity, in km/s, keeps this close to a line, in s, and spans this share
# of its farthest offset.
PLAIN_PN_KM_S, PLAIN_SCATTER_S, PLAIN_SHARE = (7.7, 8.4), 0.07, 0.2
# At sea the floor must also be level to this, in km: on a slope every layer dips.
PLAIN_FLOOR_KM = 0.5
# In -2 log of the evidence: what another crossover must gain over the first guess, and what Pn must gain over
# no Pn at all where there is no PmP to support it.
MOVED_GAIN, UNSUPPORTED_GAIN = 1.0, 3.0
# With fewer normal points of first arrivals than this, the guess stands.
FEWEST_POINTS = 6


def name_first_arrivals(picks: Picks, ground: Ground) -> TextArray:
    """The phases of one side's picks, with each "P" that has a time named by its apparent velocity."""
    picks = picks.replace(phase=np.where(ground.is_water_wave(picks) & (picks.phase == "P"), "Pw", picks.phase))
    return label_first_arrivals(ground.levelled(picks)).phase


def revise_names(picks: Picks, ground: Ground, prior: Prior) -> TextArray:
    """The phases of one side's picks, with the guessed Pg and Pn as the joint fit has them.

    A fast branch that the crust alone explains nearly as well goes back to "P".
    """
    side = Side.of(picks, ground)
    has_pmp = len(side.profile.curves["PmP"]) >= FEWEST_PICKS
    if side.profile.pg is None or _is_plain(side) or not (has_pmp or side.profile.pn):
        return picks.phase
    first = _first_arrivals(side.profile)
    merged = replace(side.profile, curves={"Pg": first, "PmP": side.profile.curves["PmP"]})
    data = normal_points([replace(side, profile=merged)], ground.level_km)
    distance_km = data.distance_km[data.phase == "Pg"]
    if len(distance_km) < FEWEST_POINTS:
        return picks.phase
    guess = int(np.searchsorted(distance_km, side.profile.curves["Pg"].distance_km[-1], side="right"))
    cut, fit = _likeliest_cut(data, side, prior, guess)

    phase, rows = picks.phase.astype(object), ordered_rows(picks, np.isin(picks.phase, ("Pg", "Pn")))
    if not has_pmp and fit.deviance + UNSUPPORTED_GAIN > _fitted(data, side, prior, len(distance_km)).deviance:
        phase[picks.phase == "Pn"] = "P"
    elif cut != guess:
        crossover_km = _crossover_km(first, distance_km, cut)
        phase[rows] = np.where(np.abs(picks.offset_km[rows]) < crossover_km, "Pg", "Pn")
    return phase.astype(str)


def _is_plain(side: Side) -> bool:
    profile = side.profile
    if profile.pn is None:
        return False
    nearest_km, farthest_km = profile.curves["Pn"].distance_km[[0, -1]]
    floor_km = side.ground.surface(profile.origin_km + profile.direction * np.linspace(0, farthest_km, 9))
    if side.ground.at_sea and np.ptp(floor_km) > PLAIN_FLOOR_KM:
        return False
    mantle = PLAIN_PN_KM_S[0] < 1 / profile.pn.slowness_s_km < PLAIN_PN_KM_S[1]
    return mantle and profile.pn.scatter_s < PLAIN_SCATTER_S and nearest_km < (1 - PLAIN_SHARE) * farthest_km


def _first_arrivals(profile: Profile) -> Curve:
    """The guessed Pn lies wholly beyond the guessed Pg, so the two join in order."""
    pg, pn = profile.curves["Pg"], profile.curves["Pn"]
    return Curve(np.r_[pg.distance_km, pn.distance_km], np.r_[pg.time_s, pn.time_s], np.r_[pg.sigma_s, pn.sigma_s])


def _cut_at(data: NormalPoints, cut: int) -> NormalPoints:
    """With the first arrivals from the `cut`-th on named Pn. They stand ahead of PmP, in order of distance."""
    beyond = (np.arange(len(data)) >= cut) & (data.phase == "Pg")
    return replace(data, phase=np.where(beyond, "Pn", data.phase))


def _fitted(data: NormalPoints, side: Side, prior: Prior, cut: int) -> BestFit:
    return best_fit(_cut_at(data, cut), [side], np.array([data.midpoint_km.mean()]), prior)


def _likeliest_cut(data: NormalPoints, side: Side, prior: Prior, guess: int) -> tuple[int, BestFit]:
    """How many normal points are Pg, and the fit with so many."""
    cut, fit = guess, _fitted(data, side, prior, guess)
    for _ in range(2):
        misfit, overtaken = _deviances_by_cut(data, side, fit)
        other = FEWEST_PICKS + int((misfit + overtaken)[FEWEST_PICKS:].argmin())
        if misfit[other] + overtaken[other] + MOVED_GAIN > misfit[cut] + overtaken[cut]:
            break
        refit = _fitted(data, side, prior, other)
        if refit.deviance + overtaken[other] > fit.deviance + overtaken[cut]:
            break
        cut, fit = other, refit
    return cut, fit


def _deviances_by_cut(data: NormalPoints, side: Side, fit: BestFit) -> tuple[FloatArray, FloatArray]:
    """-2 log of the evidence for each number of Pg points, from none to all, the model linearised about `fit`.

    In two parts: a name must explain its point's time, and the wave of the other name must arrive no earlier.
    """
    from scipy.special import log_ndtr

    count = int((data.phase == "Pg").sum())
    # Each first arrival twice: as Pg in its own row, and as Pn in a row after all the others.
    both = data[np.r_[: len(data), :count]]
    residual, covariance = fit.predictive(replace(both, phase=np.r_[data.phase, ["Pn"] * count]), [side])
    is_pn = np.arange(count) >= np.arange(count + 1)[:, None]
    named = np.tile(np.arange(len(data)), (count + 1, 1))
    named[:, :count] += len(data) * is_pn
    others = np.arange(count) + len(data) * ~is_pn

    def block(rows: IntArray, columns: IntArray) -> FloatArray:
        return covariance[rows[:, :, None], columns[:, None, :]]

    factor = np.linalg.cholesky(block(named, named))
    solved = np.linalg.solve(factor, np.concatenate([residual[named][..., None], block(named, others)], axis=2))
    white, gain = solved[..., 0], solved[..., 1:].mT
    later_s = np.vecdot(gain, white[:, None]) - residual[others]
    sigma_s = np.sqrt(np.diag(covariance)[others] - np.vecdot(gain, gain))
    log_volume = np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)
    return np.vecdot(white, white) + 2 * log_volume, -2 * log_ndtr((later_s / sigma_s).min(axis=1))


def _crossover_km(first: Curve, points_km: FloatArray, cut: int) -> float:
    """Between the normal points either side of the cut, at the kink that the picks around it show."""
    if cut == len(points_km):
        return np.inf
    x, t, between_km = first.distance_km, first.time_s, points_km[cut - 1 : cut + 1]
    start, middle, stop = np.searchsorted(x, [points_km[cut - 3], between_km.mean(), 1.3 * between_km[1]]).tolist()
    if min(middle - start, stop - middle) >= FEWEST_PICKS:
        middle = move_boundary(x, t, fit_branch(x, t, start, middle), fit_branch(x, t, middle, stop))[1].start
    return float(np.clip(x[middle], *between_km))
