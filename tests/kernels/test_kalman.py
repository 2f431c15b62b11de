import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import linalg, signal

from refrac_fast import kernels
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.picking import onset_rules
from refrac_fast.kernels.picking.autoregression import MOST_STRAIN, starting_coefficients
from tests.reference import kalman as reference


def ar_noise(traces, samples, seed=0):
    return signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(seed).normal(0, 0.1, (traces, samples)))


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("order", range(1, 9))
def test_every_order_and_instruction_set_matches_the_full_matrices(path, order):
    traces, r = ar_noise(11, 150), np.linspace(0.01, 0.02, 11)
    start = np.random.default_rng(1).normal(0, 0.1, (11, order))
    arguments = traces, start, r, 0.05, 1e-4, 1e-3, 0.01
    expected = [reference.distances(x, a, 0.05, 1e-4, 1e-3, v, 0.01) for x, a, v in zip(traces, start, r, strict=True)]
    np.testing.assert_allclose(load("picking.kalman", path).distances(*arguments), expected, rtol=1e-8, atol=1e-12)


def test_distances_are_chi_squared_in_noise():
    distances = kernels.ar_innovations(ar_noise(16, 4000), 0.01)
    assert distances.mean() == pytest.approx(1, abs=0.03)
    assert (distances >= 3.84).mean() == pytest.approx(0.05, abs=0.005)


def test_levinson_durbin_solves_the_yule_walker_equations():
    (trace,) = noise = ar_noise(1, 100)
    lags = np.correlate(trace, trace, "full")[99:104]
    np.testing.assert_allclose(starting_coefficients(noise, 4)[0], linalg.solve_toeplitz(lags[:4], lags[1:]))


def test_a_nan_stays_in_its_own_trace():
    traces = ar_noise(5, 300)
    clean = kernels.ar_innovations(traces, 0.01)
    traces[2, 150] = np.nan
    np.testing.assert_array_equal(np.delete(kernels.ar_innovations(traces, 0.01), 2, 0), np.delete(clean, 2, 0))


def test_any_layout_or_type_gives_the_same_from_any_thread():
    traces = ar_noise(9, 200).astype(np.float32)
    frozen = traces.astype(float)
    frozen.flags.writeable = False
    forms = [
        frozen,
        np.asfortranarray(frozen),
        frozen.astype(">f8"),
        np.repeat(frozen, 2, axis=1)[:, ::2],
        frozen.tolist(),
    ]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda form: kernels.ar_innovations(form, 0.01), forms))
    assert all(np.array_equal(result, results[0]) for result in results)
    np.testing.assert_allclose(kernels.ar_innovations(traces, 0.01), results[0], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("order", range(1, 9))
def test_single_precision_follows_double(path, order):
    kernel, traces = load("picking.kalman", path), ar_noise(19, 151).astype(np.float32)
    arguments = starting_coefficients(traces, order), np.linspace(0.01, 0.02, 19), 0.05, 1e-4, 1e-3, 0.01
    found, strain = kernel.single_distances(traces, *arguments)
    np.testing.assert_allclose(found, kernel.distances(traces.astype(float), *arguments), rtol=1e-4, atol=1e-4)
    assert ((strain > 0) & (strain < MOST_STRAIN)).all()


@pytest.mark.parametrize("scale", [1e-25, 1e-6, 1, 1e17])
@pytest.mark.parametrize(
    ("dt", "q_coefficient", "q_rate"), [(0.01, 1e-6, 1e-8), (1, 1e-6, 1e-8), (1e-4, 0, 0), (1, 0, 1e-3)]
)
def test_float32_traces_stay_stable_and_give_the_same_picks(scale, dt, q_coefficient, q_rate):
    """Long noise with arrivals up to a million times as loud, pure tones, a dead stretch and a NaN."""
    traces, sample = ar_noise(12, 30_000), np.arange(30_000)
    traces[:7, 20_000:] += (
        10.0 ** np.arange(-1, 6)[:, None] * np.sin(sample[:10_000] / 3) * np.exp(-sample[:10_000] / 500)
    )
    traces[7], traces[8], traces[9, 500:25_000], traces[10, 900] = np.sin(sample / 9), 1e3 + traces[8], 0, np.nan
    single = (traces * scale).astype(np.float32)
    found, expected = (
        kernels.ar_innovations(given, dt, 4, q_coefficient, q_rate, 0.01 * scale**2)
        for given in (single, single.astype(float))
    )
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=2e-3)
    picks = [onset_rules.first_sustained(distances, 3.84, 5, 0.8) for distances in (found, expected)]
    np.testing.assert_array_equal(*picks)


@pytest.mark.parametrize("shape", [(0, 10), (3, 0), (3, 1), (3, 4), (7,)])
def test_empty_and_short_traces_keep_their_shape(shape):
    assert kernels.ar_innovations(np.ones(shape), 0.01).shape == shape


@pytest.mark.parametrize("bad", [{"order": 0}, {"order": 9}, {"dt": 0}, {"r": 0}, {"r": [1, 2]}, {"q_rate": -1}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(ValueError, match="must"):
        kernels.ar_innovations(np.ones((3, 20)), **{"dt": 0.01} | bad)


@pytest.mark.parametrize(("wanted", "answer"), [("baseline", "baseline"), ("mmx", "not available")])
def test_the_environment_forces_a_path(wanted, answer):
    code = "from refrac_fast import kernels; print(kernels.SIMD_PATH)"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"REFRAC_SIMD": wanted}, capture_output=True, text=True
    )
    assert answer in done.stdout + done.stderr
