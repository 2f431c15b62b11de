"""One Bayesian fit of Pg, PmP and Pn: a slow cover and two gradient layers over a dipping Moho."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.model import LayeredModel
from refrac_fast.kernels.layers import traveltimes
from refrac_fast.layers.forward import mean_velocity
from refrac_fast.moho.normal_points import NormalPoints, normal_points
from refrac_fast.moho.posterior import Posterior, crustal_waves
from refrac_fast.moho.priors import DEPTH_RANGE_KM, Prior
from refrac_fast.moho.single_layer import DEFAULT_SIGMA_S, robust_hyperbola
from refrac_fast.moho.sir import tempered_sir
from refrac_fast.phases.profile import Profile

PARTICLES = 1500
# The Moho's dip, as a prior standard deviation. One shot cannot measure it, and only carries its
# effect in the intervals; a reversed pair can.
ONE_SHOT_DIP_DEG, PAIR_DIP_DEG = 0.7, 5.0
# Layers that the model lacks (slow zones, thin fast ones) shift depth and mean velocity together by
# about this share. Set so that 95 % intervals cover random crusts of three to six layers.
MODEL_ERROR = 0.006
# Amplitudes tried for the delays of lateral structure, in s, and their log-normal prior.
STRUCTURE_S = np.geomspace(0.015, 1.0, 10)
USUAL_STRUCTURE_S, STRUCTURE_LOG_SIGMA = 0.05, 1.0
# The Moho is a step of at least this, in km/s.
LEAST_STEP_KM_S = 0.15
_DEPTH, _PARAMETERS, _DEPTH_UNIT_KM = 7, 10, 30.0


@dataclass(frozen=True)
class _Crusts:
    thickness_km: FloatArray
    top_km_s: FloatArray
    bottom_km_s: FloatArray
    dip_rad: FloatArray

    @cached_property
    def depth_km(self) -> FloatArray:
        return self.thickness_km.sum(axis=1)

    @property
    def velocity_km_s(self) -> FloatArray:
        return mean_velocity(self.thickness_km, self.top_km_s, self.bottom_km_s)


@dataclass(frozen=True)
class _Problem:
    """The parameters are standard Gaussians under the prior, except depth, which has the crustal type's."""

    data: NormalPoints
    prior: Prior
    position_km: float
    dip_sigma_rad: float
    first_depth_km: float

    def crusts(self, points: FloatArray) -> _Crusts:
        z = points.T.copy().clip(-8, 8)
        depth = np.maximum(self.first_depth_km + _DEPTH_UNIT_KM * z[_DEPTH], 1.0)
        cover = 1 / (np.exp(-1.2 * z[0]) / 0.7 + 2 / depth)  # about 0.7 km, and under half the crust
        upper_top = np.maximum(6.0 + 0.35 * z[1], 3.0)
        slow = upper_top * (0.25 + 0.75 / (1 + np.exp(-1.0 - 1.2 * z[2])))  # from water up to no cover at all
        upper_bottom = upper_top + 0.2 * np.exp(0.9 * z[3])
        upper = (depth - cover) * (0.1 + 0.8 / (1 + np.exp(-1.2 * z[4])))
        lower_top = 6.6 + 0.3 * z[5]
        lower_bottom = lower_top + 0.25 * np.exp(0.7 * z[6])
        mantle = self.prior.mantle_km_s[0] + 1.5 * self.prior.mantle_km_s[1] * z[8]
        # Capping the crust keeps every trial model one that has a Pn.
        fastest = np.maximum(mantle - LEAST_STEP_KM_S, 3.0)
        top = np.minimum([slow, upper_top, lower_top, fastest], fastest)
        top[-1] += LEAST_STEP_KM_S
        return _Crusts(
            np.array([cover, upper, depth - cover - upper]).T.copy(),
            top.T.copy(),
            np.minimum([slow, upper_bottom, lower_bottom], fastest).T.copy(),
            self.dip_sigma_rad * z[9],
        )

    @cached_property
    def waves(self) -> tuple[IntArray, IntArray]:
        return crustal_waves(self.data.phase, 3)

    def residuals(self, crusts: _Crusts) -> FloatArray:
        return self.data.time_s - traveltimes.times(
            crusts.thickness_km,
            crusts.top_km_s,
            crusts.bottom_km_s,
            self.data.distance_km,
            *self.waves,
            0.0,
            crusts.dip_rad,
            self.data.midpoint_km - self.position_km,
        )

    def linearised(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residuals at a point, and their derivatives (data, parameters)."""
        step = 1e-4
        values = self.residuals(self.crusts(point + step * np.eye(_PARAMETERS + 1, _PARAMETERS, -1)))
        return values[0], (values[1:] - values[0]).T / step

    def most_probable(self, start: FloatArray, whitener: FloatArray) -> tuple[float, FloatArray]:
        from scipy.optimize import least_squares

        # The derivatives cost little more than the residuals alone, and are asked for next.
        linearised = lru_cache(1)(lambda point: self.linearised(np.frombuffer(point)))
        fit = least_squares(
            lambda z: np.concatenate([whitener @ linearised(z.tobytes())[0], z]),
            start,
            lambda z: np.vstack([whitener @ linearised(z.tobytes())[1], np.eye(_PARAMETERS)]),
            method="lm",
            x_scale=1.0,
            ftol=1e-3,
            max_nfev=25,
        )
        return fit.cost, fit.x

    def whitener_by_evidence(self, point: FloatArray) -> FloatArray:
        """For the amplitudes of structure that make the data most likely, the model linearised at `point`."""
        residual, jacobian = self.linearised(point)
        amplitudes = np.array(list(product(STRUCTURE_S, repeat=2)))
        covariances = self.data.covariances(amplitudes)
        cost = _deviance(residual - jacobian @ point, covariances + jacobian @ jacobian.T)
        cost += ((np.log(amplitudes / USUAL_STRUCTURE_S) / STRUCTURE_LOG_SIGMA) ** 2).sum(axis=1)
        weight = np.exp(-0.5 * (cost - cost.min()))
        return _whitener(np.tensordot(weight / weight.sum(), covariances, 1))


def fit_joint(profiles: Sequence[Profile], position_km: float, prior: Prior, rng: np.random.Generator) -> Posterior:
    """The crust under one profile, or under a reversed pair. Each needs PmP or Pn."""
    data = normal_points(profiles)
    dip_sigma = np.radians(ONE_SHOT_DIP_DEG if len(profiles) == 1 else PAIR_DIP_DEG)
    problem = _Problem(data, prior, position_km, dip_sigma, float(np.mean([_first_depth(p) for p in profiles])))
    whitener = _whitener(data.covariances(np.full((1, 2), 2 * USUAL_STRUCTURE_S))[0])
    # A thin cover and a thick one are separate minima, as are a shallow and a deep mid-crustal step.
    starts = np.zeros((3, _PARAMETERS))
    starts[1, [0, 4]], starts[2, [0, 4]] = (1.2, 1.0), (-0.5, -1.0)
    _, best = min((problem.most_probable(start, whitener) for start in starts), key=lambda fit: fit[0])
    for _ in range(2):
        whitener = problem.whitener_by_evidence(best)
        _, best = problem.most_probable(best, whitener)

    def log_posterior(points: FloatArray) -> FloatArray:
        crusts = problem.crusts(points)
        white = problem.residuals(crusts) @ whitener.T
        gaussian = np.vecdot(white, white) + np.vecdot(points, points) - points[:, _DEPTH] ** 2
        depth = crusts.depth_km
        possible = (depth > DEPTH_RANGE_KM[0]) & (depth < DEPTH_RANGE_KM[1])
        return np.where(possible, prior.log_density(crusts.velocity_km_s, depth) - gaussian / 2, -np.inf)

    residual, jacobian = problem.linearised(best)
    jacobian = whitener @ jacobian
    covariance = np.linalg.inv(jacobian.T @ jacobian + np.eye(_PARAMETERS)).astype(float)
    samples = tempered_sir(log_posterior, best, covariance, PARTICLES, rng)
    crusts, one = problem.crusts(samples.points), problem.crusts(best[None])
    # Depth over velocity, the vertical time, is what the data fix best: an error in one goes with the other.
    error = MODEL_ERROR * rng.standard_normal(PARTICLES)
    return Posterior(
        depth_km=crusts.depth_km * (1 + 1.5 * error),
        velocity_km_s=crusts.velocity_km_s * (1 + error / 1.5),
        thickness_km=crusts.thickness_km,
        top_km_s=crusts.top_km_s,
        bottom_km_s=crusts.bottom_km_s,
        dip_rad=crusts.dip_rad,
        position_km=position_km,
        best=LayeredModel(one.thickness_km[0], one.top_km_s[0], one.bottom_km_s[0]),
        best_dip_rad=float(one.dip_rad[0]),
        effective_size=samples.effective_size,
        rms_s=float(np.sqrt(np.mean(residual**2))),
    )


def _deviance(values: FloatArray, covariances: FloatArray) -> FloatArray:
    """-2 log of the Gaussian density of the values under each covariance, less a constant."""
    # Cholesky's factor of a matrix with the values as one more row has them whitened in that row.
    bordered = np.pad(covariances, ((0, 0), (0, 1), (0, 1)), constant_values=1e300)
    bordered[:, -1, :-1] = values
    factor = np.linalg.cholesky(bordered)
    return (factor[:, -1, :-1] ** 2 + 2 * np.log(np.diagonal(factor, axis1=1, axis2=2)[:, :-1])).sum(axis=1)


def _whitener(covariance: FloatArray) -> FloatArray:
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _first_depth(profile: Profile) -> float:
    """From Pn's intercept under an average crust, or else from PmP's hyperbola."""
    if profile.pn is not None:
        depth = profile.pn.intercept_s / (2 * np.sqrt(1 / 6.4**2 - 1 / 8.1**2))
    else:
        pmp = profile.curves["PmP"]
        depth = robust_hyperbola(pmp.distance_km, pmp.time_s, np.full(len(pmp), DEFAULT_SIGMA_S))[1]
    return float(np.clip(depth, *DEPTH_RANGE_KM))
