"""Reversed shots: the Moho's dip, its depth under each, and the mantle's true velocity."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from refrac_fast.core.estimate import from_samples
from refrac_fast.core.seeding import keyed_generator
from refrac_fast.crust.joint import fit_joint
from refrac_fast.crust.priors import prior_named
from refrac_fast.phases.profile import Profile
from refrac_fast.survey.interpretation import NO_FIT_S, doubts
from refrac_fast.crust.results import ReversedPair, ShotResult, SideResult

# Pn runs along the Moho from about this many depths past the shot to as many short of the receiver.
PIERCING_DEPTHS = 1.3
# Reciprocal times that differ by more than this, in s, cannot both be right.
RECIPROCITY_S = 0.5
Facing = tuple[SideResult, Profile]


def reversed_pairs(results: Iterable[ShotResult], seed: int = 0, *, prior: str = "global") -> list[ReversedPair]:
    """A joint fit for shots of one line that face each other and both have Pn.

    Each profile is paired with the opposite one whose Pn shares most of the Moho with its own.
    """
    pairs = (fit_pair(*pair, seed, prior) for pair in facing_sides(side for result in results for side in result.sides))
    return [pair for pair in pairs if pair]


def facing_sides(sides: Iterable[SideResult]) -> list[tuple[Facing, Facing]]:
    usable = [(side, side._profile) for side in sides if side._profile and side._profile.pn and side.crossover_km]
    usable.sort(key=lambda entry: (entry[0].source_x_km, entry[0].file, entry[0].shot))
    forward, back = ([entry for entry in usable if entry[1].direction == way] for way in (1, -1))
    if not forward or not back:
        return []
    spans = [[_moho_span(*entry) for entry in group] for group in (forward, back)]
    shared = np.array([(min(a[1], b[1]) - max(a[0], b[0])) / (max(a[1], b[1]) - min(a[0], b[0]) + 1e-9) for a, b in product(*spans)])
    shared = shared.reshape(len(forward), len(back))
    best = {*enumerate(shared.argmax(axis=1).tolist()), *((i, j) for j, i in enumerate(shared.argmax(axis=0).tolist()))}
    return [(forward[i], back[j]) for i, j in sorted(best) if shared[i, j] > 0]


def fit_pair(forward: Facing, back: Facing, seed: int, prior: str) -> ReversedPair | None:
    """None if no planar Moho comes near fitting both."""
    (a, first), (b, second) = forward, back
    middle_km = (first.origin_km + second.origin_km) / 2
    posterior = fit_joint([first, second], middle_km, prior_named(prior), keyed_generator(seed, a.shot, b.shot, "pair"))
    depths = [from_samples(posterior.depth_at(profile.origin_km)) for profile in (first, second)]
    if posterior.rms_s > NO_FIT_S or min(depth.value for depth in depths) <= 0:
        return None
    warnings = doubts(posterior, from_samples(posterior.depth_km))
    assert first.pn and second.pn
    apart = np.array(second.origin_km - first.origin_km)
    mismatch = abs(first.pn.time_s(apart) - second.pn.time_s(apart))
    if mismatch > RECIPROCITY_S + 2 * np.hypot(first.pn.sigma_s(apart), second.pn.sigma_s(apart)):
        warnings.append(f"the reciprocal Pn times differ by {mismatch:.2f} s; check the shot times and positions")
    return ReversedPair(
        files=(a.file, b.file),
        shots=(a.shot, b.shot),
        source_x_km=(a.source_x_km, b.source_x_km),
        mantle_velocity_km_s=from_samples(posterior.top_km_s[:, -1]),
        moho_dip_deg=from_samples(np.degrees(posterior.dip_rad)),
        moho_depth_km=(depths[0], depths[1]),
        rms_s=posterior.rms_s,
        warnings=tuple(warnings),
    )


def _moho_span(side: SideResult, profile: Profile) -> tuple[float, float]:
    """The stretch of the line under which the profile's Pn ran along the Moho."""
    depth = side.moho_depth_km or side.minimum_moho_depth_km
    inset = PIERCING_DEPTHS * depth.value if depth else 0.0
    reach = max(profile.curves["Pn"].distance_km[-1] - inset, inset)
    ends = profile.origin_km + profile.direction * np.array([inset, reach])
    return ends.min(), ends.max()
