"""The picks of one side, or of a reversed pair, boiled down to a few normal points a phase.

Errors that matter to a crustal model are shared by many neighbouring picks, so the means of
neighbours lose nothing, and the cost of a fit no longer grows with the number of picks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, TextArray, robust_spread
from refrac_fast.moho.ground import RELIEF_KM_S, usual_slowness, vertical_slowness
from refrac_fast.moho.side import Side
from refrac_fast.moho.single_layer import DEFAULT_SIGMA_S, OUTLIER_SIGMAS
from refrac_fast.phases.lines import fit_line, pick_scatter
from refrac_fast.phases.profile import Curve

MOST_POINTS = {"Pg": 16, "PmP": 8, "Pn": 8}
# Standard deviations, in s, of a shift of all of a shot's times, and of its PmP alone: a
# reflection's phase turns past the critical angle, and its onset lies in the coda of Pg.
SHOT_SHIFT_S, PMP_SHIFT_S = 0.03, 0.05
# A clock set from the Pg intercept is wrong by whatever delay the cover adds.
CORRECTED_SHIFT_S = 0.3


@dataclass(frozen=True)
class NormalPoints:
    """One entry a point. `profile` numbers its side, which runs in `direction` from `origin_km`."""

    distance_km: FloatArray
    time_s: FloatArray
    variance_s2: FloatArray
    phase: TextArray
    origin_km: FloatArray
    direction: FloatArray
    profile: IntArray
    shot_shift_s: FloatArray

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: IntArray) -> "NormalPoints":
        return NormalPoints(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def midpoint_km(self) -> FloatArray:
        return self.origin_km + self.direction * self.distance_km / 2

    @property
    def end_km(self) -> FloatArray:
        return self.origin_km + self.direction * self.distance_km

    @property
    def covariance(self) -> FloatArray:
        """Of the errors of picking and timing, in s²."""
        reflection = PMP_SHIFT_S * (self.phase == "PmP")
        shifts = np.outer(self.shot_shift_s, self.shot_shift_s) + np.outer(reflection, reflection)
        return (self.profile == self.profile[:, None]) * shifts + np.diag(self.variance_s2)


def normal_points(sides: Sequence[Side], level_km: float) -> NormalPoints:
    """With PmP and Pn reduced to one level for all the sides. Pg stays near the surface, whatever its level."""
    rows = []
    for index, side in enumerate(sides):
        profile = side.profile
        shift = CORRECTED_SHIFT_S if profile.clock_error_s else SHOT_SHIFT_S
        for phase, curve in profile.curves.items():
            if len(curve):
                rows += [
                    (*mean, phase, profile.origin_km, profile.direction, index, shift) for mean in _means(curve, phase)
                ]
    x, t, variance, phases, origin, direction, numbers, shifts = (np.array(part) for part in zip(*rows, strict=True))
    raised_km = np.array([side.ground.level_km - level_km for side in sides])[numbers] * (phases != "Pg")
    t = t + 2 * raised_km * vertical_slowness(RELIEF_KM_S, usual_slowness(phases, x, t))
    return NormalPoints(x, t, variance, phases, origin, direction, numbers, shifts)


def _trend(curve: Curve, phase: str) -> Callable[[FloatArray], FloatArray]:
    """A smooth curve near the picks, so that the mean of a group is not biased by their bend."""
    if len(curve) < 3:
        return lambda distance: 0 * distance
    if phase == "PmP":
        squares = fit_line(curve.distance_km**2, curve.time_s**2)
        return lambda distance: np.sqrt(np.maximum(squares.time_s(distance**2), 0))
    return curve.line.time_s if curve.line else lambda distance: 0 * distance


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
