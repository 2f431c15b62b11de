"""From one side's labelled picks to its estimates, and the reasons for those that are missing."""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import medians
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.estimates import from_samples
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.moho.ground import MEAN_CRUST_KM_S, Ground
from refrac_fast.moho.joint import fit_joint
from refrac_fast.moho.naming import name_first_arrivals
from refrac_fast.moho.posterior import Posterior
from refrac_fast.moho.priors import DEPTH_RANGE_KM, VELOCITY_RANGE_KM_S, Prior, chosen_type, prior_named
from refrac_fast.moho.results import SideResult
from refrac_fast.moho.side import Side
from refrac_fast.moho.single_layer import fit_single_layer
from refrac_fast.phases import crossover
from refrac_fast.phases.labels import FASTEST_PN_KM_S
from refrac_fast.phases.profile import Curve, Profile

FEWEST_PMP = 3
# Flat layers that miss by more than this, in s, show a crust that changes along the spread; by more than the
# second, picks that are not of the phases that they are named for.
POOR_FIT_S, NO_FIT_S = 0.25, 1.0
# A curve that needs a rougher crust than this (see moho/lateral.py) to pass for PmP must be confirmed by Pn.
ROUGHEST_UNCONFIRMED = 4.0
# An interval wider than this share of its value says too little to act on.
WIDE_INTERVAL = 0.3
FEWEST_EFFECTIVE = 100
SLOWEST_MANTLE_KM_S = 6.8
# A crust whose mean velocity exceeds Pg's by this share is clearly layered.
LAYERED = 0.02
# The weight of a grazing reflection in placing the Moho along the line, against 1 for a vertical one.
LEAST_WEIGHT = 0.05


def interpret_side(
    picks: Picks, ground: Ground, side: str, method: str, prior: str, seed: int, warnings: list[str]
) -> SideResult:
    """`picks` are one side's, named and with depths for their ends; `side` is "left" or "right"."""
    profile = Side.of(picks, ground).profile
    warnings = warnings + _intercept_warning(profile, ground.at_sea)
    if profile.pn is not None and not SLOWEST_MANTLE_KM_S < 1 / profile.pn.slowness_s_km < 1.1 * FASTEST_PN_KM_S:
        warnings.append(
            f"the Pn picks travel at {1 / profile.pn.slowness_s_km:.2f} km/s, which no mantle does, and are not used"
        )
        profile = profile.without_pn()
    pg, pn = profile.pg, profile.pn
    pn = pn and crossover.with_lag(pn, profile.curves["Pn"].distance_km)
    result = SideResult(
        file=str(picks.file[0]),
        shot=str(picks.shot[0]),
        source_x_km=profile.origin_km,
        side=side,
        status="no_model",
        warnings=(),
        pg_velocity_km_s=crossover.velocity(pg) if pg else None,
        mantle_velocity_km_s=crossover.velocity(pn) if pn else None,
        crossover_km=crossover.crossover(pg, pn) if pg and pn else None,
        minimum_moho_depth_km=crossover.minimum_depth(pg, pn) if pg and pn else None,
        _side=Side(profile, ground),
    )
    has_pmp = len(np.unique(profile.curves["PmP"].distance_km)) >= FEWEST_PMP
    if not (pn or has_pmp) and (minimum := _minimum_from_unnamed(picks, ground)):
        warnings.append(
            "the far first arrivals may be Pn, but cover that thins along the spread explains them too; "
            "so only the Moho's minimum depth is known, unless you name them Pn"
        )
        return replace(result, status="minimum_only", minimum_moho_depth_km=minimum, warnings=tuple(warnings))
    warnings += _missing_phases(picks, result, has_pmp, method)
    posterior = None
    if has_pmp or (result.minimum_moho_depth_km and method == "joint"):
        posterior = _fit(
            Side(profile, ground),
            has_pmp,
            method,
            prior_named(prior, ground.at_sea),
            keyed_generator(seed, result.shot, side),
        )
        if rejection := _rejection(posterior, pn is not None):
            warnings.append(rejection)
            posterior = None
    if posterior is None:
        if result.minimum_moho_depth_km and result.minimum_moho_depth_km.low > DEPTH_RANGE_KM[1]:
            warnings.append(
                "Pg and Pn cross further out than in any crust, so there is no minimum depth; check the units"
            )
            result = replace(result, minimum_moho_depth_km=None)
        return replace(
            result,
            status="minimum_only" if result.minimum_moho_depth_km else "no_model",
            warnings=tuple(warnings),
        )
    z_km = posterior.level_km + posterior.depth_km
    depth = from_samples(z_km - ground.surface(posterior.position_km))
    if method == "single-layer" and pg and posterior.velocity_km_s.mean() > (1 + LAYERED) / pg.slowness_s_km:
        warnings.append(
            "the crust is faster than Pg, so it is not one uniform layer; "
            "the intervals leave out the bias that this gives, often 0.2 to 0.8 km too deep"
        )
    return replace(
        result,
        status="ok",
        method=method,
        warnings=(*warnings, *doubts(posterior, depth, result.minimum_moho_depth_km)),
        prior=chosen_type(prior, ground.at_sea),
        moho_depth_km=depth,
        moho_z_km=from_samples(z_km),
        crust_velocity_km_s=from_samples(posterior.velocity_km_s),
        moho_x_km=posterior.position_km,
        # One layer's fit says nothing of the mantle, so without Pn there is no whole model.
        model=posterior.best if pn or method == "joint" else None,
        rms_s=posterior.rms_s,
        effective_sample_size=posterior.effective_size,
        _posterior=posterior,
    )


