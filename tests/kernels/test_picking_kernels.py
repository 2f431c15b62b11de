from importlib import resources

import numpy as np
import pytest
from scipy import ndimage, signal

from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.kernels.picking import _lines
from refrac_fast.picking.conditioning import causal_band_pass
from refrac_fast.picking.first_breaks import network, view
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
    load("picking.bands", path).best_slant_stack(*arguments, 2, -1, found := np.empty((9, 70), "f"))
    np.testing.assert_allclose(found, 2 * reference.best_slant_stack(*arguments) - 1, atol=1e-5)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("step", [1, 7, 200])
def test_the_bank_of_bands_matches_its_twin(path, step):
    rng = np.random.default_rng(0)
    traces, first = rng.standard_normal((59, 41 * step), "f"), rng.integers(-50 * step, 50 * step, 59)
    first[:48] = -rng.integers(3 * step, 9 * step, 48)
    corners = np.r_[1 / 96, 2.0 ** np.arange(1, -6, -1)] / step
    found = load("picking.bands", path).cell_averages(traces, first, step, 41, corners)
    expected = [reference.cell_averages(*each, step, 41, corners) for each in zip(traces, first, strict=True)]
    np.testing.assert_allclose(found, np.stack(expected, axis=2), rtol=1e-4, atol=5e-5)


@pytest.mark.parametrize("path", available_paths())
def test_levels_and_noise_match_numpy(path):
    channels, rng = load("picking.channels", path), np.random.default_rng(0)
    power, factors = 10 ** rng.uniform(-12, 0, (2, 5, 192)).astype("f"), 10 ** rng.uniform(0, 9, (2, 5)).astype("f")
    out, signed = np.empty((2, 5, 160), "f"), power * rng.choice([-1, 1], 192).astype("f")
    channels.power_levels(power, 1 / factors, out)
    np.testing.assert_allclose(out, np.log(power * factors[..., None] + 0.1)[..., 32:] / 4, atol=1e-5)
    channels.wave_levels(signed, factors**-2, out)
    np.testing.assert_allclose(out, np.arcsinh(signed * factors[..., None])[..., 32:] / 3, atol=1e-5)
    channels.distance_levels(1e3 * signed[0].astype(float), out[0])
    np.testing.assert_allclose(out[0], np.log1p(1e3 * power[0, :, 32:]) / 2, atol=1e-5)
    spans = np.array([[0, 192], [-9, 500], [13, 100], [64, 72], [300, 400]])
    expected = [[reference.noise_power(*each) for each in zip(band, spans, strict=True)] for band in power]
    np.testing.assert_allclose(channels.noise_power(power, spans, 1e-4), np.add(expected, 1e-4), rtol=1e-5)

    recorded = signed * ((spans[:, :1] <= np.arange(192)) & (np.arange(192) < spans[:, 1:]))
    scaled, lags = channels.in_noise_units(signed[0], factors[0] ** -2, spans, np.hanning(64), 4)
    np.testing.assert_allclose(scaled, recorded[0] * factors[0, :, None], rtol=1e-5)
    heads = scaled[:, :64] * np.hanning(64)
    np.testing.assert_allclose(lags, [np.correlate(head, head, "full")[63:68] for head in heads])
    channels.keep_recorded(signed, spans)
    np.testing.assert_array_equal(signed, recorded)


@pytest.mark.parametrize("path", available_paths())
def test_places_and_moveouts_match_numpy(path):
    rng, out, slopes = np.random.default_rng(0), np.empty((4, 7, 30), "f"), np.array([-0.4, 0, 1.3, 40])
    start_s, distance_km, first_cell = rng.normal(size=7), rng.uniform(0, 9, 7), rng.normal(0, 5, 7)
    load("picking.channels", path).places(start_s, 0.1, distance_km, first_cell, out)
    np.testing.assert_allclose(out, reference.places(start_s, 0.1, distance_km, first_cell, 30), atol=1e-5)
    lines = np.rint(np.outer(distance_km, slopes) - first_cell[:, None])
    shifts = load("picking.tracking", path).moveouts(distance_km, first_cell, slopes, 50)
    np.testing.assert_array_equal(shifts, np.diff(lines, axis=0, prepend=lines[:1]).clip(-50, 50))


