import numpy as np
import pytest
from scipy import ndimage, signal

from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.picking import _lines, _onsets, _windows
from refrac_fast.picking.conditioning import causal_band_pass
from refrac_fast.picking.first_breaks import network
from tests.reference import picking as reference


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("cells", "steepest"), [(20, 4), (64, 4), (100, 70)])
def test_the_tracked_path_is_the_best_one(path, seed, cells, steepest):
    rng = np.random.default_rng(seed)
    evidence = rng.normal(-0.3, 1.5, (9, cells)).astype(np.float32)
    shifts = rng.integers(-steepest, steepest + 1, (9, 4)).astype(np.int32)
    arguments = evidence, rng.integers(cells // 2, cells + 9, 9), shifts, 0.5, 1.0, 2.0, 3.0
    found = load("picking.tracking", path).best_path(*arguments)
    best = reference.best_path_score(*arguments)
    assert reference.best_path_score(*arguments, only=found) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("magnitude", [False, True])
def test_the_slant_stack_matches_its_twin(path, magnitude):
    rng = np.random.default_rng(0)
    arguments = rng.standard_normal((9, 70), np.float32), rng.integers(-90, 90, (4, 5)), magnitude
    found = load("picking.bands", path).best_slant_stack(*arguments)
    np.testing.assert_allclose(found, reference.best_slant_stack(*arguments), atol=1e-5)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("step", [1, 7, 200])
def test_the_bank_of_bands_matches_its_twin(path, step):
    rng = np.random.default_rng(0)
    traces, first = rng.standard_normal((19, 41 * step)), rng.integers(-50 * step, 50 * step, 19)
    first[:16] = -rng.integers(3 * step, 9 * step, 16)
    corners = np.r_[1 / 96, 2.0 ** np.arange(1, -6, -1)] / step
    found = load("picking.bands", path).cell_averages(traces, first, step, 41, corners)
    expected = [reference.cell_averages(*each, step, 41, corners) for each in zip(traces, first, strict=True)]
    np.testing.assert_allclose(found, np.stack(expected, axis=2), rtol=1e-4, atol=2e-5)


@pytest.mark.parametrize("path", available_paths())
def test_levels_and_noise_match_numpy(path):
    channels, rng = load("picking.channels", path), np.random.default_rng(0)
    power, factors = 10 ** rng.uniform(-12, 0, (2, 5, 192)).astype("f"), 10 ** rng.uniform(0, 9, (2, 5)).astype("f")
    out, signed = np.empty((2, 5, 160), "f"), power * rng.choice([-1, 1], 192).astype("f")
    channels.log_levels(power, factors, 0.1, 0.25, out)
    np.testing.assert_allclose(out, np.log(power * factors[..., None] + 0.1)[..., 32:] / 4, atol=1e-5)
    channels.arcsinh_levels(signed, factors, 0.5, out)
    np.testing.assert_allclose(out, np.arcsinh(signed * factors[..., None])[..., 32:] / 2, atol=1e-5)
    spans = np.array([[0, 192], [-9, 500], [13, 100], [64, 72], [300, 400]])
    expected = [[reference.noise_power(*each) for each in zip(band, spans, strict=True)] for band in power]
    np.testing.assert_allclose(channels.noise_power(power, spans), expected, rtol=1e-5)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("traces", [1, 4, 30])
def test_running_sums_and_stacks_match_scipy(path, traces):
    channels, levels = (
        load("picking.channels", path),
        np.random.default_rng(0).uniform(-0.6, 2, (6, traces, 160)).astype("f"),
    )
    rows, out, check = levels[0], np.empty_like(levels), lambda a, b: np.testing.assert_allclose(a, b, atol=3e-5)
    check(channels.window_sums(rows, 3), 7 * ndimage.uniform_filter1d(rows, 7, mode="constant"))
    check(channels.stacked(rows, 5), ndimage.uniform_filter1d(rows, 11, axis=0))
    mean_square = ndimage.uniform_filter1d(rows**2, 17, mode="constant")
    check(channels.gain_controlled(rows, np.ones(traces, "f")), rows / np.sqrt(mean_square + 1))
    stack, excess = reference.stacked_power(levels, 10)
    check(channels.stacked_power(levels, 10, out), excess)
    check(out, stack)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize(("traces", "cells"), [(1, 20), (6, 40), (8, 20)])
def test_the_networks_fast_layers_are_plain_convolutions(path, traces, cells):
    kernel, rng = load("picking.convolution", path), np.random.default_rng(0)
    image, planes = rng.standard_normal((traces, cells, 32), "f"), rng.standard_normal((3, traces, 4 * cells), "f")
    fitted = {"block.1": rng.standard_normal((3, 3, 32, 32), "f"), "patches": rng.standard_normal((1, 1, 12, 32), "f")}
    weights, bias = network.prepared(fitted), rng.standard_normal(32, "f")
    expected = reference.convolved(image, fitted["block.1"], bias, True)
    np.testing.assert_allclose(kernel.winograd(image, weights["block.1"], bias), expected, atol=1e-3)
    expected = reference.convolved(planes.transpose(1, 2, 0).reshape(traces, cells, 12), fitted["patches"], bias, False)
    np.testing.assert_allclose(kernel.from_planes(planes, weights["patches"], bias), expected, atol=1e-4)


@pytest.mark.parametrize("count", [3, 40])
def test_the_trend_matches_its_twin(count):
    rng = np.random.default_rng(0)
    arguments = rng.normal(size=count), rng.uniform(0.1, 9, count), *rng.random((2, count - 2)), 0.05, 5
    np.testing.assert_allclose(_lines.trend(*arguments), reference.trend(*arguments), atol=1e-9)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize(("traces", "size", "rectify"), [(1, 3, True), (7, 3, False), (4, 1, True)])
def test_the_convolution_matches_its_twin(path, traces, size, rectify):
    rng = np.random.default_rng(0)
    arrays = [rng.standard_normal(shape, np.float32) for shape in ((traces, 15, 9), (size, size, 9, 64), 64)]
    found = load("picking.convolution", path).convolve(*arrays, rectify)
    np.testing.assert_allclose(found, reference.convolved(*arrays, rectify), atol=1e-4)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize(("order", "step"), [(3, 1), (4, 3), (4, 200)])
def test_the_band_pass_is_scipys_butterworth(path, order, step):
    traces = np.random.default_rng(0).standard_normal((11, 700))
    designed = [
        signal.butter(2, 0.01, "high", fs=1, output="sos"),
        signal.butter(order, 0.1, fs=1, output="sos"),
    ]
    sections, delay = causal_band_pass(0.01, 0.1, order)
    filtered = load("picking.filtering", path).decimate(
        traces + np.arange(11)[:, None], np.arange(11.0), sections, step
    )
    np.testing.assert_allclose(filtered, signal.sosfilt(np.vstack(designed), traces)[:, ::step], atol=1e-10)
    assert delay == pytest.approx(signal.group_delay(signal.sos2tf(designed[1]), [1e-4])[1][0], rel=1e-3)


@pytest.mark.parametrize("path", available_paths())
def test_contrast_matches_its_twin(path):
    power = np.random.default_rng(0).chisquare(1, (3, 80)) * np.repeat([1, 1e5], 40)
    expected = [reference.contrast(row, 4, 20, 9, 2.5, 1e-3, 1.5) for row in power]
    np.testing.assert_allclose(
        load("picking.energy", path).contrast(power, 4, 20, 9, 2.5, 1e-3, 1.5), expected, rtol=1e-5
    )


@pytest.mark.parametrize("path", available_paths())
def test_quiet_levels_leave_out_what_was_not_recorded(path):
    (x,) = values = np.random.default_rng(0).standard_normal((1, 40))
    blocks, lead_in = load("picking.energy", path).quiet_levels(values, np.array([[2, 33]]), 8, np.array([5]))
    expected = [np.mean(x[2:8] ** 2), *(x[8:32] ** 2).reshape(3, 8).mean(axis=1), np.inf]
    np.testing.assert_allclose(blocks[0], expected)
    assert lead_in[0] == pytest.approx(min(np.mean(x[2:k] ** 2) for k in range(7, 21)))


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("block", [2, 16])
def test_quiet_lags_match_their_twin(path, block):
    rng = np.random.default_rng(0)
    values, spans = rng.standard_normal((3, 155)), np.array([[0, 155], [21, 100], [9, 9]])
    means, taper = rng.random((3, -(-155 // block))), rng.random(block)
    lags, weight = load("picking.energy", path).quiet_lags(values, spans, means, np.full(3, 0.6), taper, 4)
    for k in range(3):
        expected = reference.quiet_lags(values[k], spans[k], means[k] <= 0.6, taper, 4)
        np.testing.assert_allclose(np.r_[lags[k], weight[k]], np.r_[expected])


@pytest.mark.parametrize("path", available_paths())
def test_envelope_levels_are_order_statistics(path):
    parts = np.random.default_rng(0).standard_normal((2, 400)).astype(np.float32)
    power = np.abs(parts.view(np.complex64)[0, 13:190]) ** 2
    levels = load("picking.energy", path).envelope_levels(parts, np.array([[13, 190], [5, 5]]))
    np.testing.assert_allclose(levels[:, 0], [np.sort(power)[59], power.max(), 13 + power.argmax()], rtol=3e-4)
    assert not levels[:, 1].any()


def test_onset_rules_match_their_twins():
    rng = np.random.default_rng(0)
    windows = rng.standard_normal((6, 60)) * np.repeat([1, 4], 30)
    shares, spans = np.array([0.3, 0.1, 0.2]), np.array([5, 22, 90])
    floor = _onsets.ripple_floor(windows, shares, spans)
    np.testing.assert_allclose(floor, [reference.ripple_floor(row, shares, spans) for row in windows])
    floor, start, stop = floor[:, 10:50].copy(), np.arange(6), np.arange(20, 26)
    expected = [reference.cumulative_evidence(windows[k], 10, floor[k], start[k], stop[k], 2, 9, 6) for k in range(6)]
    np.testing.assert_allclose(_onsets.cumulative_evidence(windows, 10, floor, start, stop, 2, 9, 6), expected)
    firsts = [reference.first_sustained(row, 3.84, 5, 0.8) for row in windows**2]
    assert _onsets.first_sustained(windows**2, 3.84, 5, 0.8).tolist() == firsts


def test_windows_are_cut_stacked_and_matched_as_numpy_would():
    rng = np.random.default_rng(0)
    values, rows, first = rng.standard_normal((4, 30)), np.array([3, 0, 3]), np.array([-4.2, 7, 20.5])
    expected = [np.interp(at + 0.7 * np.arange(20), range(30), values[k]) for k, at in zip(rows, first, strict=True)]
    np.testing.assert_allclose(_windows.cut(values, rows, first, 0.7, 20), expected)
    index, weight = rng.integers(0, 4, (4, 3)), rng.random((4, 3))
    np.testing.assert_allclose(_windows.stack(values, index, weight), np.einsum("ij,ijk->ik", weight, values[index]))
    pilots = rng.standard_normal((4, 9))
    expected = [np.correlate(row, pilot) / np.linalg.norm(pilot) for row, pilot in zip(values, pilots, strict=True)]
    np.testing.assert_allclose(_windows.correlate(values, pilots), expected)


def test_reweighted_lines_match_their_twin():
    (x, t, prior), scales = np.random.default_rng(0).random((3, 4, 9)), np.array([0.4, 0.2, 0.1])
    found = _lines.reweighted(x, t, prior, scales)
    for k in range(4):
        expected = reference.reweighted_line(x[k], t[k], prior[k], scales)
        np.testing.assert_allclose(np.hstack([part[k] for part in found]), np.hstack(expected))


@pytest.mark.parametrize("path", available_paths())
def test_cleaning_removes_spikes_and_gaps_and_keeps_waves(path):
    wave = np.sin(np.arange(200) / 3.0)
    traces = np.array([wave, wave, np.full(200, 7.0), np.r_[np.full(20, np.nan), wave[:180]]])
    traces[1, 100:102] += 50
    traces[3, 90:93] = np.inf
    cleaned, spans, _ = load("picking.cleaning", path).clean(traces, np.arange(4), 32, 3.0)
    assert spans.tolist() == [[1, 200], [1, 200], [0, 0], [21, 200]]
    assert len(cleaned) == 3 and np.isfinite(cleaned).all() and np.ptp(cleaned[2, 89:93]) == 0
    np.testing.assert_allclose(cleaned[0, 1:], (wave[1:] - wave[1]) / np.abs(wave - wave[1]).max())
    np.testing.assert_allclose(cleaned[1], cleaned[0], atol=0.1)


@pytest.mark.parametrize("path", available_paths())
def test_the_vector_screen_misses_no_spike(path):
    (trace,) = traces = np.random.default_rng(0).standard_t(1.5, (1, 3003))
    (cleaned,), _, (loudest,) = load("picking.cleaning", path).clean(traces, np.array([0]), 32, 3.0)
    expected = reference.despiked(trace, 3.0) - trace[0]
    assert (expected != trace - trace[0]).sum() > 20 and loudest == np.abs(expected).argmax()
    np.testing.assert_allclose(cleaned, expected / np.abs(expected).max(), atol=1e-12)
