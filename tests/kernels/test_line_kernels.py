"""The kernels of lines and segments, against plain NumPy."""

import numpy as np
import pytest
from scipy.stats import siegelslopes

from refrac_fast.kernels.phases import _straight

X = np.sort(np.random.default_rng(0).uniform(0, 200, 41))
T = np.minimum(X / 6, 5 + X / 8) + 0.05 * np.random.default_rng(1).standard_cauchy(len(X))


def residuals(weight):
    return T - np.polyval(np.polyfit(X, T, 1, w=np.sqrt(weight)), X)


@pytest.mark.parametrize("count", [len(X), 12, 3])
@pytest.mark.parametrize("rounds", [1, 3])
def test_the_cauchy_line(count, rounds):
    x, t = X[:count], T[:count]
    left = t - siegelslopes(t, x).slope * x
    left -= np.median(left)
    scale = 2 * 1.4826 * np.median(np.abs(left)) * (1 + 4 / count)
    for _ in range(rounds):
        weight = 1 / (1 + (left / scale) ** 2)
        line = np.polyfit(x, t, 1, w=np.sqrt(weight))
        left = t - np.polyval(line, x)
    centre, influence = np.average(x, weights=weight), weight * left
    variance = influence @ influence / (count - 2) / max(np.mean(weight * (2 * weight - 1)), 0.3) ** 2
    spread = weight @ (x - centre) ** 2 / weight.mean()
    wanted = centre, np.polyval(line, centre), line[0], spread, variance, _straight.inflation(influence)
    np.testing.assert_allclose(_straight.cauchy_line(x, t, 2, 0, 48, rounds), wanted, rtol=1e-8)


def test_picks_at_one_place_give_a_level_line():
    assert _straight.cauchy_line(np.ones(4), T[:4], 2, 0, 48, 3)[2] == pytest.approx(0, abs=1e-9)


def test_the_inflation():
    values = np.cumsum(T - T.mean())[::3] + 100 * (-1.0) ** np.arange(14)
    rho = values[1:] @ values[:-1] / (values @ values)
    assert 0 < rho < 0.6 and _straight.inflation(values) == pytest.approx((1 + rho) / (1 - rho))
    assert _straight.inflation(values[:5]) == 1 and _straight.inflation(np.ones(30)) == 10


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
