from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_t

from refrac_fast import kernels
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.moho import _hyperbola, _resampling, _ridge, _student


@given(
    st.lists(st.just(0.0) | st.floats(1e-6, 1e6), min_size=1, max_size=50).filter(any),
    st.floats(0, 1, exclude_max=True),
)
def test_each_weight_is_drawn_within_one_of_its_due(weights, u):
    indices = kernels.systematic_resample(weights, u)
    counts, due = (
        np.bincount(indices, minlength=len(weights)),
        len(weights) * np.array(weights) / sum(weights),
    )
    assert (np.diff(indices) >= 0).all() and (np.abs(counts - due) < 1 + 1e-9).all() and not counts[due == 0].any()


def test_resampling_matches_a_search_of_the_running_sum():
    weights = np.random.default_rng(0).random(5000) ** 8
    expected = np.searchsorted(np.cumsum(weights) / weights.sum(), (0.37 + np.arange(5000)) / 5000, side="right")
    np.testing.assert_array_equal(kernels.systematic_resample(weights, 0.37), expected)


@pytest.mark.parametrize(
    ("weights", "u"),
    [([], 0.5), ([0, 0], 0.5), ([2, -1], 0.5), ([1, np.nan], 0.5), ([np.inf], 0.5), ([1], 1), ([[1]], 0)],
)
def test_bad_weights_are_refused(weights, u):
    with pytest.raises(ValueError, match="must"):
        kernels.systematic_resample(weights, u)


def test_log_weights_far_below_zero_normalise():
    logs = np.array([-1e5, -1e5 - 1, -np.inf, -1e5 - 3])
    weights, effective, mean = _resampling.normalise(logs)
    np.testing.assert_allclose(weights, softmax(logs))
    assert (effective, mean) == pytest.approx((1 / np.sum(weights**2), logsumexp(logs) - np.log(4)))


def test_likelihoods_and_the_stack_match_numpy():
    rng = np.random.default_rng(0)
    x, t, sigma = np.linspace(60, 120, 7), rng.uniform(15, 21, 7), rng.uniform(0.05, 0.2, 7)
    velocity, depth = np.linspace(6, 7, 5), np.linspace(20, 45, 5)
    times = np.hypot(x, 2 * depth[:, None, None]) / velocity[:, None]
    expected = -0.5 * (((t - times) / sigma) ** 2).sum(axis=2)
    np.testing.assert_allclose(_hyperbola.likelihood_grid(velocity, depth, x, t, sigma), expected)
    np.testing.assert_allclose(_hyperbola.log_likelihood(velocity, depth, x, t, sigma), np.diag(expected))
    evidence = rng.standard_normal((7, 300)).astype(np.float32)
    evidence[rng.random(evidence.shape) < 0.2] = np.nan
    along = np.where(
        x <= 4 * depth[:, None, None], evidence[np.arange(7), np.rint((times - 1) / 0.1).astype(int)], np.nan
    )
    total, count = _hyperbola.stack(evidence, x, np.ones(7), 0.1, np.tile(velocity, 5), depth.repeat(5), 0, 4)
    np.testing.assert_allclose(total, np.nansum(along, axis=2).ravel(), atol=1e-5)
    np.testing.assert_array_equal(count, np.isfinite(along).sum(axis=2).ravel())


@pytest.mark.parametrize("path", kernels._dispatch.available_paths())
@pytest.mark.parametrize("order", "<>")
def test_ibm_floats_decode_exactly(path, order):
    words = np.random.default_rng(0).integers(0, 2**32, (5, 2001))
    with np.errstate(over="ignore"):
        exact = (1 - 2 * (words >> 31)) * (words & 0xFFFFFF) * 16.0 ** ((words >> 24 & 127) - 70)
        expected = exact.astype(np.float32)
    decoded = kernels._dispatch.load("io.ibm", path).to_ieee(words.astype(order + "u4").view(np.uint8), order == ">")
    np.testing.assert_array_equal(decoded, expected)


def test_the_ridge_is_the_best_of_all_paths():
    evidence = np.random.default_rng(0).normal(0, 2, (5, 6)).astype(np.float32)
    evidence[2, 3] = np.nan
    paths = np.array([path for path in product(range(6), repeat=5) if np.abs(np.diff(path)).max() <= 2])
    worth = np.nan_to_num(evidence)[np.arange(5), paths].sum(axis=1) - 0.7 * (np.diff(paths) ** 2).sum(axis=1)
    assert _ridge.follow(evidence, 0.7).tolist() == paths[worth.argmax()].tolist()


def test_students_t():
    rng = np.random.default_rng(0)
    normal, chi2, mean, root = rng.standard_normal((9, 3)), rng.chisquare(6, 9), np.arange(3.0), rng.random((3, 3))
    points = _student.draw(normal, chi2, mean, root, 6)
    np.testing.assert_allclose(points, mean + np.sqrt(6 / chi2)[:, None] * normal @ root)
    exact = multivariate_t(mean, root.T @ root, 6).logpdf
    np.testing.assert_allclose(_student.log_density(points, mean, np.linalg.inv(root), 6), exact(points) - exact(mean))


def test_metropolis_takes_the_trials_within_the_allowance():
    rng = np.random.default_rng(0)
    (points, trial), (logs, new), allowance = rng.random((2, 40, 3)), rng.normal(size=(2, 2, 40)), rng.random(40)
    new[1, :5] = -np.inf
    taken = [1, 0.3] @ (new - logs) > -allowance
    wanted = np.where(taken[:, None], trial, points), np.where(taken, new, logs)
    _student.accept(points, logs, trial, new, 0.3, allowance)
    assert 5 < taken.sum() < 35 and np.array_equal(points, wanted[0]) and np.array_equal(logs, wanted[1])


@pytest.mark.parametrize("path", available_paths())
def test_cube_roots(path):
    scaled, values = load("moho.cube_roots", path).scaled, np.geomspace(1e-30, 1e30, 999, dtype=np.float32)
    np.testing.assert_allclose(scaled(values.reshape(27, 37), 0, 1).ravel(), np.cbrt(values), rtol=1e-6)
    np.testing.assert_allclose(scaled(np.float32([[0, np.nan, 27, np.inf]]), 1, 2), [[-2, -2, 4, 2e10]], rtol=1e-6)
