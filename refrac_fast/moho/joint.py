"""One Bayesian fit of Pg, PmP and Pn, under one side of a shot or a reversed pair.

The layers (crusts.py) are flat but for the Moho's dip. What changes along the line (lateral.py) enters as errors
of the picks, with amplitudes that the picks themselves weigh, and as relief of the Moho about its plane. So the
rougher the picks show the crust to be, the wider is the interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, medians
from refrac_fast.core.model import LayeredModel
from refrac_fast.kernels.moho import crust_fit
from refrac_fast.moho.crusts import COVER, PARAMETERS, UPPER_SHARE, WAVES, Crusts, CrustSpace
from refrac_fast.moho.ground import APPARENT_KM_S, MEAN_CRUST_KM_S, RELIEF_KM_S, Ground
from refrac_fast.moho.lateral import PIERCING_DEPTHS, Lateral
from refrac_fast.moho.normal_points import NormalPoints, normal_points
from refrac_fast.moho.posterior import Posterior
from refrac_fast.moho.priors import DEPTH_RANGE_KM, Prior
from refrac_fast.moho.side import Side
from refrac_fast.moho.sir import tempered_sir

PARTICLES = 1000
# The usual dip of the Moho's plane. A reversed pair measures the dip. One shot hardly can, and carries it in
# its interval; much of the sea floor that is shot lies on margins, where the Moho is steep.
LAND_DIP_DEG, SEA_DIP_DEG, PAIR_DIP_DEG = 2.0, 3.0, 4.0
# Layers that the model lacks (slow zones, thin fast ones) shift depth and mean velocity together by
# about this share. Set so that 95 % intervals cover random crusts of three to six layers.
MODEL_ERROR = 0.006
# Without PmP the depth rests on where the first arrivals seem to turn into Pn, which a dipping lower crust can
# shift. A further share of the depth, and more for each kilometre that a sea floor falls along the spread; set so
# that the intervals cover random margins and rifts.
UNREFLECTED_ERROR, SLOPE_ERROR_PER_KM = 0.05, 0.08
# The amplitudes tried: each of the cover's delay, in s, with each roughness.
COVER_S, ROUGHNESS = (grid.ravel() for grid in np.meshgrid(np.geomspace(0.015, 1.2, 8), np.geomspace(0.6, 8, 6)))
# Their log-normal prior. A crust under an uneven cover tends to be uneven too, by this power of its amplitude.
USUAL_COVER_S, COVER_LOG_SIGMA, ROUGHNESS_LOG_SIGMA, ROUGHNESS_POWER = 0.08, 1.2, 0.5, 0.35
# The tangent of the angle from the vertical of the rays that fix the depth: from Pn's to a wide-angle PmP's.
RAY_TANGENTS = (PIERCING_DEPTHS, 2.0)
# Levenberg and Marquardt's search stops when a step lowers -2 log(posterior) by less than this.
SETTLED, MOST_STEPS = 0.05, 15

# For each pair of amplitudes: the weights of the three parts of the covariance, and -2 log of its prior.
_PART_WEIGHTS = np.column_stack([np.ones(len(COVER_S)), COVER_S**2, ROUGHNESS**2])
_AMPLITUDE_COST = (np.log(COVER_S / USUAL_COVER_S) / COVER_LOG_SIGMA) ** 2 + (
    np.log(ROUGHNESS / (COVER_S / USUAL_COVER_S) ** ROUGHNESS_POWER) / ROUGHNESS_LOG_SIGMA
) ** 2


@dataclass(frozen=True)
class _Errors:
    """The picks' errors, once their amplitudes are weighed, and how the Moho's relief goes with them.

    The relief at the places is `gain` times the whitened residuals, plus `spread` times standard Gaussians.
    """

    whitener: FloatArray
    gain: FloatArray
    spread: FloatArray
    cover_s: float
    roughness: float

    @staticmethod
    def of(lateral: Lateral, points: int, cover_s: float, roughness: float) -> "_Errors":
        factor = np.linalg.cholesky(lateral.covariance(cover_s, roughness)).astype(float)
        whitener = np.linalg.inv(factor[:points, :points]).astype(float)
        return _Errors(whitener, factor[points:, :points], factor[points:, points:], cover_s, roughness)


@dataclass(frozen=True)
class _Problem:
    data: NormalPoints
    space: CrustSpace
    lateral: Lateral
    position_km: float

    @cached_property
    def kernel(self) -> "crust_fit.Fit":
        """On the points' times less what isostasy adds, and their places about the position."""
        data = self.data
        wave = np.array([WAVES.index(name) for name in data.phase.tolist()], np.int64)
        place_km, time_s = data.midpoint_km - self.position_km, data.time_s - self.lateral.mean[: len(data)]
        return crust_fit.Fit(self.space.for_kernel(), data.distance_km, wave, place_km, time_s)

    def most_probable(self, starts: FloatArray, errors: _Errors) -> FloatArray:
        """The best of the minima that Levenberg and Marquardt's method reaches from the starts."""
        return self.kernel.most_probable(starts, errors.whitener, SETTLED, MOST_STEPS)

    def weighed_errors(self, point: FloatArray) -> tuple[_Errors, float]:
        """With the amplitudes' posterior mean squares, the model linearised at `point`; and -2 log of the evidence."""
        residual, slopes = self.kernel.linearised(point)
        count, lateral = len(self.data), self.lateral
        parts = np.array([part[:count, :count] for part in (lateral.fixed, lateral.cover, lateral.deep)])
        parts[0] += slopes.T @ slopes
        cost = crust_fit.deviances(residual - point @ slopes, parts, _PART_WEIGHTS) + _AMPLITUDE_COST
        weight = np.exp(-0.5 * (cost - cost.min()))
        cover_s, roughness = (float(np.sqrt(weight @ values**2 / weight.sum())) for values in (COVER_S, ROUGHNESS))
        return _Errors.of(self.lateral, count, cover_s, roughness), float(cost.min() - 2 * np.log(weight.sum()))


