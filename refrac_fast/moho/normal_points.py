"""A profile's picks boiled down to a few normal points a phase, and how their errors are related.

Errors that matter to a crustal model are shared by many neighbouring picks, so the means of
neighbours lose nothing, and the cost of a fit no longer grows with the number of picks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, TextArray, robust_spread
from refrac_fast.moho.single_layer import DEFAULT_SIGMA_S, OUTLIER_SIGMAS, hyperbola_time, robust_hyperbola
from refrac_fast.phases.lines import pick_scatter
from refrac_fast.phases.profile import Curve, Profile

MOST_POINTS = {"Pg": 12, "PmP": 10, "Pn": 6}
# Structure that flat layers lack delays arrivals alike over about this range of offsets.
CORRELATION_KM = 40.0
# The share of that variance which lies under the receivers, and so is common to all phases.
RECEIVER_SHARE = 0.3
# Standard deviations, in s, of a shift of all of a shot's times, and of its PmP alone: a
# reflection's phase turns past the critical angle, and its onset lies in the coda of Pg.
SHOT_SHIFT_S, PMP_SHIFT_S = 0.03, 0.03
# A clock set from the Pg intercept is wrong by whatever delay the cover adds.
CORRECTED_SHIFT_S = 0.3


@dataclass(frozen=True)
class NormalPoints:
    distance_km: FloatArray
    time_s: FloatArray
    variance_s2: FloatArray
    phase: TextArray
    midpoint_km: FloatArray
    profile: IntArray
    shot_shift_s: FloatArray

    def covariances(self, amplitudes_s: FloatArray) -> FloatArray:
        """One for each row of amplitudes: the standard deviation of structure along Pg, and along PmP and Pn."""
        same_shot = self.profile == self.profile[:, None]
        same_phase = self.phase == self.phase[:, None]
        amplitude = amplitudes_s[:, (self.phase != "Pg").astype(int)]
        structure = np.exp(-np.abs(self.distance_km - self.distance_km[:, None]) / CORRELATION_KM)
        structure = structure * np.where(same_phase, 1, RECEIVER_SHARE) * amplitude[:, None] * amplitude[:, :, None]
        reflection = PMP_SHIFT_S * (self.phase == "PmP")
        shifts = np.outer(self.shot_shift_s, self.shot_shift_s) + np.outer(reflection, reflection)
        return same_shot * (structure + shifts) + np.diag(self.variance_s2)


def normal_points(profiles: Sequence[Profile]) -> NormalPoints:
    rows = []
    for index, profile in enumerate(profiles):
        shift = CORRECTED_SHIFT_S if profile.clock_error_s else SHOT_SHIFT_S
        for phase, curve in profile.curves.items():
            if len(curve):
                for x, t, variance in _means(curve, phase):
                    rows.append((x, t, variance, phase, profile.origin_km + profile.direction * x / 2, index, shift))
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    return NormalPoints(*columns)


def _trend(curve: Curve, phase: str) -> Callable[[FloatArray], FloatArray]:
    """A smooth curve near the picks, so that the mean of a group is not biased by their bend."""
    if phase == "PmP" and len(curve) > 2:
        velocity, depth, _ = robust_hyperbola(curve.distance_km, curve.time_s, np.full(len(curve), DEFAULT_SIGMA_S))
        return lambda distance: hyperbola_time(distance, velocity, depth)
    line = curve.line()
    return line.time_s if line else lambda distance: 0 * distance


def _means(curve: Curve, phase: str) -> Iterator[tuple[float, float, float]]:
    from scipy.ndimage import median_filter

    x, t = curve.distance_km, curve.time_s
    trend = _trend(curve, phase)
    residual = t - trend(x)
    scatter = pick_scatter(x, residual + t.max()) if len(x) > 5 else 0.0
    stated = np.isfinite(curve.sigma_s)
    sigma = np.maximum(np.where(stated, curve.sigma_s, scatter or DEFAULT_SIGMA_S), scatter)
    kept = np.full(len(x), True)
    if len(x) > 8:
        wander = residual - median_filter(residual, 7, mode="mirror")
        kept = np.abs(wander) <= OUTLIER_SIGMAS * np.maximum(sigma, robust_spread(wander))
    # Pg bends most near the shot, so its groups are narrower there.
    place = np.sqrt(x) if phase == "Pg" else x
    group = np.minimum(
        (place - place[0]) / (np.ptp(place) + 1e-12) * MOST_POINTS[phase], MOST_POINTS[phase] - 1
    ).astype(int)
    weight = kept / sigma**2
    total, distance, shift = (np.bincount(group, weight * values) for values in (1, x, residual))
    used = total > 0
    centre = distance[used] / total[used]
    return zip(centre, trend(centre) + shift[used] / total[used], 1 / total[used], strict=True)
