"""Vibroseis, boreholes, the sea, shear waves and ringing filters."""

import json

import numpy as np
import pytest
from scipy import signal

import refrac_fast as rf
from refrac_fast import examples
from refrac_fast.picking.first_breaks.spread import live_spread
from refrac_fast.picking.first_breaks.view import Strip, picture
from refrac_fast.synthetic.sections import source_wavelet
from refrac_fast.tomography.hung.arrivals import Wave
from tests import outside, samples


@pytest.fixture
def cases(data):
    if not (folder := data.parent / "cases" / "picking").is_dir():
        pytest.skip("the outside picking cases are absent")
    return folder


def case(folder, name):
    truth_s = [float(row["time_s"]) for row in outside.rows(folder / f"{name}.truth.csv")]
    return rf.read_gathers(folder / f"{name}.sgy")[0], np.array(truth_s)


def pulses(arrivals, frequency_hz, dt_s, duration_s, noise=0.02, seed=0):
    """Traces with a pulse that starts at each of the (times, amplitude) given."""
    time_s = np.arange(0, duration_s, dt_s) - 0.8 / frequency_hz
    traces = sum(size * source_wavelet(time_s - onset_s[:, None], frequency_hz) for onset_s, size in arrivals)
    return traces + np.random.default_rng(seed).normal(0, noise, traces.shape)


@pytest.mark.parametrize("noise", [0, 0.03, 0.15])
def test_correlated_vibroseis_is_picked_on_its_main_lobe(cases, noise):
    gather, truth_s = case(cases, "vibroseis")
    added = np.random.default_rng(0).normal(0, noise, gather.traces.shape) * np.abs(gather.traces).max(axis=1)[:, None]
    picks = rf.pick_first_breaks(samples.with_traces(gather, gather.traces + added, start_s=gather.start_s))
    assert outside.hits(picks.time_s, truth_s, 0.008).mean() > 0.95
    assert any("main lobe" in warning for warning in picks.warnings)


@pytest.mark.parametrize("noise", [1e-4, 0.02, 0.1])
@pytest.mark.parametrize(("low_hz", "high_hz"), [(10, 60), (8, 100), (20, 80)])
def test_any_correlated_sweep_is_picked_on_its_main_lobe(low_hz, high_hz, noise):
    sweep = signal.chirp(np.arange(0, 4, 0.002), low_hz, 4, high_hz) * signal.windows.tukey(2000, 0.1)
    wavelet, offset_km = np.correlate(sweep, sweep, "full") / (sweep @ sweep), 0.02 * np.arange(3, 63)
    peak_s = np.minimum(offset_km / 1.2, 0.15 + offset_km / 3)
    traces = np.interp(0.002 * np.arange(750) - peak_s[:, None], 0.002 * np.arange(-1999, 2000), wavelet)
    traces += np.random.default_rng(0).normal(0, noise, traces.shape)
    assert outside.hits(rf.pick_first_breaks(rf.Gather(traces, 0.002, offset_km)).time_s, peak_s, 0.008).mean() > 0.95


def test_a_louder_wave_behind_a_correlated_sweep_is_not_picked():
    sweep = signal.chirp(np.arange(0, 4, 0.002), 10, 4, 70) * signal.windows.tukey(2000, 0.1)
    wavelet, offset_km = np.correlate(sweep, sweep, "full") / (sweep @ sweep), 0.02 * np.arange(3, 63)
    first_s, traces = 0.15 + offset_km / 3, np.random.default_rng(0).normal(0, 0.02, (60, 750))
    for peak_s, size in ((first_s, 1), (first_s + 0.12 + offset_km / 15, 3)):
        traces += size * np.interp(0.002 * np.arange(750) - peak_s[:, None], 0.002 * np.arange(-1999, 2000), wavelet)
    assert outside.hits(rf.pick_first_breaks(rf.Gather(traces, 0.002, offset_km)).time_s, first_s, 0.008).mean() > 0.95


def test_a_reduced_record_that_starts_with_a_filters_ringing():
    offset_km = np.arange(60.0, 240, 3)
    onset_s, start_s, time_s = rf.travel_times(samples.CRUST, offset_km), offset_km / 8, np.arange(0, 12, 0.01)
    traces = pulses([(onset_s - start_s, 1)], 5, 0.01, 12, noise=0.05) + 30 * np.exp(-3 * time_s) * np.sin(20 * time_s)
    picks = rf.pick_first_breaks(rf.Gather(traces, 0.01, offset_km, start_s=start_s))
    assert outside.hits(picks.time_s, onset_s, 0.1).mean() > 0.95


@pytest.mark.parametrize("name", ["downhole_offset_2m", "downhole_zero_offset"])
def test_downhole_gathers_are_picked(cases, name):
    gather, truth_s = case(cases, name)
    picks = rf.pick_first_breaks(gather)
    assert outside.hits(picks.time_s, truth_s, 0.002).mean() > 0.95 and set(picks.phase) == {"P"}


def test_a_crosshole_gather_is_picked_in_any_order_of_depth():
    depth_km = np.random.default_rng(0).permutation(0.001 * np.arange(1, 41))
    onset_s = np.hypot(0.012, depth_km - 0.015) / 1.5
    traces = pulses([(onset_s, 1), (2 * onset_s, 3)], 400, 0.00005, 0.06)
    gather = rf.Gather(traces, 0.00005, np.full(40, 0.012), source_z_km=0.015, receiver_z_km=depth_km)
    picks = rf.pick_first_breaks(gather)
    assert outside.hits(picks.time_s, onset_s, 0.0005).mean() > 0.95 and set(picks.phase) == {"P"}


