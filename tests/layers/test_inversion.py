import pickle

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.layers.branches import assign_branches
from refrac_fast.layers.inversion import Problem
from tests import samples

TRUTH = np.r_[samples.CRUZ_TABLE_I.velocity_km_s, samples.CRUZ_TABLE_I.thickness_km]
# Cruz's Table II, widened where his true model breaks it.
BOUNDS = [
    rf.LayerBounds((4.8, 5.6), (1, 3)),
    rf.LayerBounds((5.4, 6.1), (10, 15), 15),
    rf.LayerBounds((6.0, 6.5), (2, 7), 120),
    rf.LayerBounds((6.5, 7.5), (4, 9), 70),
    rf.LayerBounds((7.5, 8.5), None, 70),
]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"layers": BOUNDS, "tolerance_s": 0.2},
        {"layers": BOUNDS, "method": "branches"},
        {"layers": BOUNDS, "method": "aco"},
    ],
)
def test_the_ensemble_brackets_table_i_and_obeys_every_constraint(options):
    picks = samples.cruz_picks()
    ensemble = rf.invert_layers(picks, seeds=200, **options)
    solutions = np.hstack([ensemble.velocity_km_s, ensemble.thickness_km])
    assert len(ensemble) > 150 and (solutions.min(axis=0) < TRUTH).all() and (solutions.max(axis=0) > TRUTH).all()
    bounds = np.array(
        [layer.velocity_km_s for layer in ensemble.bounds] + [layer.thickness_km for layer in ensemble.bounds[:-1]]
    )
    assert ((solutions >= bounds[:, 0]) & (solutions <= bounds[:, 1])).all()
    limits = np.array([layer.max_critical_distance_km for layer in ensemble.bounds[1:]])
    assert all((rf.critical_distances(ensemble.model(k)) <= limits + 1e-9).all() for k in range(len(ensemble)))
    assert (ensemble.rms_s <= ensemble.tolerance_s).all()
    assert ensemble.ambiguity.summary.startswith("Thicknesses")


@pytest.mark.parametrize("source", [0, 1.5])
def test_the_kernels_misfits_are_those_of_the_forward_times(source):
    model, rng = rf.LayeredModel([5, 12], [5, 6.2, 8]), np.random.default_rng(0)
    offsets = {"P1": (1, 30), "P2": (25, 150), "P3": (80, 200), "R1": (0.5, 90), "R2": (1, 200)}
    x, phase = (
        np.concatenate([np.linspace(*ends, 40) for ends in offsets.values()]),
        np.repeat(list(offsets), 40),
    )
    sigma = rng.uniform(0.02, 0.06, 200)

    def times(layers):
        return np.concatenate([rf.travel_times(layers, x[phase == name], name, source) for name in offsets])

    picks = rf.Picks(x, times(model) + rng.normal(0, sigma), phase=phase, sigma_s=sigma)
    ensemble = rf.invert_layers(picks, seeds=20, source_depth_km=source)
    chi2 = ((picks.time_s - times(ensemble.model(7))) / sigma) ** 2
    assert ensemble.reduced_chi2[7] == pytest.approx(chi2.sum() / 195, rel=1e-3)
    np.testing.assert_allclose(ensemble.branch_chi2[7], chi2.reshape(5, 40).sum(axis=1) / 39, rtol=1e-3)


def test_eleven_layers_fitted_with_three_give_a_lower_bound():
    model = rf.LayeredModel([0.02] + [3] * 10, [3, 3.23, 3.7, 4.18, 4.64, 5.11, 5.58, 6.05, 6.52, 6.99, 7.47, 8.2])
    x = np.arange(2.0, 200, 2)
    depth = rf.invert_layers(rf.Picks(x, rf.travel_times(model, x)), layers=3, seeds=200).thickness_km.sum(axis=1)
    assert depth.min() > 22 and depth.max() < 30.02


def test_reflections_resolve_a_slow_layer():
    model, rng = rf.LayeredModel([10, 8], [6, 5.2, 7]), np.random.default_rng(0)
    heads = {"P1": np.linspace(2, 100, 40), "P3": np.linspace(70, 220, 40)}
    reflections = {"R1": np.linspace(1, 60, 30), "R2": np.linspace(1, 70, 30)}
    blind = rf.invert_layers(samples.noisy_picks(model, heads, 0.02, rng))
    joint = rf.invert_layers(samples.noisy_picks(model, heads | reflections, 0.02, rng), seeds=200)
    slow = joint.velocity_estimates()[1]
    assert slow.low < 5.2 < slow.high < 5.6 and slow.sigma < blind.velocity_estimates()[1].sigma / 4
    assert any("V2 is not resolved" in warning for warning in blind.warnings)


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_unlabelled_picks_are_segmented_at_any_scale(scale):
    model = rf.LayeredModel(np.array([4, 12]) * scale, [1.5, 3, 5.5])
    picks = samples.noisy_picks(model, {"P": np.arange(1, 120) * scale}, 0.02 * scale, np.random.default_rng(0))
    best = rf.invert_layers(picks, seeds=20).best
    np.testing.assert_allclose([*best.velocity_km_s, *best.thickness_km], [1.5, 3, 5.5, *model.thickness_km], rtol=0.03)


