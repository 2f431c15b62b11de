"""The kernels of lines and segments, against plain NumPy."""

import numpy as np
import pytest
from scipy.stats import siegelslopes

from refrac_fast.kernels.phases import _straight

X = np.sort(np.random.default_rng(0).uniform(0, 200, 41))
T = np.minimum(X / 6, 5 + X / 8) + 0.05 * np.random.default_rng(1).standard_cauchy(len(X))


def residuals(weight):
    return T - np.polyval(np.polyfit(X, T, 1, w=np.sqrt(weight)), X)


def test_the_repeated_median():
    assert _straight.repeated_median(X, T) == pytest.approx(siegelslopes(T, X).slope)
    assert _straight.repeated_median(np.ones(4), T[:4]) == 0


def test_the_cauchy_line():
    left = start = residuals(np.ones(len(X)))
    for _ in range(3):
        weight = 1 / (1 + (left / 0.2) ** 2)
        left = residuals(weight)
    x, t, slope, spread, *found = _straight.cauchy_line(X, T, start, 0.2, 3)
    np.testing.assert_allclose(found, [weight, left], atol=1e-10)
    np.testing.assert_allclose(t + slope * (X - x), T - left)
    assert spread == pytest.approx(weight @ (X - np.average(X, weights=weight)) ** 2)


def test_the_dispersion():
    left = residuals(1 / (1 + (residuals(np.ones(len(X))) / 0.3) ** 2) ** 2)
    assert _straight.dispersion(X, T, 0.3) == pytest.approx(np.sqrt(np.minimum(left**2, 0.09).sum() / (len(X) - 2)))


def test_the_memberships():
    share = np.linspace(0.99, 0.01, len(X))
    for _ in range(5):
        first, second = (
            residuals(u**2) ** 2 + (0.001 * (X - np.average(X, weights=u**2))) ** 2 + 0.01**2
            for u in (share, 1 - share)
        )
        share = second / (first + second)
    np.testing.assert_allclose(_straight.memberships(X, T, 0.001, 0.01, 5), share, atol=1e-9)
