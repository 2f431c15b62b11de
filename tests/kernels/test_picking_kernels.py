import numpy as np
import pytest
from scipy import signal

from refrac_fast.kernels import _cleaning, _energy, _onsets
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.picking.conditioning import causal_band_pass
from tests.reference import picking as reference


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("seed", range(6))
def test_the_tracked_path_is_the_best_one(path, seed):
    rng = np.random.default_rng(seed)
    evidence = rng.normal(-0.3, 1.5, (9, 20)).astype(np.float32)
    arguments = (
        evidence,
        rng.integers(10, 24, 9),
        rng.integers(-3, 5, (9, 4)).astype(np.int32),
        0.5,
        1.0,
        2.0,
        3.0,
    )
    cells = load("tracking", path).best_path(*arguments)
    assert reference.best_path_score(*arguments, only=cells) == pytest.approx(
        reference.best_path_score(*arguments), abs=1e-4
    )


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize(("order", "step"), [(3, 1), (4, 3), (4, 200)])
def test_the_band_pass_is_scipys_butterworth(path, order, step):
    traces = np.random.default_rng(0).standard_normal((11, 700))
    designed = [
        signal.butter(2, 0.01, "high", fs=1, output="sos"),
        signal.butter(order, 0.1, fs=1, output="sos"),
    ]
    sections, delay = causal_band_pass(0.01, 0.1, order)
    filtered = load("filtering", path).decimate(traces, sections, step)
    np.testing.assert_allclose(filtered, signal.sosfilt(np.vstack(designed), traces)[:, ::step], atol=1e-10)
    assert delay == pytest.approx(signal.group_delay(signal.sos2tf(designed[1]), [1e-4])[1][0], rel=1e-3)


def test_contrast_matches_its_twin():
    power = np.random.default_rng(0).chisquare(1, (3, 80)) * np.repeat([1, 1e5], 40)
    expected = [reference.contrast(row, 4, 20, 9, 2.5, 1e-3, 1.5) for row in power]
    np.testing.assert_allclose(_energy.contrast(power, 4, 20, 9, 2.5, 1e-3, 1.5), expected, rtol=1e-5)


def test_quiet_levels_leave_out_what_was_not_recorded():
    values, recorded = np.random.default_rng(0).standard_normal((1, 40)), (np.arange(40) < 33)[None]
    blocks, lead_in = _energy.quiet_levels(values, recorded.view(np.uint8), 8, np.array([5]))
    np.testing.assert_allclose(blocks[0], [*(values[0, :32] ** 2).reshape(4, 8).mean(axis=1), np.inf])
    assert lead_in[0] == pytest.approx(min(np.mean(values[0, :k] ** 2) for k in range(5, 21)))


def test_onset_rules_match_their_twins():
    rng = np.random.default_rng(0)
    windows = rng.standard_normal((6, 60)) * np.repeat([1, 4], 30)
    floor, start, stop = rng.random((6, 60)), np.arange(6), np.arange(20, 26)
    expected = [
        reference.cumulative_evidence(*row, 2.0, 9.0, 6.0) for row in zip(windows, floor, start, stop, strict=True)
    ]
    np.testing.assert_allclose(_onsets.cumulative_evidence(windows, floor, start, stop, 2.0, 9.0, 6.0), expected)
    firsts = [reference.first_sustained(row, 3.84, 5, 0.8) for row in windows**2]
    assert _onsets.first_sustained(windows**2, 3.84, 5, 0.8).tolist() == firsts


def test_cleaning_removes_spikes_and_gaps_and_keeps_waves():
    wave = np.sin(np.arange(200) / 3.0)
    traces = np.array([wave, wave, np.full(200, 7.0), np.r_[np.full(20, np.nan), wave[:180]]])
    traces[1, 100:102] += 50
    cleaned, spans, _ = _cleaning.clean(traces, np.arange(4), 32, 3.0)
    assert spans.tolist() == [[1, 200], [1, 200], [0, 0], [21, 200]]
    assert len(cleaned) == 3 and np.isfinite(cleaned).all()
    np.testing.assert_allclose(cleaned[0, 1:], (wave[1:] - wave[1]) / np.abs(wave - wave[1]).max())
    np.testing.assert_allclose(cleaned[1], cleaned[0], atol=0.1)
