import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.kernels import love_group_velocity, love_phase_velocity

SEDIMENT = [5.57], [2.24, 3.85], [1.9, 2.7]


def test_the_published_checks():
    np.testing.assert_allclose(
        love_phase_velocity(*SEDIMENT, [13, 16, 20, 26])[0], [3.5419, 3.6703, 3.7460, 3.7930], atol=6e-5
    )
    found = love_phase_velocity([3, 5, 4, 10, 10, 0], [3.5, 3.4, 3.5, 3.8, 4.2, 4.5], [2] * 6, [1, 10, 100, 1000])
    np.testing.assert_allclose(found[0], [3.44791, 3.71824, 4.46486, 4.49964], atol=1e-5)


@pytest.mark.parametrize("mode", [0, 1, 5])
def test_one_layer_has_its_closed_form_and_its_cut_off(mode):
    cut_off = 2 * 5.57 * np.sqrt(2.24**-2 - 3.85**-2) / max(mode, 0.02)
    period = cut_off * np.geomspace(0.01, 0.99, 30)
    (c,), (u,) = (function(*SEDIMENT, period, mode) for function in (love_phase_velocity, love_group_velocity))
    q1, q2, omega = np.sqrt(2.24**-2 - c**-2), np.sqrt(c**-2 - 3.85**-2), 2 * np.pi / period
    np.testing.assert_allclose(
        omega * 5.57 * q1, mode * np.pi + np.arctan(2.7 * 3.85**2 * q2 / (1.9 * 2.24**2 * q1)), rtol=1e-4
    )
    upper, lower = (
        5.57 / 2 + np.sin(2 * omega * 5.57 * q1) / (4 * omega * q1),
        np.cos(omega * 5.57 * q1) ** 2 / (2 * omega * q2),
    )
    np.testing.assert_allclose(
        u, (1.9 * 2.24**2 * upper + 2.7 * 3.85**2 * lower) / (c * (1.9 * upper + 2.7 * lower)), rtol=1e-5
    )
    assert np.isnan(love_phase_velocity(*SEDIMENT, [1.01 * cut_off], mode)[0, 0]) == (mode > 0)


def test_periods_keep_the_callers_order():
    ascending = love_phase_velocity(*SEDIMENT, [1, 2, 3, 30], 1)
    np.testing.assert_array_equal(love_phase_velocity(*SEDIMENT, [30, 3, 1, 2], 1), ascending[:, [3, 2, 0, 1]])


def test_a_thousand_models_with_slow_layers_match_disba():
    disba = pytest.importorskip("disba")
    rng, period = np.random.default_rng(0), np.geomspace(1, 80, 12)
    vs = np.column_stack([rng.uniform(1.5, 4.4, (1000, 5)), rng.uniform(4.5, 4.9, 1000)])
    thickness, density = rng.uniform(1, 12, (1000, 6)), rng.uniform(2, 3.3, (1000, 6))
    ours, compared = love_phase_velocity(thickness, vs, density, period), 0
    for h, beta, rho, found in zip(thickness, vs, density, ours, strict=True):
        try:
            # A coarse step may pass over the close roots of two slow layers, and land on a higher mode.
            for step in (2e-3, 1e-4):
                theirs = disba.PhaseDispersion(h, 1.8 * beta, beta, rho, dc=step)(period, wave="love").velocity
                if np.allclose(found, theirs, rtol=0, atol=1e-4):
                    break
        except disba.DispersionError:
            continue
        np.testing.assert_allclose(found, theirs, atol=1e-4)
        compared += 1
    assert compared > 950 and np.isfinite(ours).all()


@pytest.mark.parametrize(
    "model", [([1], [0, 3], [2, 2]), ([-1], [2, 3], [2, 2]), ([1], [2, 3], [2]), ([1], [2, np.nan], [2, 2])]
)
def test_unphysical_models_are_refused(model):
    with pytest.raises(rf.InputError, match="must be"):
        love_phase_velocity(*model, [10])


def test_no_slow_layer_means_no_love_wave():
    assert np.isnan(love_phase_velocity([5], [4, 3], [2, 2], [1, 10])).all()
