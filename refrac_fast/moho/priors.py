"""What crusts are like: the continental types of Christensen & Mooney (1995), and two for the sea."""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError

# Every crust on Earth, oceans and plateaus included, lies within these.
DEPTH_RANGE_KM = (4.0, 90.0)
VELOCITY_RANGE_KM_S = (4.5, 7.6)
# The chance that a crust is not of the type named. It flattens the prior's tails, so that the
# data of an unusual crust are not pulled towards the type.
ATYPICAL_SHARE = 0.05
AUTO = "auto"


@dataclass(frozen=True)
class Prior:
    """Means and standard deviations of the crust's thickness and mean velocity, and of the mantle's velocity.

    at_sea: whether the upper layers are those of a sea floor, with soft sediments and a slow basement.
    """

    depth_km: tuple[float, float]
    crust_km_s: tuple[float, float]
    mantle_km_s: tuple[float, float]
    at_sea: bool = False

    def log_density(self, velocity_km_s: FloatArray, depth_km: FloatArray) -> FloatArray:
        """Of the crust's mean velocity and thickness, up to a constant."""
        depth = _mixture(depth_km, self.depth_km, DEPTH_RANGE_KM)
        return depth + _mixture(velocity_km_s, self.crust_km_s, VELOCITY_RANGE_KM_S)


def _mixture(value: FloatArray, moments: tuple[float, float], limits: tuple[float, float]) -> FloatArray:
    mean, sigma = moments
    gaussian = np.exp(-0.5 * ((value - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
    return np.log((1 - ATYPICAL_SHARE) * gaussian + ATYPICAL_SHARE / (limits[1] - limits[0]))


PRIORS = {
    "global": Prior((41.0, 6.2), (6.45, 0.21), (8.09, 0.20)),
    "orogen": Prior((46.3, 9.5), (6.39, 0.25), (8.01, 0.22)),
    "shield": Prior((41.5, 5.8), (6.42, 0.20), (8.13, 0.19)),
    "arc": Prior((38.7, 9.6), (6.44, 0.25), (7.95, 0.23)),
    "rift": Prior((36.2, 7.9), (6.36, 0.23), (7.93, 0.15)),
    "extended": Prior((30.5, 5.3), (6.21, 0.22), (8.02, 0.19)),
    # Anything from ocean floor to shelf, since water alone does not tell which lies under it.
    "marine": Prior((18.0, 11.0), (6.4, 0.35), (8.0, 0.20), at_sea=True),
    # The 7.1 ± 0.8 km of igneous crust of White et al. (1992), and about a kilometre of sediments.
    "oceanic": Prior((8.0, 1.5), (6.4, 0.30), (8.05, 0.20), at_sea=True),
    "flat": Prior((41.0, np.inf), (6.45, np.inf), (8.05, 0.4)),
}


def prior_named(name: str, at_sea: bool = False) -> Prior:
    """Whatever the type, a shot that is `at_sea` has a sea floor's upper layers."""
    if name != AUTO and name not in PRIORS:
        raise InputError(f"there is no prior '{name}'; choose {', '.join([AUTO, *PRIORS])}")
    prior = PRIORS[chosen_type(name, at_sea)]
    return replace(prior, at_sea=prior.at_sea or at_sea)


def chosen_type(name: str, at_sea: bool) -> str:
    """The type that "auto" stands for; any other name as it is."""
    if name != AUTO:
        return name
    return "marine" if at_sea else "global"
