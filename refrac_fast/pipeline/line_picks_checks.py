"""What the shots of one line say about each other's first breaks.

Two laws hold in any two-dimensional ground. Times are reciprocal: t(a, b) = t(b, a). And first
arrivals' rays cross once at most, so past two shots, the farther one's time less the nearer one's
never grows with distance: their curves converge, or run parallel. A trigger error shifts a whole
shot, which breaks the first law and not the second.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.gather import Gather
from refrac_fast.picking.first_breaks.spread import is_borehole, slant_distances
from refrac_fast.picking.first_breaks.verdict import Breaks
from refrac_fast.picking.first_breaks.water import crosses_water

# Two times disagree if they differ by this many standard deviations.
DISAGREEMENT = 3.0
# Each shot's curve is compared with those of so many next along the line, on so many shared traces at least.
NEIGHBOURS, FEWEST_SHARED = 3, 5
# A curve is read between picks that are at most so many trace spacings apart.
WIDEST_GAP = 3.2
# A refraction's delay for each km of sea that it crosses. Rays are steep there, but not vertical: they reach
# the floor some way off, so that a leg's time is unsure by the second share.
WATER_SLOWNESS_S_KM, LEG_ERROR = 0.64, 0.06


@dataclass(frozen=True)
class Curve:
    """A gather's first breaks by position. Its origin is the shot, or the receiver of a receiver gather.

    rows: the gather's traces, in the order of `x_km`, the position of their other ends; `z_km` is those ends' depth.
    top_slowness: time over distance near the origin, in s/km.
    mistimed: whether the traces beside the source already show a trigger error.
    """

    origin_km: float
    origin_z_km: float
    rows: IntArray
    x_km: FloatArray
    z_km: FloatArray
    time_s: FloatArray
    sigma_s: FloatArray
    spacing_km: float
    top_slowness: float
    at_sea: bool
    mistimed: bool

    @staticmethod
    def of(gather: Gather, breaks: Breaks) -> "Curve | None":
        """None unless the gather has enough picks, and lies along a line."""
        ends = [(gather.source_x_km, gather.source_z_km), (gather.receiver_x_km, gather.receiver_z_km)]
        (origin, origin_z), (x, z) = ends[::-1] if np.ptp(ends[0][0]) > np.ptp(ends[1][0]) else ends
        askew_km = np.median(np.abs(np.abs(x - origin) - np.abs(gather.offset_km)))
        if breaks.ok.sum() < FEWEST_SHARED or is_borehole(gather) or max(askew_km, np.ptp(origin)) >= 0.02 * np.ptp(x):
            return None
        picked = np.flatnonzero(breaks.ok)
        nearest = picked[np.argsort(np.abs(x - origin)[picked])[:4]]
        distance_km, time_s = slant_distances(gather)[nearest], breaks.time_s[nearest]
        slowness = max(np.ptp(time_s) / (np.ptp(distance_km) + 1e-12), 0)
        rows = np.argsort(x, kind="stable")
        return Curve(
            float(np.median(origin)),
            float(np.median(origin_z)),
            rows,
            x[rows],
            z[rows],
            breaks.time_s[rows],
            np.nan_to_num(breaks.sigma_s[rows]) + gather.dt_s / 10,
            float(np.median(np.diff(np.unique(x)))),
            slowness,
            bool(crosses_water(gather).mean() > 0.5),
            bool(breaks.shot_s),
        )

    def at(self, x_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The times and their standard deviations; NaN away from the picks."""
        picked = np.isfinite(self.time_s)
        x, time_s, sigma_s = self.x_km[picked], self.time_s[picked], self.sigma_s[picked]
        after = np.clip(np.searchsorted(x, x_km), 1, len(x) - 1)
        gap_km, rise_s = x[after] - x[after - 1] + 1e-12, time_s[after] - time_s[after - 1]
        apart = np.minimum(np.abs(x_km - x[after - 1]), np.abs(x_km - x[after])) / self.spacing_km
        bridged = (gap_km <= WIDEST_GAP * self.spacing_km) & (
            (x[after] - self.origin_km) * (x[after - 1] - self.origin_km) >= 0
        )
        known = (apart < 0.05) | (bridged & (apart <= 1.05))
        time = np.where(known, time_s[after - 1] + rise_s * (x_km - x[after - 1]) / gap_km, np.nan)
        # Between its traces, a curve is about as unsure again as on them.
        return time, np.interp(x_km, x, sigma_s) * np.hypot(1, 1.5 * apart)


