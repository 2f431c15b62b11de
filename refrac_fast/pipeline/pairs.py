"""Reversed shots: the Moho's dip, its depth under each, and the mantle's true velocity."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.ensembles.estimates import from_samples
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.moho.joint import fit_joint
from refrac_fast.moho.priors import prior_named
from refrac_fast.moho.results import ReversedPair, ShotResult, SideResult
from refrac_fast.phases.profile import Profile
from refrac_fast.pipeline.interpretation import NO_FIT_S, doubts

# Pn runs along the Moho from about this many depths past the shot to as many short of the receiver.
PIERCING_DEPTHS = 1.3
# Reciprocal times that differ by more than this, in s, cannot both be right.
RECIPROCITY_S = 0.5
# Positions along the line at which Pn met the Moho and left it.
Span = tuple[float, float]


@dataclass(frozen=True)
class End:
    """A profile that has Pn, and so can be one end of a pair."""

    file: str
    shot: str
    profile: Profile
    span: Span

    @staticmethod
    def of(side: SideResult) -> "End | None":
        profile, depth = side._profile, side.moho_depth_km or side.minimum_moho_depth_km
        if profile is None or profile.pn is None or side.crossover_km is None or depth is None:
            return None
        inset = PIERCING_DEPTHS * depth.value
        reach = max(profile.curves["Pn"].distance_km[-1] - inset, 1.01 * inset)
        met, left = (round(float(profile.origin_km + profile.direction * distance), 3) for distance in (inset, reach))
        return End(side.file, side.shot, profile, (met, left))


def reversed_pairs(results: Iterable[ShotResult], seed: int = 0, *, prior: str = "global") -> list[ReversedPair]:
    """A joint fit for shots of one line that face each other and both have Pn.

    Each profile is paired with the opposite one whose Pn shares most of the Moho with its own.
    """
    ends = [end for result in results for side in result.sides if (end := End.of(side))]
    pairs = (fit_pair(ends[i], ends[j], seed, prior) for i, j in pair_up([end.span for end in ends]))
    return [pair for pair in pairs if pair]


def pair_up(spans: Sequence[Span]) -> list[tuple[int, int]]:
    """Indices of each pair, along the line: the profile that runs towards greater x, and the one back."""
    met, left = np.reshape(spans, (-1, 2)).T
    low, high, order = np.minimum(met, left), np.maximum(met, left), np.argsort(met, kind="stable")
    pairs = set()
    for k in order.tolist():
        others = order[(left > met)[order] != (left[k] > met[k])]
        shared = np.minimum(high[k], high[others]) - np.maximum(low[k], low[others])
        share = shared / (np.maximum(high[k], high[others]) - np.minimum(low[k], low[others]))
        if share.max(initial=0) > 0:
            other = int(others[share.argmax()])
            pairs.add((k, other) if left[k] > met[k] else (other, k))
    return sorted(pairs, key=lambda pair: (met[pair[0]], met[pair[1]], pair))


def fit_pair(forward: End, back: End, seed: int, prior: str) -> ReversedPair | None:
    """None if no planar Moho comes near fitting both."""
    first, second = forward.profile, back.profile
    rng = keyed_generator(seed, forward.shot, back.shot, "pair")
    posterior = fit_joint([first, second], (first.origin_km + second.origin_km) / 2, prior_named(prior), rng)
    depths = [from_samples(posterior.depth_at(profile.origin_km)) for profile in (first, second)]
    if posterior.rms_s > NO_FIT_S or not posterior.effective_size or min(depth.value for depth in depths) <= 0:
        return None
    warnings = doubts(posterior, from_samples(posterior.depth_km))
    assert first.pn and second.pn
    apart = np.array(second.origin_km - first.origin_km)
    mismatch = abs(first.pn.time_s(apart) - second.pn.time_s(apart))
    if mismatch > RECIPROCITY_S + 2 * np.hypot(first.pn.sigma_s(apart), second.pn.sigma_s(apart)):
        warnings.append(f"the reciprocal Pn times differ by {mismatch:.2f} s; check the shot times and positions")
    return ReversedPair(
        files=(forward.file, back.file),
        shots=(forward.shot, back.shot),
        source_x_km=(first.origin_km, second.origin_km),
        mantle_velocity_km_s=from_samples(posterior.top_km_s[:, -1]),
        moho_dip_deg=from_samples(np.degrees(posterior.dip_rad)),
        moho_depth_km=(depths[0], depths[1]),
        rms_s=posterior.rms_s,
        warnings=tuple(warnings),
    )