@pytest.mark.parametrize("path", available_paths())
def test_sums_of_chances_match_numpy(path):
    chances, cell = load("picking.chances", path), np.arange(50)
    chance = np.random.default_rng(0).dirichlet(np.full(53, 0.3), 4)[:, :50].astype("f")
    first, last = np.array([-3, 0.5, 20, 70]), np.array([-0.5, 30.7, 20, np.inf])
    early, late = cell < first[:, None], cell > last[:, None]
    sums = 7 * ndimage.uniform_filter1d(chance, 7, mode="constant")

    def check(found, expected):
        np.testing.assert_allclose(found, expected, atol=2e-5)

    check(chances.log_window_sums(chance, 3, 0.01, 5), np.log(5 * (0.01 + sums)))
    check(chances.up_to(chance, last), (chance * ~late).sum(axis=1))
    weight, outside = chance * sums, 1 - chance.sum(axis=1)
    check(chances.unrivalled(chance, 3, first, last), (weight * ~early * ~late).sum(1) / (weight.sum(1) + outside**2))
    kept = chance * np.where(early | late, 0.1, 1)
    check(chances.discounted(chance, first, last, 0.1), kept / (kept.sum(axis=1) + outside)[:, None])
    cells = np.array([0, 9, 30, 49])
    near = chance * (np.abs(cell - cells[:, None]) <= 4).astype(float)
    total = near.sum(axis=1)
    mean = near @ cell / total
    check(chances.near_path(chance, cells, 4), [mean, np.sqrt(near @ cell**2 / total - mean**2 + 1 / 12), total])


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("traces", [1, 4, 30])
def test_running_sums_and_stacks_match_scipy(path, traces):
    channels, levels = (
        load("picking.channels", path),
        np.random.default_rng(0).uniform(-0.6, 2, (6, traces, 160)).astype("f"),
    )
    rows, out, check = levels[0], np.empty_like(levels), lambda a, b: np.testing.assert_allclose(a, b, atol=3e-5)
    check(channels.stacked(rows, 5), ndimage.uniform_filter1d(rows, 11, axis=0))
    mean_square = ndimage.uniform_filter1d(rows**2, 17, mode="constant")
    channels.gain_controlled(rows, np.ones(traces, "f"), balanced := np.empty((traces, 155), "f"))
    check(balanced, (rows / np.sqrt(mean_square + 1))[:, 5:])
    stack, excess = reference.stacked_power(levels, 10)
    check(channels.stacked_power(levels, 10, out), excess)
    check(out, stack)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize(
    ("name", "shape"), [("a.1", (1, 20, 32)), ("a.1", (6, 40, 32)), ("a", (1, 5, 64)), ("a", (7, 10, 96))]
)
def test_winograds_method_is_a_plain_convolution(path, name, shape):
    rng = np.random.default_rng(0)
    image, added = rng.standard_normal((2, *shape), "f")
    fitted, bias = rng.standard_normal((3, 3, shape[2], shape[2]), "f"), rng.standard_normal(shape[2], "f")
    found = load("picking.convolution", path).winograd(image, network.prepared({name: fitted})[name], bias, added)
    np.testing.assert_allclose(found, reference.convolved(image, fitted, bias, True) + added, atol=1e-3)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("traces", [3, 16])