@dataclass(frozen=True)
class Reciprocals:
    """For pairs of shots (a, b): a's time at b less b's time at a, and that difference's standard deviation.

    doubt_s: the part of that which is not the picks', but comes from the depths of the ends.
    """

    a: IntArray
    b: IntArray
    difference_s: FloatArray
    sigma_s: FloatArray
    doubt_s: FloatArray

    @staticmethod
    def of(curves: dict[int, Curve]) -> "Reciprocals":
        shots, each = np.array(list(curves), np.int64), list(curves.values())
        x_km, z_km, spacing_km, slowness = np.array(
            [(curve.origin_km, curve.origin_z_km, curve.spacing_km, curve.top_slowness) for curve in each]
        ).T
        time_s, sigma_s = np.array([curve.at(x_km) for curve in each]).transpose(1, 0, 2)
        # A buried shot, or an instrument on the sea floor, is not quite where the other gather's trace ends.
        below_km = z_km - np.array([np.interp(x_km, curve.x_km, curve.z_km) for curve in each])
        at_sea = np.array([curve.at_sea for curve in each])
        leg_s = below_km * np.where(at_sea, WATER_SLOWNESS_S_KM, slowness)
        # The leg through the water is known, and is taken off. That of a buried shot is only a doubt.
        time_s -= leg_s * at_sea
        doubt_s = np.abs(leg_s * ~at_sea - (leg_s * ~at_sea).T) + LEG_ERROR * np.hypot(leg_s, leg_s.T)
        apart = np.abs(x_km - x_km[:, None]) > 2 * spacing_km
        a, b = np.nonzero(np.triu(np.isfinite(time_s + time_s.T) & apart))
        sigma = np.sqrt(sigma_s**2 + sigma_s.T**2 + doubt_s**2)
        return Reciprocals(shots[a], shots[b], (time_s - time_s.T)[a, b], sigma[a, b], doubt_s[a, b])

    def residuals_s(self, delay_s: FloatArray) -> FloatArray:
        return self.difference_s - delay_s[self.a] + delay_s[self.b]

    def delays(self, shots: int) -> tuple[FloatArray, FloatArray]:
        """The delay of each shot that best explains the differences, up to a constant, and its standard deviation."""
        delay_s, weight = np.zeros(shots), self.sigma_s**-2.0
        for turn in range(25):
            links = np.zeros((shots, shots))
            links[self.a, self.b] = links[self.b, self.a] = weight
            total, pull = links.sum(axis=1), weight * self.difference_s
            normal = np.diag(total * (1 + 1e-9) + (total == 0)) - links
            delay_s = np.linalg.solve(normal, np.bincount(self.a, pull, shots) - np.bincount(self.b, pull, shots))
            # First towards the least absolute misfit, which has one minimum; then outliers are let go.
            misfit = self.residuals_s(delay_s) / self.sigma_s
            weight = self.sigma_s**-2.0 / (1 + (misfit / 2) ** 2) ** (0.5 if turn < 20 else 1)
        return delay_s, np.where(total > 0, np.maximum(total, 1e-300) ** -0.5, np.nan)


@dataclass(frozen=True)
class Opinion:
    """The times that the shot `other` expects on the traces `rows` of `shot`."""

    shot: int
    other: int
    rows: IntArray
    time_s: FloatArray
    sigma_s: FloatArray

    def misfits(self, breaks: Breaks) -> FloatArray:
        """In standard deviations; NaN where there is no pick."""
        return (breaks.time_s[self.rows] - self.time_s) / np.hypot(self.sigma_s, breaks.sigma_s[self.rows])