def doubts(posterior: Posterior, depth: Estimate, minimum: Estimate | None = None) -> list[str]:
    found = []
    if posterior.rms_s > POOR_FIT_S:
        found.append(
            f"flat layers fit the picks poorly (RMS {posterior.rms_s:.2f} s): the crust changes along the spread, "
            "which refrac line can map, or picks are wrong; check the figure"
        )
    if depth.high - depth.low > WIDE_INTERVAL * depth.value:
        found.append("the picks hardly constrain the Moho's depth; its interval is largely the prior's")
    if minimum and depth.high < minimum.low:
        found.append("the Moho is above the minimum depth from Pg and Pn: a slow layer, a dip, or a wrong PmP")
    if posterior.effective_size < FEWEST_EFFECTIVE:
        found.append("the sampler kept few effective samples, so the intervals are rough")
    return found


def _minimum_from_unnamed(picks: Picks, ground: Ground) -> Estimate | None:
    """From a fast branch that was left unnamed. If it is not Pn, the Moho is deeper still."""
    if not (picks.ok & (picks.phase == "P")).any():
        return None
    profile = Side.of(picks.replace(phase=name_first_arrivals(picks, ground)), ground).profile
    if profile.pg is None or profile.pn is None:
        return None
    minimum = crossover.minimum_depth(profile.pg, crossover.with_lag(profile.pn, profile.curves["Pn"].distance_km))
    return minimum if minimum and minimum.low < DEPTH_RANGE_KM[1] else None


def _fit(side: Side, has_pmp: bool, method: str, prior: Prior, rng: np.random.Generator) -> Posterior:
    profile = side.profile
    deep = profile.curves["PmP" if has_pmp else "Pn"]
    position_km = profile.origin_km + profile.direction * _telling_distance_km(deep, has_pmp) / 2
    if method == "joint":
        return fit_joint([side], position_km, prior, rng)
    mantle_km_s = 1 / profile.pn.slowness_s_km if profile.pn else prior.mantle_km_s[0]
    return fit_single_layer(deep, side.ground.level_km, position_km, mantle_km_s, prior, rng)


def _telling_distance_km(deep: Curve, reflected: bool) -> float:
    """The offset under whose midpoint the picks say most about the Moho."""
    if not reflected:
        # Pn meets the Moho near each end, and only at its nearest offsets are both places near the midpoint.
        return float(deep.distance_km[0])
    # The steeper a reflection, the less its depth rests on the velocities.
    cosine_squared = np.maximum(1 - (deep.distance_km / (MEAN_CRUST_KM_S * deep.time_s)) ** 2, LEAST_WEIGHT)
    return float(np.average(deep.distance_km, weights=cosine_squared))


def _rejection(posterior: Posterior, confirmed: bool) -> str:
    """Why the fit gives no Moho, if it does not. A reflector that Pn has not `confirmed` must fit well."""
    if posterior.rms_s > NO_FIT_S or (not confirmed and posterior.roughness > ROUGHEST_UNCONFIRMED):
        return (
            f"no crust fits the picks (RMS {posterior.rms_s:.2f} s), so there is no Moho; check their phases and units"
        )
    depth_km, velocity_km_s = medians(posterior.depth_km), medians(posterior.velocity_km_s)
    # Thick sediments make a thin crust slow, so only one layer's velocity can end on its lower limit.
    too_slow = posterior.thickness_km.shape[1] == 1 and velocity_km_s < 1.03 * VELOCITY_RANGE_KM_S[0]
    inside = 1.03 * DEPTH_RANGE_KM[0] < depth_km < 0.98 * DEPTH_RANGE_KM[1]
    if too_slow or not (posterior.effective_size and inside and velocity_km_s < 0.98 * VELOCITY_RANGE_KM_S[1]):
        return "the fit ends on the limits of what a crust can be, so there is no Moho; check the phases and units"
    return ""


def _intercept_warning(profile: Profile, at_sea: bool) -> list[str]:
    if profile.clock_error_s:
        return [
            f"the Pg intercept is {profile.clock_error_s:.2f} s: a timing or offset error; the depths take it for a "
            "timing error, so check the shot time (--time-shift) and the offsets"
        ]
    # Every sea floor has its sediments.
    if profile.odd_intercept_s() > 0 and not at_sea:
        return [f"the Pg intercept is +{profile.odd_intercept_s():.2f} s: sediments or water, unless the clock is late"]
    return []


def _missing_phases(picks: Picks, result: SideResult, has_pmp: bool, method: str) -> list[str]:
    if not picks.ok.any():
        if (picks.status == "no_arrival").any():
            return ["no coherent first arrival stands out from the noise, so there is no model"]
        return [f"no trace has a time ({', '.join(np.unique(picks.status)[:5])}), so there is no model"]
    found = []
    if result.mantle_velocity_km_s is None:
        if not has_pmp:
            reach = np.abs(picks.offset_km[picks.ok]).max()
            return [
                f"neither Pn nor PmP is among the {picks.ok.sum()} picks, out to {reach:.4g} km, so there is no Moho"
            ]
        found.append(
            "there is no Pn: no mantle velocity or minimum depth, and nothing confirms that the reflector is the Moho"
        )
    elif result.minimum_moho_depth_km is None:
        found.append(
            "Pg and Pn give no crossover, so there is no minimum depth" + ", and without PmP no Moho" * (not has_pmp)
        )
    elif not has_pmp:
        found.append(
            "there is no PmP, so the Moho's depth rests on the prior for the lower crust's velocity"
            if method == "joint"
            else "there is no PmP, so only the Moho's minimum depth is known"
        )
    return found
