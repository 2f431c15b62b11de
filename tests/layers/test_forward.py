import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.layers import traveltimes
from tests import samples
from tests.reference import rays

X = np.array([0.0, 3, 20, 75, 140, 290])


def test_critical_distances_of_cruz():
    model = rf.LayeredModel([6.71, 4.42, 13.16], [3.23, 4.57, 5.43, 8.13])
    np.testing.assert_allclose(rf.critical_distances(model), [13.41, 23.71, 35.44], atol=0.01)


@pytest.mark.parametrize("source", [0, 4.0])
def test_one_layer_has_its_closed_forms(source):
    model, path = rf.LayeredModel([30], [6, 8]), 60 - source
    critical = path * 6 / np.sqrt(28)
    head = np.where(critical <= X, X / 8 + path * np.sqrt(1 / 36 - 1 / 64), np.nan)
    for phase, expected in (("P1", np.hypot(X, source) / 6), ("Pn", head), ("PmP", np.hypot(X, path) / 6)):
        np.testing.assert_allclose(rf.travel_times(model, -X, phase, source), expected, atol=1e-6)
    assert rf.critical_distances(model, source) == pytest.approx([critical])


def test_a_source_in_a_deeper_layer_crosses_those_above_once():
    model = rf.LayeredModel([10, 20], [5, 6.5, 8])
    delay = 10 * np.sqrt(1 / 25 - 1 / 64) + (40 - 5) * np.sqrt(6.5**-2 - 1 / 64)
    assert rf.travel_times(model, 200, "Pn", 15) == pytest.approx(25 + delay)
    upward = rays.reflection(np.array([10, 5.0]), np.array([5, 6.5]), 60) / 2
    assert rf.travel_times(model, 30, "P", 15) == pytest.approx(upward, abs=1e-6)
    assert np.isnan(rf.travel_times(model, 30, "R1", 15))


def test_turning_rays_follow_the_arc_of_a_linear_gradient():
    model, x = rf.LayeredModel([60], [5, 8], [7.4]), np.linspace(0, 250, 40)
    np.testing.assert_allclose(rf.travel_times(model, x, "P1"), 50 * np.arcsinh(0.004 * x), atol=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_gradient_crusts_agree_with_an_independent_solver(seed):
    model = samples.random_crust(np.random.default_rng(seed))
    thickness, velocity = rays.sliced(model, len(model.thickness_km))
    first = [rays.first_arrival(thickness, np.r_[velocity, model.velocity_km_s[-1]], x) for x in X]
    np.testing.assert_allclose(rf.travel_times(model, X), first, atol=0.012)
    near = np.array([0, 1, 3]) * model.thickness_km.sum()
    reflected = [rays.reflection(*rays.sliced(model, len(model.thickness_km), 30), x) for x in near]
    np.testing.assert_allclose(rf.travel_times(model, near, "PmP"), reflected, atol=2e-4)


def test_a_slow_layer_has_no_head_wave_and_thickens_its_lid():
    model = rf.LayeredModel([10, 6], [6, 5.5, 7])
    assert np.isnan(rf.travel_times(model, X, "P2")).all() and np.isnan(rf.critical_distances(model)[0])
    apparent = rf.LayeredModel([rf.apparent_thickness(model, 2)], [6, 7])
    assert apparent.thickness_km[0] > 16
    assert rf.travel_times(model, 200, "Pn") == pytest.approx(rf.travel_times(apparent, 200, "Pn"))


def test_crossovers_skip_hidden_layers():
    assert rf.crossover_distances(rf.LayeredModel([30], [6, 8])) == pytest.approx([60 * np.sqrt(7)])
    assert np.isnan(rf.crossover_distances(samples.CRUZ_TABLE_I)).tolist() == [False, True, True, False]


def test_a_dip_matches_the_image_source():
    dip, x = np.radians(5), np.array([50.0, 150])
    layers = np.array([[30.0]]), np.array([[6.0, 8]]), np.array([[6.0]])
    times = traveltimes.times(*layers, x, np.full(2, 2), np.zeros(2, int), 0, np.array([dip]), x / 2)
    normal = 30 * np.cos(dip)
    np.testing.assert_allclose(times[0], np.sqrt(x**2 + 4 * normal**2 + 4 * normal * x * np.sin(dip)) / 6)


@pytest.mark.parametrize("path", available_paths())
def test_a_picks_time_depends_neither_on_its_neighbours_nor_on_the_instruction_set(path):
    rng = np.random.default_rng(0)
    layers = np.array([[2.0, 12, 20]]), np.array([[1.8, 6, 6.6, 8]]), np.array([[5.5, 6.3, 6.9]])
    x, wave, layer = rng.uniform(0, 300, 90), rng.integers(0, 4, 9).repeat(10), rng.integers(0, 3, 9).repeat(10)

    def times(kernel, rows):
        return kernel.times(*layers, x[rows], wave[rows], layer[rows], 0, np.array([0.02]), x[rows])[0]

    alone = np.concatenate([times(load("layers.traveltimes", path), [k]) for k in range(90)])
    np.testing.assert_array_equal(times(load("layers.traveltimes", path), slice(None)), alone)
    np.testing.assert_allclose(alone, times(traveltimes, slice(None)), atol=1e-9)


def test_a_steep_gradient_has_its_vertical_time():
    model = rf.LayeredModel([10], [1, 9], [8])
    assert rf.travel_times(model, 0, "PmP") == pytest.approx(2 * np.log(8) / 0.7, rel=1e-12)


def test_unknown_phases_and_unphysical_models_are_refused():
    with pytest.raises(rf.InputError, match="no phase 'R3'"):
        rf.travel_times(samples.CRUST, X, "R3")
    with pytest.raises(rf.InputError, match="positive"):
        rf.LayeredModel([-1], [6, 8])
