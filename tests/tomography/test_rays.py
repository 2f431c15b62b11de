from dataclasses import replace

import numpy as np
import pytest

from refrac_fast import kernels
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.rays import bent_rays, straight_rays
from refrac_fast.tomography.times import Times

GRID = Grid(0.0, 0.0, 0.02, 0.03, 50, 40, np.zeros((1, 2)))
SIZE = np.array([1.0, 1.2])


def ends(count=60):
    rng = np.random.default_rng(0)
    sources, receivers = rng.random((5, 2))[rng.integers(5, size=count)] * SIZE, rng.random((count, 2)) * SIZE
    receivers[:4] = [[0, 0], SIZE, [0, 0.6], [0.5, 1.2]]
    return Times(sources, receivers, np.ones(count), None)


def smooth_slowness():
    return 1 / (2 + GRID.z_km[:, None] + 0.3 * np.sin(5 * GRID.x_km)).ravel()


@pytest.mark.parametrize("path", available_paths())
def test_a_uniform_medium_is_exact_for_sources_between_nodes_and_on_edges(path):
    sources = np.vstack(
        [np.random.default_rng(0).random((8, 2)) * SIZE, [[0, 0], [1.0, 0.6], [0.5, 1.2], [0.01, 0.015]]]
    )
    times = load("tomography.eikonal", path).solve(np.full((51, 41), 0.5), 0.02, 0.03, sources, False)
    distance = np.hypot(
        0.02 * np.arange(51)[:, None] - sources[:, :1, None], 0.03 * np.arange(41) - sources[:, 1:, None]
    )
    np.testing.assert_allclose(times, distance / 2, atol=1e-6)


def test_a_linear_gradient_has_its_closed_form():
    z, x, source = 0.01 * np.arange(201)[:, None], 0.015 * np.arange(151), (0.123, 0.456)
    (times,) = kernels.eikonal(np.repeat(2 + 0.5 * z, 151, axis=1), (0.01, 0.015), [source])
    square = (z - source[0]) ** 2 + (x - source[1]) ** 2
    np.testing.assert_allclose(
        times, 2 * np.arccosh(1 + square / (8 * (2 + 0.5 * z) * (2 + 0.5 * source[0]))), rtol=1e-3
    )


def test_a_field_does_not_depend_on_the_other_sources():
    rng = np.random.default_rng(0)
    velocity, sources = rng.uniform(1, 4, (30, 30)), rng.uniform(0, 29, (11, 2))
    np.testing.assert_allclose(
        kernels.eikonal(velocity, 1, sources)[9], kernels.eikonal(velocity, 1, sources[9])[0], rtol=1e-12
    )


@pytest.mark.parametrize(
    ("velocity", "source"), [(np.zeros((3, 3)), (1, 1)), (np.ones((3, 3)), (2.1, 0)), (np.ones(3), (0, 0))]
)
def test_bad_fields_are_refused(velocity, source):
    with pytest.raises(ValueError, match="must"):
        kernels.eikonal(velocity, 1, [source])


def test_straight_lengths_match_dense_sampling_and_sum_to_the_distance():
    times = ends()
    matrix = straight_rays(GRID, times)
    np.testing.assert_allclose(matrix.sum(axis=1), times.distance_km)
    points = np.linspace(times.sources[7], times.receivers[7], 200_001)[:-1] // [GRID.dz_km, GRID.dx_km]
    sampled = np.bincount((points @ [GRID.nx, 1]).astype(int), minlength=2000) * times.distance_km[7] / 200_000
    np.testing.assert_allclose(matrix.toarray()[7], sampled, atol=2e-5)


def test_bent_rays_agree_with_their_paths_their_field_and_their_reverse():
    times, slowness = ends(), smooth_slowness()
    rays = bent_rays(GRID, times, slowness, path_points=400)
    np.testing.assert_allclose(
        rays.matrix.sum(axis=1), np.nansum(np.linalg.norm(np.diff(rays.paths, axis=1), axis=2), axis=1)
    )
    np.testing.assert_allclose(rays.matrix @ slowness, rays.field_time_s, rtol=5e-3)
    for k in range(0, 60, 10):
        back = Times(times.receivers[[k]], times.sources[[k]], np.ones(1), None)
        assert bent_rays(GRID, back, slowness).matrix @ slowness == pytest.approx((rays.matrix @ slowness)[k], rel=2e-3)
    np.testing.assert_allclose(bent_rays(GRID, times, np.ones(2000)).matrix.sum(axis=1), times.distance_km, rtol=1e-6)


def test_jobs_do_not_change_the_matrix():
    rng = np.random.default_rng(0)
    times = Times(rng.random((30, 2)) * SIZE, rng.random((30, 2)) * SIZE, np.ones(30), None)
    one, two = (bent_rays(GRID, times, smooth_slowness(), jobs).matrix for jobs in (1, 2))
    assert (one != two).nnz == 0


def test_no_ray_passes_through_the_air_over_a_valley():
    x = np.linspace(0, 1.2, 25)
    surface = np.column_stack([0.3 * np.sin(np.pi * x / 1.2) ** 2, x])
    grid, times = replace(GRID, surface_km=surface), Times(surface[[0] * 24], surface[1:], np.ones(24), None)
    rays = bent_rays(grid, times, np.ones(2000), path_points=400)
    z, along = rays.paths[np.isfinite(rays.paths[..., 0])].T
    assert (z >= grid.ground_km(along) - 2e-3).all() and rays.matrix.sum(axis=1)[-1] > 1.33


def test_a_very_rough_model_gives_finite_times_on_the_grid():
    times, slowness = ends(), 10 ** np.random.default_rng(0).uniform(-1, 1, 2000)
    rays = bent_rays(GRID, times, slowness, path_points=2000)
    points = rays.paths[np.isfinite(rays.paths[..., 0])]
    assert (points >= 0).all() and (points <= SIZE + 1e-9).all() and np.isfinite(rays.matrix @ slowness).all()
    assert (rays.matrix.sum(axis=1) >= times.distance_km - 1e-9).all()
