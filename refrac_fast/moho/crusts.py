"""The trial crusts of the joint fit: a slow cover and two gradient layers over a dipping Moho.

A crust is a point with ten coordinates. All but the depth are standard Gaussians under the prior, which keeps
the optimiser and the sampler free of bounds; the depth has the crustal type's prior.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.kernels.moho import crust_times
from refrac_fast.layers.forward import mean_velocity
from refrac_fast.moho.priors import DEPTH_RANGE_KM, Prior

COVER, UPPER_TOP, COVER_VELOCITY, UPPER_GAIN, UPPER_SHARE, LOWER_TOP, LOWER_GAIN, DEPTH, MANTLE, DIP = range(10)
PARAMETERS = 10
WAVES = ("Pg", "PmP", "Pn")
# One unit of the depth's coordinate, as a share of the first guess.
DEPTH_UNIT = 0.8
# The Moho is a step of at least this, in km/s.
LEAST_STEP_KM_S = 0.15


@dataclass(frozen=True)
class UpperLayers:
    """What the cover and the upper crust are like.

    cover_km, upper_gain_km_s: a median, and the standard deviation of its logarithm.
    cover_logit: places the cover's usual velocity between a quarter of the basement's and the whole of it.
    upper_top_km_s: a mean and a standard deviation.
    """

    cover_km: tuple[float, float]
    cover_logit: float
    upper_top_km_s: tuple[float, float]
    upper_gain_km_s: tuple[float, float]


ON_LAND = UpperLayers(cover_km=(0.7, 1.2), cover_logit=1.0, upper_top_km_s=(6.0, 0.35), upper_gain_km_s=(0.2, 0.9))
AT_SEA = UpperLayers(cover_km=(1.6, 0.9), cover_logit=-0.7, upper_top_km_s=(5.3, 0.6), upper_gain_km_s=(0.9, 0.7))


@dataclass(frozen=True)
class Crusts:
    """One column a crust, and one row a layer; the layers are as in LayeredModel."""

    thickness_km: FloatArray
    top_km_s: FloatArray
    bottom_km_s: FloatArray
    dip_rad: FloatArray

    @cached_property
    def depth_km(self) -> FloatArray:
        return self.thickness_km.sum(axis=0)

    @property
    def velocity_km_s(self) -> FloatArray:
        return mean_velocity(self.thickness_km.T, self.top_km_s.T, self.bottom_km_s.T)

    @property
    def crystalline_km_s(self) -> FloatArray:
        """The mean velocity under the cover."""
        vertical_s = 2 * self.thickness_km[1:] / (self.top_km_s[1:3] + self.bottom_km_s[1:])
        return (self.depth_km - self.thickness_km[0]) / vertical_s.sum(axis=0)

    def times(self, distance_km: FloatArray, wave: IntArray, place_km: FloatArray) -> FloatArray:
        """(crusts, rays), in s. `wave` indexes WAVES, and `place_km` is each midpoint's, from where the depth holds."""
        layers = self.thickness_km, self.top_km_s, self.bottom_km_s
        return crust_times.times(*layers, self.dip_rad, distance_km, wave, place_km)


@dataclass(frozen=True)
class CrustSpace:
    """From points (crusts, PARAMETERS) to crusts.

    Two dips in three are under about `dip_scale_rad`, but one in twenty is over 3.5 times as steep.
    """

    prior: Prior
    first_depth_km: float
    dip_scale_rad: float

    def crusts(self, points: FloatArray) -> Crusts:
        z = points.T.copy().clip(-8, 8)
        usual = AT_SEA if self.prior.at_sea else ON_LAND
        depth = np.maximum(self.first_depth_km * (1 + DEPTH_UNIT * z[DEPTH]), 1.0)
        cover = 1 / (1 / _log_normal(usual.cover_km, z[COVER]) + 2 / depth)  # under half the crust
        upper_top = np.maximum(usual.upper_top_km_s[0] + usual.upper_top_km_s[1] * z[UPPER_TOP], 3.0)
        # From water up to no cover at all.
        slow = upper_top * (0.25 + 0.75 * _logistic(usual.cover_logit + 1.2 * z[COVER_VELOCITY]))
        upper = (depth - cover) * (0.1 + 0.8 * _logistic(1.2 * z[UPPER_SHARE]))
        lower_top = 6.65 + 0.25 * z[LOWER_TOP]
        lower_bottom = lower_top + _log_normal((0.3, 0.7), z[LOWER_GAIN])
        upper_gain = _log_normal(usual.upper_gain_km_s, z[UPPER_GAIN])
        upper_bottom = np.minimum(upper_top + upper_gain, np.maximum(lower_bottom, upper_top))
        mantle = self.prior.mantle_km_s[0] + self.prior.mantle_km_s[1] * z[MANTLE]
        # Capping the crust keeps every trial model one that has a Pn.
        fastest = np.maximum(mantle - LEAST_STEP_KM_S, 3.0)
        top = np.minimum([slow, upper_top, lower_top, fastest], fastest)
        top[-1] += LEAST_STEP_KM_S
        return Crusts(
            np.array([cover, upper, depth - cover - upper]),
            top,
            np.minimum([slow, upper_bottom, lower_bottom], fastest),
            np.arctan(self.dip_scale_rad * np.sinh(z[DIP])),
        )

    def log_prior(self, points: FloatArray, crusts: Crusts) -> FloatArray:
        """Up to a constant. The type's velocity is held against the crust under the cover, so a basin costs nothing."""
        gaussian = np.vecdot(points, points) - points[:, DEPTH] ** 2
        depth = crusts.depth_km
        possible = (depth > DEPTH_RANGE_KM[0]) & (depth < DEPTH_RANGE_KM[1])
        return np.where(possible, self.prior.log_density(crusts.crystalline_km_s, depth) - gaussian / 2, -np.inf)


def _log_normal(moments: tuple[float, float], z: FloatArray) -> FloatArray:
    return moments[0] * np.exp(moments[1] * z)


def _logistic(z: FloatArray) -> FloatArray:
    return 1 / (1 + np.exp(-z))
