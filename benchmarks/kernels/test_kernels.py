"""The Kalman and resampling kernels beside their peers."""

import numpy as np
import pytest
from particles import resampling

from benchmarks import peers
from refrac_fast import kernels
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.picking.autoregression import starting_coefficients

SETTINGS = 0.01, 1e-6, 1e-8, 0.01
# Additions and multiplications in one step at order 4: predict, gain, update.
FLOPS = 48 + 75 + 96
TRACES = np.random.default_rng(0).normal(0, 0.1, (120, 6000)).astype(np.float32)
START = starting_coefficients(TRACES, 4)


def innovations(traces=TRACES):
    return kernels.ar_innovations(traces, 0.01)


@pytest.mark.parametrize("path", available_paths())
def test_kalman_beside_numba(race, monkeypatch, path):
    def peer():
        return peers.numba_distances(TRACES, START, *SETTINGS)

    monkeypatch.setattr("refrac_fast.kernels.picking.autoregression.kalman", load("picking.kalman", path))
    ours = race(f"ar_innovations ({path}) / Numba", innovations, peer, {"avx512": 10, "avx2": 6}.get(path), 15, 7)
    np.testing.assert_allclose(ours, peer(), rtol=1e-4, atol=1e-4)


def test_kalman_beside_statsmodels(race):
    def peer():
        return [peers.statsmodels_distances(*row, *SETTINGS) for row in zip(TRACES.astype(float), START, strict=True)]

    np.testing.assert_allclose(
        race("ar_innovations / statsmodels", innovations, peer, 200, 15, 2), peer(), rtol=1e-4, atol=1e-4
    )


def test_kalman_beside_the_cores_peak(report, seconds):
    square = np.ones((1500, 1500), np.float32)
    peak, ours = 2 * 1500**3 / seconds(lambda: square @ square, 5), FLOPS * TRACES.size / seconds(innovations, 15)
    report(
        "ar_innovations, share of the rate of BLAS sgemm",
        ours / peak,
        note=f"{ours / 1e9:.1f} of {peak / 1e9:.1f} GFLOP/s",
    )
    assert (innovations() >= 0).all()


def test_resampling_beside_particles(race):
    """Its compiled search, on points made in a buffer: a little faster than its own `systematic`."""
    weights = np.random.default_rng(0).exponential(size=10**6)
    weights /= weights.sum()
    steps, points = np.arange(10**6) / 10**6, np.empty(10**6)

    def peer():
        return resampling.inverse_cdf(np.add(steps, 0.3 / 10**6, out=points), weights)

    ours = race("systematic_resample / particles", lambda: kernels.systematic_resample(weights, 0.3), peer, 2, 20, 20)
    assert (ours == peer()).mean() > 0.9999
