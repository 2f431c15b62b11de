"""Reversed shots: the Moho's dip, its depth under each, and the mantle's true velocity.

Two sides make a pair if each has a Moho and Pn, their Pn runs along the same stretch of the Moho, and they agree
on the time from one shot to the other, which is the same both ways through any Earth.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.ensembles.estimates import from_columns, from_samples
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.moho.ground import APPARENT_KM_S, RELIEF_KM_S, vertical_slowness
from refrac_fast.moho.joint import fit_joint
from refrac_fast.moho.lateral import PIERCING_DEPTHS, relief_km
from refrac_fast.moho.normal_points import CORRECTED_SHIFT_S
from refrac_fast.moho.priors import prior_named
from refrac_fast.moho.results import ReversedPair, ShotResult, SideResult
from refrac_fast.moho.side import Side
from refrac_fast.pipeline.interpretation import NO_FIT_S, doubts

# Reciprocal times may differ by this, in s, beyond their own errors: the shots and the stations beside them
# stand on different ground.
RECIPROCITY_S = 0.2
# A time at the other shot is read from a line through so many of the nearest first arrivals.
RECIPROCAL_PICKS = 8
# They must come within this share of the distance to that shot, and each kilometre short adds this doubt, in s.
MOST_GAP, GAP_S_KM = 0.2, 0.01
# A Moho whose relief exceeds this share of its depth is not described by a dip and two depths.
MOST_RELIEF = 0.2
# Along the line: where Pn met the Moho and left it, and where the side begins and its first arrivals end.
Span = tuple[float, float, float, float]


@dataclass(frozen=True)
class End:
    """A side that has a Moho and Pn, and so can be one end of a pair."""

    file: str
    shot: str
    side: Side
    span: Span

    @staticmethod
    def of(result: SideResult) -> "End | None":
        side, depth = result._side, result.moho_depth_km
        # A Pn whose slope is too uncertain for a minimum depth is too uncertain for a dip.
        if side is None or depth is None or result.minimum_moho_depth_km is None:
            return None
        profile, inset_km = side.profile, PIERCING_DEPTHS * depth.value
        reach_km = profile.curves["Pn"].distance_km[-1]
        distances_km = np.array([inset_km, max(reach_km - inset_km, 1.01 * inset_km), 0, reach_km])
        met, left, begins, ends = (profile.origin_km + profile.direction * distances_km).round(3).tolist()
        return End(result.file, result.shot, side, (met, left, begins, ends))


def reversed_pairs(results: Iterable[ShotResult], seed: int = 0, *, prior: str = "auto") -> list[ReversedPair]:
    """Fit a dipping Moho to the shots of one line that face each other.

    A side that has a Moho and Pn is paired with the opposite one whose Pn shares most of the Moho with its own.
    Each must reach the other's shot, or nearly, and their reciprocal times must agree; otherwise they give no pair.

    Parameters
    ----------
    results : iterable of ShotResult
        From `process_shot`, for the shots of one line. Each keeps the surface that it was given there.
    seed : int
        Seed of the random numbers.
    prior : str
        The crustal type, as in `process_shot`.

    Returns
    -------
    list of ReversedPair
        In order along the line, with depths in km, the dip in degrees and the mantle's velocity in km/s.

    Examples
    --------
    >>> import numpy as np
    >>> import refrac_fast as rf
    >>> x = np.arange(5.0, 251, 5)
    >>> time = rf.travel_times(rf.LayeredModel([15, 15], [6.0, 6.7, 8.1]), x, "P")
    >>> shots = rf.Picks(x, time, shot="A"), rf.Picks(-x, time, shot="B", source_x_km=250)
    >>> (pair,) = rf.reversed_pairs(rf.process_shot(shot) for shot in shots)
    >>> pair.shots, round(pair.mantle_velocity_km_s.value, 1)
    (('A', 'B'), 8.1)
    """
    ends = [end for result in results for side in result.sides if (end := End.of(side))]
    pairs = (fit_pair(ends[i], ends[j], seed, prior) for i, j in pair_up([end.span for end in ends]))
    return [pair for pair in pairs if isinstance(pair, ReversedPair)]


def pair_up(spans: Sequence[Span]) -> list[tuple[int, int]]:
    """Indices of each pair, along the line: the side that runs towards greater x, and the one back."""
    met, left, begins, ends = np.reshape(spans, (-1, 4)).T
    low, high, order = np.minimum(met, left), np.maximum(met, left), np.argsort(met, kind="stable")
    reach, pairs = np.abs(ends - begins), set()
    for k in order.tolist():
        others = order[(left > met)[order] != (left[k] > met[k])]
        others = others[np.minimum(reach[k], reach[others]) >= (1 - MOST_GAP) * np.abs(begins[k] - begins[others])]
        shared = np.minimum(high[k], high[others]) - np.maximum(low[k], low[others])
        share = shared / (np.maximum(high[k], high[others]) - np.minimum(low[k], low[others]))
        if share.max(initial=0) > 0:
            other = int(others[share.argmax()])
            pairs.add((k, other) if left[k] > met[k] else (other, k))
    return sorted(pairs, key=lambda pair: (met[pair[0]], met[pair[1]], pair))


def fit_pair(forward: End, back: End, seed: int, prior: str) -> ReversedPair | str:
    """The pair, or the reason why the two sides make none."""
    (there_s, there_sigma), (back_s, back_sigma) = _time_to(forward.side, back.side), _time_to(back.side, forward.side)
    if abs(there_s - back_s) > RECIPROCITY_S + 2 * np.hypot(there_sigma, back_sigma):
        return (
            f"their reciprocal times differ by {abs(there_s - back_s):.2f} s, so they are no pair; "
            "check the picks, the shot times and the positions"
        )
    sides = forward.side, back.side
    first_km, second_km = (side.profile.origin_km for side in sides)
    rng = keyed_generator(seed, forward.shot, back.shot, "pair")
    crust = prior_named(prior, any(side.ground.at_sea for side in sides))
    posterior = fit_joint(sides, (first_km + second_km) / 2, crust, rng)
    z_km = posterior.level_km + posterior.depths_km[:, 1:]
    depths, z = from_columns(z_km - [side.ground.level_km for side in sides]), from_columns(z_km)
    thickness_km = float(posterior.depth_km.mean())
    uneven = relief_km(thickness_km, posterior.roughness) > MOST_RELIEF * thickness_km
    if uneven or posterior.rms_s > NO_FIT_S or not posterior.effective_size or min(depth.low for depth in depths) <= 0:
        return "no plane Moho comes near fitting both, so they are no pair; refrac line fits an uneven one"
    return ReversedPair(
        files=(forward.file, back.file),
        shots=(forward.shot, back.shot),
        source_x_km=(first_km, second_km),
        mantle_velocity_km_s=from_samples(posterior.top_km_s[:, -1]),
        moho_dip_deg=from_samples(np.degrees(np.arctan2(z_km[:, 1] - z_km[:, 0], second_km - first_km))),
        moho_depth_km=(depths[0], depths[1]),
        moho_z_km=(z[0], z[1]),
        rms_s=posterior.rms_s,
        warnings=tuple(doubts(posterior, from_samples(posterior.depth_km))),
    )


def _time_to(side: Side, other: Side) -> tuple[float, float]:
    """The first arrival's time from the ground at one side's shot to that at the other's, and its deviation, in s."""
    profile, apart_km = side.profile, abs(other.profile.origin_km - side.profile.origin_km)
    phase = "Pn" if apart_km >= profile.curves["Pn"].distance_km[0] or profile.pg is None else "Pg"
    x, t = profile.curves[phase].distance_km, profile.curves[phase].time_s
    near = np.sort(np.argsort(np.abs(x - apart_km), kind="stable")[:RECIPROCAL_PICKS])
    # The whole branch's slope carries the nearest picks to the shot; their own is too rough.
    branch = profile.curves[phase].line
    assert branch is not None
    time_s = float(np.median(t[near] + branch.slowness_s_km * (apart_km - x[near])))
    rise_km = side.ground.level_km - other.ground.level_km
    time_s += rise_km * float(vertical_slowness(RELIEF_KM_S, np.array(1 / APPARENT_KM_S[phase])))
    doubt_s = GAP_S_KM * abs(apart_km - np.median(x[near])) / 2
    return time_s, float(np.hypot(doubt_s, CORRECTED_SHIFT_S if profile.clock_error_s else 0))