def test_a_filters_start_up_is_not_pn(cases, refrac, tmp_path):
    assert refrac("run", cases / "filter_ring.sgy", "--reduced-by", 8, "-o", tmp_path, "--no-plots").status == 0
    (side,) = json.loads((tmp_path / "result.json").read_text())["shots"]
    assert side["moho_depth_km"]["value"] == pytest.approx(35, abs=1)
    assert side["mantle_velocity_km_s"]["value"] == pytest.approx(8.1, abs=0.05)


def test_the_direct_water_wave_is_picked_on_time_and_named():
    offset_km = np.arange(-15, 15.1, 0.25)
    water_s, rock_s = np.hypot(offset_km, 3) / 1.5, 2.6 + np.abs(offset_km) / 5
    traces = pulses([(water_s, 5), (rock_s, (np.abs(offset_km) > 2)[:, None])], 10, 0.005, 14)
    picks = rf.pick_first_breaks(rf.Gather(traces, 0.005, offset_km, source_z_km=0.01, receiver_z_km=3.01))
    assert outside.hits(picks.time_s, np.minimum(water_s, rock_s), 0.03).mean() > 0.95
    assert set(picks.phase[water_s < rock_s - 0.05]) == {"Pw"} and set(picks.phase[water_s > rock_s + 0.1]) == {"P"}


def test_wet_ground_on_land_is_not_the_sea():
    offset_km = 0.005 * np.arange(1, 49)
    gather = rf.Gather(pulses([(offset_km / 1.5, 1)], 60, 0.0005, 0.4), 0.0005, offset_km)
    picks = rf.pick_first_breaks(gather)
    assert picks.ok.mean() > 0.9 and set(picks.phase) == {"P"}


def test_the_water_wave_of_the_synthetic_margin_is_named(data):
    files = sorted((data / "line_margin").glob("*.sgy"))
    truth = np.array([row["phase"] for path in files for row in outside.rows(path.with_suffix(".truth.csv"))])
    picks = rf.pick_line(rf.read_gathers(files))
    named, true = picks.phase[picks.ok] == "Pw", truth[picks.ok] == "Pw"
    assert named[true].mean() > 0.95 and true[named].mean() > 0.9


def shear_blow(sign, p_amplitude):
    offset_km = 0.002 * np.arange(2, 38)
    shear_s = np.minimum(offset_km / 0.18, 0.04 + offset_km / 0.4)
    traces = pulses([(shear_s, sign)], 40, 0.0005, 0.5, seed=sign + 1)
    traces += pulses([(shear_s / 2.5, p_amplitude)], 70, 0.0005, 0.5, noise=0)
    return rf.Gather(traces, 0.0005, offset_km, file=f"{sign}"), shear_s


def test_the_shear_wave_is_picked_behind_its_precursor():
    gather, shear_s = shear_blow(1, 0.25)
    picks = rf.pick_first_breaks(gather, wave="S")
    assert outside.hits(picks.time_s, shear_s, 0.4 / 40).mean() > 0.9 and set(picks.phase) == {"S"}
    assert np.nanmedian(np.abs(picks.time_s - shear_s)) < 0.002
    assert outside.hits(rf.pick_first_breaks(gather).time_s, shear_s / 2.5, 0.005).mean() > 0.9


@pytest.mark.parametrize("p_amplitude", [0.8, 2])
def test_opposite_blows_take_away_a_strong_precursor(p_amplitude):
    (left, shear_s), (right, _) = shear_blow(1, p_amplitude), shear_blow(-1, p_amplitude)
    picks = rf.pick_line([left, right], wave="S")
    assert outside.hits(picks.time_s, np.tile(shear_s, 2), 0.005).mean() > 0.95


def test_an_unknown_wave_is_refused(gather):
    with pytest.raises(rf.InputError, match="choose P or S"):
        rf.pick_first_breaks(gather, wave="Love")


def test_the_curve_does_not_run_off_into_noise():
    crust, gathers = examples.synthetic_line()
    for gather in gathers[3:5]:
        picks, origin = rf.pick_first_breaks(gather), (gather.source_x_km[0], gather.source_z_km[0])
        true_s = crust.times(origin, gather.receiver_x_km, gather.receiver_z_km, np.full(len(gather), int(Wave.FIRST)))
        assert np.nanmax(np.abs(picks.time_s - true_s)) < 0.6 and picks.ok.mean() > 0.85


def test_offsets_that_leave_no_trace_are_named():
    picks = rf.pick_first_breaks(examples.synthetic_hammer_spread()[0], offset_km=(5, 50))
    assert not picks.ok.any() and "which are in km" in picks.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_in_a_faint_arrival_does_not_lead_to_the_loud_wave_behind(seed):
    offset_km = np.linspace(8, 13, 36)
    first_s, shown = 3 + offset_km / 6, np.abs(np.arange(36) - 18) > 7
    traces = pulses([(first_s, 0.2 * shown[:, None]), (first_s + 4, 5)], 10, 0.01, 25, seed=seed)
    picks = rf.pick_first_breaks(rf.Gather(traces, 0.01, offset_km))
    assert outside.hits(picks.time_s, first_s, 0.05)[shown].mean() > 0.8
    assert not (picks.time_s > first_s + 1).any()


def test_the_picture_of_high_pitched_noise_is_no_louder_at_its_start():
    band = signal.butter(4, (0.2, 0.5), "bandpass", output="sos")
    traces = signal.sosfilt(band, np.random.default_rng(0).normal(size=(32, 2500)))[:, 500:]
    spread, _ = live_spread(rf.Gather(traces, 0.01, np.linspace(20, 25, 32)))
    band_levels = picture(spread, Strip.whole_record(spread), shear=False)[:6]
    assert np.median(band_levels[..., :20], axis=1).max() < 0.5