def parallel_opinions(curves: dict[int, Curve]) -> list[Opinion]:
    """What each shot's neighbours expect of it, on both sides of the pair."""
    order = sorted(curves, key=lambda shot: curves[shot].origin_km)
    pairs = [(a, b) for k, a in enumerate(order) for b in order[k + 1 : k + 1 + NEIGHBOURS]]
    found = [
        _parallel_opinion(curves, shot, other, direction)
        for a, b in pairs
        for shot, other in ((a, b), (b, a))
        for direction in (-1, 1)
    ]
    return [opinion for opinion in found if opinion]


def _parallel_opinion(curves: dict[int, Curve], shot: int, neighbour: int, direction: int) -> Opinion | None:
    from scipy.optimize import isotonic_regression

    own, other = curves[shot], curves[neighbour]
    past = np.flatnonzero(direction * own.x_km > max(direction * own.origin_km, direction * other.origin_km))
    past = past[::direction]
    other_s, sigma_s = other.at(own.x_km[past])
    lag_s = own.time_s[past] - other_s
    shared = np.isfinite(lag_s)
    if shared.sum() < FEWEST_SHARED:
        return None
    lag_s, scale_s = lag_s[shared], np.hypot(sigma_s, own.sigma_s[past])[shared]
    # Where the law is broken, the traces nearer to the shots are the likelier to be right.
    trust = 1 / (FEWEST_SHARED + np.arange(len(lag_s)))
    nearer_by_km, weight = direction * (own.origin_km - other.origin_km), trust / scale_s**2
    for _ in range(6):
        if abs(nearer_by_km) < own.spacing_km / 4:  # two shots at one place
            fitted_s = np.full(len(lag_s), np.average(lag_s, weights=weight))
        else:
            fitted_s = isotonic_regression(lag_s, weights=weight, increasing=bool(nearer_by_km > 0)).x
        weight = trust / (scale_s**2 + (lag_s - fitted_s) ** 2)
    # The lag is carried over gaps and, since curves end up parallel, outwards; never towards the shots.
    place = np.arange(len(past))
    expected_s = other_s + np.interp(place, place[shared], fitted_s, left=np.nan)
    known = np.isfinite(expected_s)
    return Opinion(shot, neighbour, own.rows[past[known]], expected_s[known], sigma_s[known])


def reciprocal_opinions(curves: dict[int, Curve], pairs: Reciprocals, delay_s: FloatArray) -> list[Opinion]:
    """What reciprocity expects of each shot's traces at the other shots, and between them, the delays allowed for."""
    residual_s, opinions = pairs.residuals_s(delay_s), []
    shots, others = np.r_[pairs.a, pairs.b], np.r_[pairs.b, pairs.a]
    late_s, sigma_s = np.r_[residual_s, -residual_s], np.tile(pairs.sigma_s, 2)
    for shot, curve in curves.items():
        own = sorted(np.flatnonzero(shots == shot).tolist(), key=lambda k: curves[others[k]].origin_km)
        x_km = np.array([curves[others[k]].origin_km for k in own])
        for place, k in enumerate(own):
            reached = np.full(len(curve.x_km), False)
            reached[np.abs(curve.x_km - x_km[place]).argmin()] = True
            # Where two shots in a row find this one wrong in the same way, so are its traces between them.
            for beside in {max(place - 1, 0), min(place + 1, len(own) - 1)}:
                left_km, right_km = np.sort(x_km[[place, beside]])
                misfits = (late_s / sigma_s)[[k, own[beside]]] * np.sign(late_s[k])
                if misfits.min() > DISAGREEMENT and not left_km < curve.origin_km < right_km:
                    reached |= (curve.x_km > left_km) & (curve.x_km < right_km)
            reached &= np.isfinite(curve.time_s)
            time_s = curve.time_s[reached] - np.interp(curve.x_km[reached], x_km, late_s[own])
            opinions.append(
                Opinion(shot, int(others[k]), curve.rows[reached], time_s, np.full(len(time_s), sigma_s[k]))
            )
    return opinions
