"""The public kernels beside their peers."""

from contextlib import suppress

import disba
import eikonalfm
import numpy as np
import pytest
from particles import resampling

from benchmarks import peers
from refrac_fast import kernels
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.picking.autoregression import starting_coefficients

SETTINGS = 0.01, 1e-6, 1e-8, 0.01
# Additions and multiplications in one step at order 4: predict, gain, update.
FLOPS = 84 + 75 + 96
TRACES = np.random.default_rng(0).normal(0, 0.1, (120, 6000))
START = starting_coefficients(TRACES, 4)


def innovations(traces=TRACES):
    return kernels.ar_innovations(traces, 0.01)


@pytest.mark.parametrize("path", available_paths())
def test_kalman_beside_numba(race, monkeypatch, path):
    def peer():
        return peers.numba_distances(TRACES, START, *SETTINGS)

    monkeypatch.setattr("refrac_fast.kernels.picking.autoregression.kalman", load("picking.kalman", path))
    ours = race(f"ar_innovations ({path}) / Numba", innovations, peer, {"avx512": 6, "avx2": 5}.get(path), 15, 7)
    np.testing.assert_allclose(ours, peer(), rtol=1e-6, atol=1e-10)


def test_kalman_beside_statsmodels(race):
    def peer():
        return [peers.statsmodels_distances(*row, *SETTINGS) for row in zip(TRACES, START, strict=True)]

    np.testing.assert_allclose(
        race("ar_innovations / statsmodels", innovations, peer, 200, 15, 2), peer(), rtol=1e-6, atol=1e-10
    )


def test_kalman_beside_the_cores_peak(report, seconds):
    square = np.ones((1500, 1500))
    peak, ours = 2 * 1500**3 / seconds(lambda: square @ square, 5), FLOPS * TRACES.size / seconds(innovations, 15)
    report(
        "ar_innovations, share of the rate of BLAS dgemm",
        ours / peak,
        note=f"{ours / 1e9:.1f} of {peak / 1e9:.1f} GFLOP/s",
    )
    assert (innovations() >= 0).all()


def test_resampling_beside_particles(race):
    weights = np.random.default_rng(0).exponential(size=10**6)
    weights /= weights.sum()
    ours = race(
        "systematic_resample / particles",
        lambda: kernels.systematic_resample(weights, 0.3),
        lambda: resampling.systematic(weights),
        2,
        20,
        20,
    )
    assert (ours == resampling.inverse_cdf((0.3 + np.arange(10**6)) / 10**6, weights)).mean() > 0.9999


def test_eikonal_beside_eikonalfm(race, report):
    axis, gradient = 0.01 * np.arange(401), 0.5
    velocity = np.repeat(1 + gradient * axis[:, None], 401, axis=1)
    nodes = np.column_stack([np.zeros(16, int), np.linspace(0, 400, 16).astype(int)])
    ours = race(
        "eikonal / eikonalfm, factored",
        lambda: kernels.eikonal(velocity, 0.01, 0.01 * nodes),
        lambda: [eikonalfm.factored_fast_marching(velocity, tuple(node), (0.01, 0.01), 1) for node in nodes],
        4,
    )
    distance = np.hypot(axis[:, None], axis - 0.01 * nodes[:, 1, None, None])
    exact = np.arccosh(1 + (gradient * distance) ** 2 / (2 * velocity)) / gradient
    error = (np.abs(ours - exact) / (exact + 1e-12)).max()
    report("eikonal, largest relative error", error, most=1e-3)
    assert error < 0.01


@pytest.mark.parametrize("layers", [2, 10])
def test_love_beside_disba(race, layers):
    rng, period, theirs = np.random.default_rng(0), np.geomspace(2, 50, 30), {}
    vs = np.sort(rng.uniform(2, 4.6, (1000, layers))) + 0.5 * (np.arange(layers) == layers - 1)
    thickness, density = rng.uniform(0.5, 1.5, vs.shape) * 35 / (layers - 1), 0.6 * vs + 0.6

    def peer():
        for k, (h, beta, rho) in enumerate(zip(thickness, vs, density, strict=True)):
            with suppress(disba.DispersionError):
                theirs[k] = disba.PhaseDispersion(h, 1.8 * beta, beta, rho)(period, wave="love").velocity

    ours = race(
        f"love_phase_velocity, {layers} layers / disba",
        lambda: kernels.love_phase_velocity(thickness, vs, density, period),
        peer,
        5,
    )
    assert np.mean([np.abs(found - ours[k]).max() < 1e-4 for k, found in theirs.items()]) > 0.95
