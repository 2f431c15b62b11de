"""The trial crusts of the joint fit: a slow cover and two gradient layers over a dipping Moho.

A crust is a point with ten coordinates. All but the depth are standard Gaussians under the prior, which keeps
the optimiser and the sampler free of bounds; the depth has the crustal type's prior. src_cy/moho/crust_space.pxd
turns a point into layers, with the numbers that are set here.
"""

from dataclasses import dataclass

from refrac_fast.core.arrays import FloatArray
from refrac_fast.layers.forward import mean_velocity
from refrac_fast.moho.priors import ATYPICAL_SHARE, DEPTH_RANGE_KM, VELOCITY_RANGE_KM_S, Prior

COVER, UPPER_TOP, COVER_VELOCITY, UPPER_GAIN, UPPER_SHARE, LOWER_TOP, LOWER_GAIN, DEPTH, MANTLE, DIP = range(10)
PARAMETERS = 10
WAVES = ("Pg", "PmP", "Pn")
# One unit of the depth's coordinate, as a share of the first guess.
DEPTH_UNIT = 0.8
# The Moho is a step of at least this, in km/s.
LEAST_STEP_KM_S = 0.15
# The lower crust, in km/s: its top's mean and standard deviation, and the median of its gain with depth, with the
# deviation of that gain's logarithm.
LOWER_TOP_KM_S, LOWER_GAIN_KM_S = (6.65, 0.25), (0.3, 0.7)
# The standard deviation of a share's logit, which spreads the share about evenly over its range.
LOGIT_SIGMA = 1.2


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
    slope: FloatArray

    @staticmethod
    def of(rows: FloatArray) -> "Crusts":
        """From the kernel's table."""
        return Crusts(rows[:3], rows[3:7], rows[7:10], rows[10])

    @property
    def depth_km(self) -> FloatArray:
        return self.thickness_km.sum(axis=0)

    @property
    def velocity_km_s(self) -> FloatArray:
        return mean_velocity(self.thickness_km.T, self.top_km_s.T, self.bottom_km_s.T)


@dataclass(frozen=True)
class CrustSpace:
    """What the coordinates of a point stand for.

    Two dips in three are under about `dip_scale_rad`, but one in twenty is over 3.5 times as steep.
    """

    prior: Prior
    first_depth_km: float
    dip_scale_rad: float

    def for_kernel(self) -> dict[str, object]:
        usual = AT_SEA if self.prior.at_sea else ON_LAND
        spreads = {
            "depth": (self.first_depth_km, DEPTH_UNIT * self.first_depth_km),
            "cover": usual.cover_km,
            "cover_logit": (usual.cover_logit, LOGIT_SIGMA),
            "upper_top": usual.upper_top_km_s,
            "upper_gain": usual.upper_gain_km_s,
            "upper_logit": (0.0, LOGIT_SIGMA),
            "lower_top": LOWER_TOP_KM_S,
            "lower_gain": LOWER_GAIN_KM_S,
            "mantle": self.prior.mantle_km_s,
        }
        named = {name: {"middle": middle, "width": width} for name, (middle, width) in spreads.items()}
        typical = "mean", "sigma", "low", "high"
        return {
            **named,
            "depth_type": dict(zip(typical, (*self.prior.depth_km, *DEPTH_RANGE_KM), strict=True)),
            "velocity_type": dict(zip(typical, (*self.prior.crust_km_s, *VELOCITY_RANGE_KM_S), strict=True)),
            "atypical_share": ATYPICAL_SHARE,
            "least_step": LEAST_STEP_KM_S,
            "slope": self.dip_scale_rad,
        }