def test_solutions_depend_on_the_seed_number_alone():
    one, two, more = (
        rf.invert_layers(samples.cruz_picks(), seeds=n, jobs=j) for n, j in ((120, 1), (120, 2), (200, 2))
    )
    assert np.array_equal(one.thickness_km, two.thickness_km) and np.array_equal(
        one.thickness_km, more.thickness_km[: len(one)]
    )
    assert not np.array_equal(one.thickness_km, rf.invert_layers(samples.cruz_picks(), seeds=120, seed=1).thickness_km)


def test_a_solution_on_a_bound_is_warned_of():
    bounds = [*BOUNDS[:4], rf.LayerBounds((7.5, 8.1), None, 70)]
    assert any(
        "V5 piles on its upper bound" in w
        for w in rf.invert_layers(samples.cruz_picks(), layers=bounds, seeds=100).warnings
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance_s": 0.01}, r"best misfit reached is 0\.05"),
        ({"layers": [*BOUNDS[:4], rf.LayerBounds((5, 6))]}, "bounds contradict the picks"),
        ({"layers": [*BOUNDS[:4], rf.LayerBounds((7.5, 8.5), None, 5)]}, "limits contradict"),
        ({"layers": 2}, "need 4 layers"),
        ({"layers": [*BOUNDS[:4], BOUNDS[3]]}, "half-space"),
        ({"seeds": 0}, "number of seeds"),
    ],
)
def test_impossible_requests_name_their_cause(options, message):
    with pytest.raises(rf.InputError, match=message):
        rf.invert_layers(samples.cruz_picks(), **options)


def test_too_few_picks_are_refused():
    with pytest.raises(rf.InputError, match="5 picks are too few for 9 parameters"):
        rf.invert_layers(samples.cruz_picks(each=1))


@pytest.mark.parametrize("layers", [None, 1])
@pytest.mark.parametrize("seed", range(4))
def test_a_thin_top_layer_keeps_its_direct_wave_among_many_shots(seed, layers):
    offset = np.tile(np.arange(1, 61) / 1000, 20)
    time = rf.travel_times(rf.LayeredModel([0.0013], [0.15, 3.5]), offset)
    time += np.random.default_rng(seed).normal(0, 0.0015, len(time))
    best = rf.invert_layers(rf.Picks(offset, time, sigma_s=0.0015), layers=layers, seeds=5).best
    assert (best.velocity_km_s[0], best.thickness_km[0]) == pytest.approx((0.15, 0.0013), 0.15)


@pytest.mark.parametrize("sigma_s", [0.03, np.nan])
@pytest.mark.parametrize("deepening_km", [0, 12])
def test_invert_says_when_flat_layers_do_not_fit(refrac, tmp_path, sigma_s, deepening_km):
    offset, rng = np.arange(5.0, 300, 5), np.random.default_rng(0)
    shots = [
        rf.Picks(offset, time + rng.normal(0, 0.03, len(offset)), sigma_s=sigma_s, shot=k)
        for k in range(2)
        for time in [rf.travel_times(rf.LayeredModel([30 + k * deepening_km], [6.2, 8.0]), offset)]
    ]
    rf.write_picks(rf.Picks.concatenate(shots), tmp_path / "p.csv")
    done = refrac("invert", tmp_path / "p.csv", "--seeds", 20, "--no-plots", "-o", tmp_path / "out")
    assert ("refrac line" in done.err) == ("No model fits" in done.out) == ("runs fit" not in done.out)
    assert ("flat layers do not fit" in (tmp_path / "out" / "result.json").read_text()) == bool(deepening_km)


def test_a_problem_gives_the_same_runs_once_it_is_pickled():
    problem = Problem.of(assign_branches(samples.cruz_picks(), None), None, 0.5)
    point, rms_s = problem.best_fit(0)
    again = pickle.loads(pickle.dumps(problem))
    assert "kernel" in vars(again)
    np.testing.assert_array_equal(again.best_fit(0)[0], point)
    assert again.best_fit(0)[1] == rms_s


def test_a_few_picks_on_a_line_do_not_narrow_the_bounds():
    x = np.r_[0.005, 0.01, 0.015, np.arange(0.03, 0.1, 0.005)]
    time_s = rf.travel_times(rf.LayeredModel([0.008], [0.5, 2.0]), x)
    picks = rf.Picks(x, time_s, sigma_s=0.003, phase=np.where(x < 0.02, "P1", "P2"))
    found = rf.invert_layers(picks, seeds=200)
    assert found.bounds[0].velocity_km_s == (0.25, 0.75) and found.velocity_km_s[:, 0].max() > 0.6
