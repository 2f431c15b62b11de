"""The joint fit's kernel, against the exact travel times, NumPy and SciPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.special import expit
from scipy.stats import multivariate_normal

from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.layers import traveltimes
from refrac_fast.moho import crusts as c
from refrac_fast.moho.posterior import crustal_waves
from refrac_fast.moho.priors import PRIORS


@pytest.fixture(params=available_paths())
def kernel(request):
    return load("moho.crust_fit", request.param)


@pytest.fixture(params=[("global", 38), ("marine", 9)], ids=["land", "sea"])
def case(request, kernel):
    """Random points, and picks that have the exact times of the first one's crust."""
    (prior, depth_km), rng = request.param, np.random.default_rng(0)
    points = rng.standard_normal((203, c.PARAMETERS)) * np.where(np.arange(c.PARAMETERS) == c.DEPTH, 0.2, 1)
    x, wave = np.tile(np.geomspace(0.05, 7, 15) * depth_km, 3), np.repeat(np.arange(3), 15)
    space, place = c.CrustSpace(PRIORS[prior], depth_km, 0.04), x / 2 - depth_km
    crusts = c.Crusts.of(kernel.Fit(space.for_kernel(), x, wave, place, x).crusts(points))
    layers = (values.T.copy() for values in (crusts.thickness_km, crusts.top_km_s, crusts.bottom_km_s))
    exact = traveltimes.times(*layers, x, *crustal_waves(np.array(c.WAVES)[wave], 3), 0, np.arctan(crusts.slope), place)
    fit = kernel.Fit(space.for_kernel(), x, wave, place, exact[0])
    whitener = np.tril(rng.normal(0, 1, (45, 45))) + 10 * np.eye(45)
    return SimpleNamespace(space=space, fit=fit, points=points, crusts=crusts, exact=exact, whitener=whitener)


def test_the_coordinates_give_the_layers(case):
    z, crusts, space = case.points.T, case.crusts, case.space
    usual = c.AT_SEA if space.prior.at_sea else c.ON_LAND
    depth = space.first_depth_km * (1 + c.DEPTH_UNIT * z[c.DEPTH])
    cover = 1 / (np.exp(-usual.cover_km[1] * z[c.COVER]) / usual.cover_km[0] + 2 / depth)
    upper = (depth - cover) * (0.1 + 0.8 * expit(c.LOGIT_SIGMA * z[c.UPPER_SHARE]))
    np.testing.assert_allclose(crusts.thickness_km, [cover, upper, depth - cover - upper])
    upper_top = np.polyval(usual.upper_top_km_s[::-1], z[c.UPPER_TOP])
    lower_top = np.polyval(c.LOWER_TOP_KM_S[::-1], z[c.LOWER_TOP])
    mantle = np.polyval(space.prior.mantle_km_s[::-1], z[c.MANTLE])
    slow = upper_top * (0.25 + 0.75 * expit(usual.cover_logit + c.LOGIT_SIGMA * z[c.COVER_VELOCITY]))
    lower_bottom = lower_top + c.LOWER_GAIN_KM_S[0] * np.exp(c.LOWER_GAIN_KM_S[1] * z[c.LOWER_GAIN])
    upper_bottom = upper_top + usual.upper_gain_km_s[0] * np.exp(usual.upper_gain_km_s[1] * z[c.UPPER_GAIN])
    upper_bottom = np.minimum(upper_bottom, np.maximum(lower_bottom, upper_top))
    fastest = mantle - c.LEAST_STEP_KM_S
    np.testing.assert_allclose(crusts.top_km_s, [*np.minimum([slow, upper_top, lower_top], fastest), mantle])
    np.testing.assert_allclose(crusts.bottom_km_s, np.minimum([slow, upper_bottom, lower_bottom], fastest))
    np.testing.assert_allclose(crusts.slope, 0.04 * np.sinh(z[c.DIP]))


def test_the_times_are_those_of_the_exact_kernel(case):
    np.testing.assert_allclose(case.fit.residuals(case.points), case.exact[0] - case.exact, atol=0.006)


def test_the_posterior(case):
    white, crusts = case.fit.residuals(case.points) @ case.whitener.T, case.crusts
    cost = (white**2).sum(axis=1) + (np.delete(case.points, c.DEPTH, axis=1) ** 2).sum(axis=1)
    vertical_s = 2 * crusts.thickness_km[1:] / (crusts.top_km_s[1:3] + crusts.bottom_km_s[1:])
    velocity = crusts.thickness_km[1:].sum(axis=0) / vertical_s.sum(axis=0)
    wanted = np.where(crusts.depth_km > 4, case.space.prior.log_density(velocity, crusts.depth_km) - cost / 2, -np.inf)
    np.testing.assert_allclose(case.fit.log_posterior(case.points, case.whitener), wanted)
    assert np.isneginf(case.fit.log_posterior(-np.eye(c.PARAMETERS)[[c.DEPTH]] * 2, case.whitener))


def test_the_derivatives_predict_a_small_step(case):
    point, step = case.points[0], 1e-3 * case.points[1]
    residual, slopes = case.fit.linearised(point)
    np.testing.assert_allclose(case.fit.residuals((point + step)[None])[0], residual + step @ slopes, atol=5e-5)


def test_the_search_ends_as_low_as_scipys(case):
    def terms(point):
        return np.r_[case.whitener @ case.fit.residuals(point[None])[0], point]

    found = case.fit.most_probable(np.outer([0, 0.3], np.ones(c.PARAMETERS)), case.whitener, 1e-6, 100)
    assert terms(found) @ terms(found) < 2 * least_squares(terms, case.points[0]).cost + 0.05


def test_the_deviances(kernel):
    rng = np.random.default_rng(0)
    roots, values, weights = rng.normal(size=(3, 7, 9)), rng.normal(size=7), rng.random((5, 3))
    parts = roots @ roots.mT
    exact = [-2 * multivariate_normal(cov=np.tensordot(row, parts, 1)).logpdf(values) for row in weights]
    np.testing.assert_allclose(kernel.deviances(values, parts, weights) + 7 * np.log(2 * np.pi), exact)
    assert np.isposinf(kernel.deviances(values, parts, -weights)).all()