def test_the_whole_network_matches_its_twin(path, traces, monkeypatch):
    for name in ("convolution", "chances"):
        monkeypatch.setattr(network, name, load(f"picking.{name}", path))
    with np.load(resources.files(network.__package__) / "weights.npz") as stored:
        fitted = {name: values.astype(float) for name, values in stored.items()}
    picture = np.random.default_rng(0).normal(0, 0.3, (view.CHANNELS, traces, view.CELLS)).astype("f")
    found, steps = network.read(picture, network.prepared(fitted)), reference.Steps(fitted)
    padded = np.pad(picture, [(0, 0), (0, -traces % 8), (0, 0)]).transpose(1, 2, 0)
    patches = steps.layer("patches", padded.reshape(len(padded), view.CELLS // 4, -1), False)
    onset, own = reference.from_scores(network.layers(patches, steps)[:traces])
    np.testing.assert_allclose(found.onset, onset, rtol=5e-3, atol=1e-9)
    np.testing.assert_allclose([found.live, np.log(found.period_cells), found.correlated], own, atol=5e-3)


@pytest.mark.parametrize("count", [3, 40])
def test_the_trend_matches_its_twin(count):
    rng = np.random.default_rng(0)
    arguments = rng.normal(size=count), rng.uniform(0.1, 9, count), *rng.random((2, count - 2)), 0.05, 5
    np.testing.assert_allclose(_lines.trend(*arguments), reference.trend(*arguments), atol=1e-9)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize(("order", "step"), [(3, 1), (4, 3), (4, 200)])
@pytest.mark.parametrize("dtype", "fd")
def test_the_band_pass_is_scipys_butterworth(path, order, step, dtype):
    traces = np.random.default_rng(0).integers(-99, 99, (11, 700)) / 64
    designed = [
        signal.butter(2, 0.01, "high", fs=1, output="sos"),
        signal.butter(order, 0.1, fs=1, output="sos"),
    ]
    sections, delay = causal_band_pass(0.01, 0.1, order)
    filtered = load("picking.filtering", path).decimate(
        (traces + np.arange(11)[:, None]).astype(dtype), np.arange(11.0), sections, step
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


@pytest.mark.parametrize("path", available_paths())
def test_onset_rules_match_their_twins(path):
    onset_rules, rng = load("picking.onset_rules", path), np.random.default_rng(0)
    windows = rng.standard_normal((6, 60)) * np.repeat([1, 4], 30)
    shares, spans = np.array([0.3, 0.1, 0.2]), np.array([5, 22, 90])
    floor = onset_rules.ripple_floor(windows, shares, spans)
    np.testing.assert_allclose(floor, [reference.ripple_floor(row, shares, spans) for row in windows])
    floor, start, stop = floor[:, 10:50].copy(), np.arange(6), np.arange(20, 26)
    expected = [reference.cumulative_evidence(windows[k], 10, floor[k], start[k], stop[k], 2, 9, 6) for k in range(6)]
    np.testing.assert_allclose(onset_rules.cumulative_evidence(windows, 10, floor, start, stop, 2, 9, 6), expected)
    firsts = [reference.first_sustained(row, 3.84, 5, 0.8) for row in windows**2]
    assert onset_rules.first_sustained(windows**2, 3.84, 5, 0.8).tolist() == firsts
    waves, detected = ndimage.gaussian_filter1d(windows, 3), np.array([2, 20, 26, 30, 35, 55])
    expected = [reference.swing_start(*each, 8, 22, 0.15) for each in zip(waves, detected, strict=True)]
    np.testing.assert_allclose(onset_rules.swing_start(waves, detected, 8, 22, 0.15), expected)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("step", [0.7, 1])
def test_windows_are_cut_stacked_and_matched_as_numpy_would(path, step):
    cutting, rng = load("picking.cutting", path), np.random.default_rng(0)
    values, rows, first = rng.standard_normal((4, 30)), np.array([3, 0, 3]), np.array([-4.2, 7.3, 20.5])
    windows = [np.interp(at + step * np.arange(20), range(30), values[k]) for k, at in zip(rows, first, strict=True)]
    np.testing.assert_allclose(cutting.cut(values, rows, first, step, 20), windows)
    np.testing.assert_allclose(cutting.cut(values.astype("f"), rows, first, step, 20), windows, atol=1e-6)
    levels = np.square(windows)[:, :9].sum(axis=1), np.abs(windows)[:, 12:].max(axis=1)
    np.testing.assert_allclose(cutting.levels(values[rows], first, step, 9, 12, 20), levels)
    index, weight = rng.integers(0, 4, (4, 3)), rng.random((4, 3))
    np.testing.assert_allclose(cutting.stack(values, index, weight), np.einsum("ij,ijk->ik", weight, values[index]))
    pilots = rng.standard_normal((4, 9))
    expected = [np.correlate(row, pilot) / np.linalg.norm(pilot) for row, pilot in zip(values, pilots, strict=True)]
    np.testing.assert_allclose(cutting.correlate(values, pilots), expected)


def test_reweighted_lines_match_their_twin():
    rng, scales = np.random.default_rng(0), np.array([0.4, 0.2, 0.1])
    (time, weight), (x, closeness), index = rng.random((2, 20)), rng.random((2, 4, 9)), rng.integers(20, size=(4, 9))
    expected = [reference.reweighted_line(x[k], time[i], closeness[k] * weight[i], scales) for k, i in enumerate(index)]
    np.testing.assert_allclose(_lines.through_neighbours(time, weight, index, x, closeness, scales), expected, 1e-6)


@pytest.mark.parametrize("path", available_paths())
def test_cleaning_removes_spikes_and_gaps_and_keeps_waves(path):
    wave = np.sin(np.arange(200) / 3.0)
    traces = np.array([wave, wave, np.full(200, 7.0), np.r_[np.full(20, np.nan), wave[:180]]])
    traces[1, 100:102] += 50
    traces[3, 90:93] = np.inf
    cleaned, spans, _ = load("picking.cleaning", path).clean(traces, np.arange(4), 32, 3.0)
    assert spans.tolist() == [[1, 200], [1, 200], [0, 0], [21, 200]]
    assert len(cleaned) == 3 and np.isfinite(cleaned).all() and np.ptp(cleaned[2, 89:93]) == 0
    np.testing.assert_allclose(cleaned[0, 1:], (wave[1:] - wave[1]) / np.abs(wave - wave[1]).max(), 1e-6)
    np.testing.assert_allclose(cleaned[1], cleaned[0], atol=0.1)


@pytest.mark.parametrize("path", available_paths())
@pytest.mark.parametrize("dtype", "fd")
def test_the_vector_screen_misses_no_spike(path, dtype):
    (trace,) = traces = np.random.default_rng(0).standard_t(1.5, (1, 3003)).astype(dtype)
    (cleaned,), _, (loudest,) = load("picking.cleaning", path).clean(traces, np.array([0]), 32, 3.0)
    expected = reference.despiked(trace, 3.0) - trace[0]
    assert (expected != trace - trace[0]).sum() > 20 and loudest == np.abs(expected).argmax()
    np.testing.assert_allclose(cleaned, expected / np.abs(expected).max(), atol=2e-7)
