"""Synthetic crusts, picks and sections that several tests share."""

import numpy as np

import refrac_fast as rf
from refrac_fast.layers import forward

CRUST = rf.LayeredModel([15.0, 15.0], [6.0, 6.6, 8.1], [6.2, 6.9])
CRUZ_TABLE_I = rf.LayeredModel([1.9, 12.9, 6.1, 4.9], [5.5, 6.0, 6.2, 7.3, 8.2])


def mean_velocity(model):
    return forward.mean_velocity(model.thickness_km, model.velocity_km_s, model.bottom_velocity_km_s)


def section(offset_km=None, **options):
    offset_km = np.arange(4.0, 241, 4) if offset_km is None else offset_km
    return rf.synthetic_gather(CRUST, offset_km, **{"dt_s": 0.02, "frequency_hz": 5, "noise": 0.03} | options)


def with_traces(gather, traces, **changes):
    return rf.Gather(traces, gather.dt_s, gather.offset_km, **changes)


def noisy_picks(model, offsets_by_phase, sigma_s, rng, **columns):
    x = np.concatenate(list(offsets_by_phase.values()))
    t = np.concatenate([rf.travel_times(model, part, phase) for phase, part in offsets_by_phase.items()])
    phase = np.repeat(list(offsets_by_phase), [len(part) for part in offsets_by_phase.values()])
    return rf.Picks(x, t + rng.normal(0, sigma_s, len(t)), phase=phase, **{"sigma_s": sigma_s or np.nan} | columns)


def cruz_picks(seed=0, each=60):
    nearest = [1, *rf.critical_distances(CRUZ_TABLE_I)]
    offsets = {f"P{k + 1}": np.linspace(start + 1, 250 if k else 60, each) for k, start in enumerate(nearest)}
    return noisy_picks(CRUZ_TABLE_I, offsets, 0.05, np.random.default_rng(seed))


def random_crust(rng):
    """Two to five gradient layers, some with a slow zone, most under a slow cover; 12 to 70 km thick."""
    depth, count = rng.choice([rng.uniform(25, 50), rng.uniform(12, 70)]), rng.integers(2, 6)
    thickness = rng.dirichlet(np.full(count, 4.0)) * depth
    steps = np.sort(rng.random(2 * count))
    velocity = np.interp(steps, steps[[0, -1]], [rng.uniform(5.7, 6.2), rng.uniform(6.6, 7.3)])
    top, bottom = velocity[::2].copy(), velocity[1::2].copy()
    if count > 2 and rng.random() < 0.3:
        top[1] = bottom[1] = top[0] - rng.uniform(0, 0.25)
    if rng.random() < 0.6:
        slow = rng.uniform(2.5, 5.3)
        thickness, top, bottom = (
            np.r_[rng.uniform(0.2, 3), thickness],
            np.r_[slow, top],
            np.r_[slow + 0.2, bottom],
        )
    return rf.LayeredModel(thickness, np.r_[top, rng.uniform(7.8, 8.3)], bottom)


def crustal_picks(model, rng, sigma_s=0.05):
    depth = model.thickness_km.sum()
    offsets = {"P": np.linspace(0.1, 8, 80) * depth, "PmP": np.linspace(1.5, 4.5, 30) * depth}
    return noisy_picks(model, offsets, sigma_s, rng)


def covered_share(method, cases):
    """How often the 95 % intervals of depth and crustal velocity hold the truth.

    One layer is tested on uniform crusts, and the joint fit on crusts richer than its own model.
    """
    held = []
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        uniform = rf.LayeredModel([rng.uniform(15, 70)], [rng.uniform(6.0, 6.8), 8.1])
        model = random_crust(rng) if method == "joint" else uniform
        picks = crustal_picks(model, rng)
        (side,) = rf.process_shot(
            picks if method == "joint" else picks[picks.phase == "PmP"], seed, method=method
        ).sides
        pairs = (
            (side.moho_depth_km, model.thickness_km.sum()),
            (side.crust_velocity_km_s, mean_velocity(model)),
        )
        held.append([estimate is not None and estimate.low <= truth <= estimate.high for estimate, truth in pairs])
    return np.mean(held, axis=0)