@dataclass(frozen=True)
class BestFit:
    """The most probable crust. `deviance` is -2 log of the evidence, by Laplace's method, less a constant."""

    problem: _Problem
    point: FloatArray
    errors: _Errors
    deviance: float

    def predictive(self, data: NormalPoints, sides: Sequence[Side]) -> tuple[FloatArray, FloatArray]:
        """Any points' residuals from the prior's mean, and their covariance under it; linearised about this fit."""
        space, position_km = self.problem.space, self.problem.position_km
        lateral = Lateral.of(data, [side.ground for side in sides], space.first_depth_km, np.array([position_km]))
        residual, slopes = _Problem(data, space, lateral, position_km).kernel.linearised(self.point)
        errors = lateral.covariance(self.errors.cover_s, self.errors.roughness)
        return residual - self.point @ slopes, errors[: len(data), : len(data)] + slopes.T @ slopes


def fit_joint(sides: Sequence[Side], position_km: float, prior: Prior, rng: np.random.Generator) -> Posterior:
    """The crust at `position_km` under one side, or under a reversed pair. Each side needs PmP or Pn."""
    level_km = float(np.mean([side.ground.level_km for side in sides]))
    places_km = np.array([position_km, *(side.profile.origin_km for side in sides if len(sides) > 1)])
    fit = best_fit(normal_points(sides, level_km), sides, places_km, prior)
    posterior = _sampled(fit, level_km, places_km, rng)
    if all(len(side.profile.curves["PmP"]) for side in sides):
        return posterior
    error = _unreflected_error(fit.problem.data, sides[0].ground) * rng.standard_normal((PARTICLES, 1))
    return replace(posterior, depths_km=posterior.depths_km * np.exp(error))


def best_fit(data: NormalPoints, sides: Sequence[Side], places_km: FloatArray, prior: Prior) -> BestFit:
    """The layers and the amplitudes of lateral structure, each fitted in turn for the other."""
    depth_km = first_depth_km(data, prior)
    one_shot_deg = SEA_DIP_DEG if prior.at_sea else LAND_DIP_DEG
    space = CrustSpace(prior, depth_km, np.radians(one_shot_deg if len(sides) == 1 else PAIR_DIP_DEG))
    lateral = Lateral.of(data, [side.ground for side in sides], depth_km, places_km)
    problem = _Problem(data, space, lateral, float(places_km[0]))
    # A thin cover and a thick one are separate minima, as are a shallow and a deep mid-crustal step.
    starts = np.zeros((3, PARAMETERS))
    starts[1:, [COVER, UPPER_SHARE]] = (1.2, 1.0), (-0.5, -1.0)
    point = problem.most_probable(starts, _Errors.of(lateral, len(data), 2 * USUAL_COVER_S, 1.5))
    point = problem.most_probable(point[None], problem.weighed_errors(point)[0])
    return BestFit(problem, point, *problem.weighed_errors(point))


