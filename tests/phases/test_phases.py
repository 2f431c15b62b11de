import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.phases import crossover
from refrac_fast.phases.labels import pn_range
from refrac_fast.phases.lines import fit_line
from refrac_fast.phases.segments import find_branches, split_and_merge

X = np.arange(3.0, 300, 3)


def two_lines(mantle=8.0, sigma=0.04, seed=0):
    return np.minimum(X / 6.1, 180 / 6.1 + (X - 180) / mantle) + np.random.default_rng(seed).normal(0, sigma, len(X))


def test_a_line_ignores_a_quarter_of_wild_picks():
    rng = np.random.default_rng(0)
    t = 1 + X / 6 + rng.normal(0, 0.03, len(X)) + (rng.random(len(X)) < 0.25) * rng.uniform(1, 5, len(X))
    line = fit_line(X, t)
    assert (line.intercept_s, 1 / line.slowness_s_km) == pytest.approx((1, 6), abs=0.03)


def test_the_intervals_of_velocity_and_minimum_depth_hold_the_truth():
    held, depth = [], 90 * np.sqrt(1.9 / 14.1)
    for seed in range(200):
        t = two_lines(seed=seed)
        pg, pn = fit_line(X[:60], t[:60]), fit_line(X[60:], t[60:])
        found = (
            (crossover.velocity(pn), 8),
            (crossover.crossover(pg, pn), 180),
            (crossover.minimum_depth(pg, pn), depth),
        )
        held.append([estimate.low < truth < estimate.high for estimate, truth in found])
    assert all(0.9 <= share <= 0.99 for share in np.mean(held, axis=0))


def test_exact_picks_are_cut_at_their_kink():
    assert split_and_merge(X, two_lines(sigma=0))[1] == pytest.approx(60, abs=3)
    assert [1 / branch.line.slowness_s_km for branch in find_branches(X, two_lines(sigma=0))] == pytest.approx([6.1, 8])


@pytest.mark.parametrize("mantle", [7.35, 8.0, 9.0])
def test_pn_is_found_even_where_dip_moves_its_velocity(mantle):
    assert pn_range(X, two_lines(mantle)) == pytest.approx((60, len(X)), abs=2)


def test_a_short_fast_stretch_of_pg_is_not_pn():
    t = X / 6.1 - np.clip(X - 90, 0, 18) * (1 / 6.1 - 1 / 8) + np.random.default_rng(0).normal(0, 0.02, len(X))
    assert pn_range(X, t) == (len(X), len(X))


def test_picks_that_fall_back_on_a_later_phase_are_not_pn():
    t = np.where(X > 250, X / 6.4, two_lines())
    assert pn_range(X, t) == pytest.approx((60, 83), abs=2)


def test_the_two_sides_are_separate_and_order_does_not_matter():
    picks = rf.Picks(np.r_[X, -X], np.r_[two_lines(7.7), two_lines(8.4, seed=1)])
    left, right = rf.process_shot(picks).sides
    assert [left.mantle_velocity_km_s.value, right.mantle_velocity_km_s.value] == pytest.approx([8.4, 7.7], abs=0.05)
    shuffled = rf.process_shot(picks[np.random.default_rng(0).permutation(len(picks))]).sides
    assert [side.moho_depth_km for side in shuffled] == [left.moho_depth_km, right.moho_depth_km]


@pytest.mark.parametrize(("shift", "word"), [(0.8, "sediments"), (-0.4, "timing or offset error")])
def test_an_odd_intercept_is_explained(shift, word):
    assert word in rf.process_shot(rf.Picks(X, two_lines() + shift)).sides[0].warnings[0]


def test_a_basin_that_tilts_pg_is_no_clock_error():
    x = X[X < 160]
    t = x / 6.1 + np.interp(x, [0, 30, 160], [0, 0, 2.5]) + np.random.default_rng(0).normal(0, 0.02, len(x))
    (side,) = rf.process_shot(rf.Picks(x, t)).sides
    assert side._side.profile.odd_intercept_s() < -0.25 and not any("timing" in text for text in side.warnings)


def test_reduced_times_suggest_the_option():
    assert any("--reduced-by" in w for w in rf.process_shot(rf.Picks(X, two_lines() - X / 8)).sides[0].warnings)