def first_depth_km(data: NormalPoints, prior: Prior) -> float:
    """Under an average crust: from the nearer half of PmP, or else from the nearer half of Pn."""
    pg, pmp, pn = (np.flatnonzero(data.phase == name) for name in ("Pg", "PmP", "Pn"))
    x, t = data.distance_km, data.time_s
    cover_s = max(float(medians(t[pg] - x[pg] / RELIEF_KM_S)), 0) if len(pg) else 0.0
    if len(pmp):
        rows = pmp[x[pmp] <= medians(x[pmp])]
        depths_km = np.sqrt(np.maximum((MEAN_CRUST_KM_S * (t[rows] - cover_s)) ** 2 - x[rows] ** 2, 0)) / 2
    elif len(pn):
        rows, slowness = pn[x[pn] <= medians(x[pn])], 1 / APPARENT_KM_S["Pn"]
        depths_km = (t[rows] - cover_s - x[rows] * slowness) / (2 * np.sqrt(MEAN_CRUST_KM_S**-2 - slowness**2))
    else:
        depths_km = np.array([prior.depth_km[0]])
    return float(np.clip(medians(depths_km) + cover_s, 2 * DEPTH_RANGE_KM[0], DEPTH_RANGE_KM[1]))


def _sampled(fit: BestFit, level_km: float, places_km: FloatArray, rng: np.random.Generator) -> Posterior:
    kernel, whitener = fit.problem.kernel, fit.errors.whitener
    residual, slopes = kernel.linearised(fit.point)
    slopes = slopes @ whitener.T
    covariance = np.linalg.inv(slopes @ slopes.T + np.eye(PARAMETERS)).astype(float)
    samples = tempered_sir(lambda points: kernel.log_posterior(points, whitener), fit.point, covariance, PARTICLES, rng)
    crusts, best = Crusts.of(kernel.crusts(samples.points)), Crusts.of(kernel.crusts(fit.point[None]))
    # Depth over velocity, the vertical time, is what the data fix best: an error in one goes with the other.
    error = MODEL_ERROR * rng.standard_normal(PARTICLES)
    return Posterior(
        level_km=level_km,
        places_km=places_km,
        depths_km=_depths_km(fit, samples.points, crusts, places_km, rng) * (1 + 1.5 * error[:, None]),
        velocity_km_s=crusts.velocity_km_s * (1 + error / 1.5),
        thickness_km=crusts.thickness_km.T,
        top_km_s=crusts.top_km_s.T,
        bottom_km_s=crusts.bottom_km_s.T,
        best=LayeredModel(best.thickness_km[:, 0], best.top_km_s[:, 0], best.bottom_km_s[:, 0]),
        best_dip_rad=float(np.arctan(best.slope[0])),
        effective_size=samples.effective_size,
        rms_s=float(np.sqrt(np.mean(residual**2))),
        cover_s=fit.errors.cover_s,
        roughness=fit.errors.roughness,
        lateral_s=_lateral_delays(fit, residual) if len(places_km) == 1 else {},
    )


def _depths_km(
    fit: BestFit, points: FloatArray, crusts: Crusts, places_km: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Each crust's plane at the places, plus a draw of the relief, given what that crust leaves unexplained."""
    problem, errors, slope = fit.problem, fit.errors, crusts.slope
    residuals = problem.kernel.residuals(points)
    relief = problem.lateral.mean[len(problem.data) :] + residuals @ (errors.gain @ errors.whitener).T
    relief += rng.standard_normal(relief.shape) @ errors.spread.T
    depths_km = crusts.depth_km[:, None] + slope[:, None] * (places_km - places_km[0]) + relief[:, :-1]
    return depths_km * (1 + _migration(problem, slope, relief[:, -1]))[:, None]


def _lateral_delays(fit: BestFit, residual: FloatArray) -> dict[str, tuple[FloatArray, FloatArray]]:
    """The residuals of one side less their most probable picking errors, by phase."""
    data, whitener = fit.problem.data, fit.errors.whitener
    delay_s = fit.problem.lateral.mean[: len(data)] + residual - data.variance_s2 * (whitener @ residual @ whitener)
    return {str(name): (data.distance_km[data.phase == name], delay_s[data.phase == name]) for name in set(data.phase)}


def _unreflected_error(data: NormalPoints, ground: Ground) -> float:
    fall_km = np.ptp(ground.surface(np.r_[data.origin_km, data.end_km])) if ground.at_sea else 0.0
    return float(np.hypot(UNREFLECTED_ERROR, SLOPE_ERROR_PER_KM * fall_km))


def _migration(problem: _Problem, plane_slope: FloatArray, relief_slope: FloatArray) -> FloatArray:
    """The share by which the relief's own slope puts the Moho deeper than the linear errors have it.

    A ray meets a slope s up dip of its midpoint: v²t² = (x² + 4h²) / (1 + s²), so h is greater by the share
    s² (1 + x²/4h²) / 2. The travel times have this for the plane's slope already.
    """
    reflected_km = problem.data.distance_km[problem.data.phase == "PmP"]
    tangent = reflected_km.min() / (2 * problem.space.first_depth_km) if len(reflected_km) else 0.0
    return ((plane_slope + relief_slope) ** 2 - plane_slope**2) * (1 + np.clip(tangent, *RAY_TANGENTS) ** 2) / 2
