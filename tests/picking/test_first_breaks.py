import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import refrac_fast as rf
from refrac_fast.picking.first_breaks.picker import find_breaks
from refrac_fast.synthetic.gathers.recording import random_misfire
from tests import outside, samples


def errors(picks, model=samples.CRUST):
    return picks.time_s - rf.travel_times(model, picks.offset_km)


def test_picks_lie_on_the_ray_times_on_both_sides():
    picks = rf.pick_first_breaks(samples.section(np.arange(-240.0, 241, 4)[np.arange(121) != 60]))
    assert np.mean(np.abs(errors(picks)) < 0.06) > 0.95 and (picks.sigma_s[picks.ok] < 0.12).all()


def test_picks_do_not_cut_the_corner_at_a_crossover():
    model = rf.LayeredModel([30], [6, 8.1])
    offset_km = rf.crossover_distances(model) + 5 * np.arange(-20.0, 21)
    gathers = [rf.synthetic_gather(model, offset_km, noise=0.01, seed=seed) for seed in range(4)]
    assert np.min([errors(rf.pick_first_breaks(gather), model)[17:24] for gather in gathers]) > -0.06


def test_a_hammer_spread_needs_no_other_options():
    model = rf.LayeredModel([0.005], [0.5, 1.8])
    gather = rf.synthetic_gather(model, np.arange(1, 49) * 0.002, frequency_hz=80, dt_s=0.00025, noise=0.02)
    assert np.mean(np.abs(errors(rf.pick_first_breaks(gather), model)) < 0.003) > 0.9


@pytest.mark.parametrize("scale", [1e-12, 1e12, -1])
def test_scale_and_polarity_do_not_matter(gather, scale):
    scaled = samples.with_traces(gather, gather.traces.astype(float) * scale)
    np.testing.assert_allclose(rf.pick_first_breaks(scaled).time_s, rf.pick_first_breaks(gather).time_s, atol=1e-7)


def test_shuffled_traces_and_twin_receivers_give_the_same_picks():
    gather = samples.section(np.r_[np.arange(4.0, 241, 4), 100, 200])
    order = np.random.default_rng(0).permutation(len(gather))
    shuffled = rf.Gather(gather.traces[order], gather.dt_s, gather.offset_km[order])
    np.testing.assert_array_equal(rf.pick_first_breaks(shuffled).time_s, rf.pick_first_breaks(gather).time_s[order])


def test_bad_traces_get_a_pick_or_a_reason(gather):
    traces, rng = gather.traces.copy(), np.random.default_rng(0)
    traces[5], traces[6], traces[7, 10:] = 3.0, np.nan, np.nan
    traces[8] = rng.standard_normal(traces.shape[1])
    traces[12] = np.clip(traces[12], -0.5, 0.5)
    traces[15] *= -1
    traces[18, 100:200], traces[19, :150] = np.nan, 0
    traces[20:30, 300] += 1e3
    traces[32] += 2 * np.sin(np.arange(traces.shape[1]) * 2.5)
    picks = rf.pick_first_breaks(samples.with_traces(gather, traces))
    assert picks.status[5:9].tolist() == ["dead", "dead", "too_short", "no_arrival"]
    assert np.abs(errors(picks)[9:35]).max() < 0.1


def test_an_onset_on_or_before_the_first_sample_is_not_invented():
    gather = samples.section(np.arange(4.0, 120, 4), phases=("Pg",))
    first = np.ceil(rf.travel_times(samples.CRUST, gather.offset_km) / gather.dt_s).astype(int)
    traces = np.array([trace[k : k + 200] for trace, k in zip(gather.traces, first, strict=True)])
    picks = rf.pick_first_breaks(samples.with_traces(gather, traces, start_s=first * gather.dt_s))
    assert not (np.abs(errors(picks)) > 0.15).any()


def test_a_record_that_ends_early_leaves_the_far_traces_unpicked(gather):
    picks = rf.pick_first_breaks(samples.with_traces(gather, gather.traces[:, :1000]))
    assert picks.ok[:26].all() and not picks.ok[30:].any() and np.nanmax(np.abs(errors(picks))) < 0.06


def test_a_step_of_topography_is_followed(gather):
    step = np.where(gather.offset_km > 100, 0.3, 0)
    picks = rf.pick_first_breaks(samples.with_traces(gather, gather.traces, start_s=step))
    assert np.mean(np.abs(errors(picks) - step) < 0.07) > 0.93


def test_the_triggers_pulse_is_not_an_arrival(gather):
    traces = gather.traces.copy()
    traces[10:, :6] += 200 * np.sin(np.arange(6) * 1.5)
    assert np.mean(np.abs(errors(rf.pick_first_breaks(samples.with_traces(gather, traces)))) < 0.07) > 0.93


@pytest.mark.parametrize("error_s", [-0.2, 0.3])
def test_a_wrong_clock_is_named_and_moves_the_picks_with_it(error_s):
    model = rf.LayeredModel([0.005], [0.5, 1.8])
    gather = rf.synthetic_gather(model, np.arange(1, 49) * 0.002, frequency_hz=80, dt_s=0.00025, noise=0.02)
    breaks = find_breaks(samples.with_traces(gather, gather.traces, start_s=error_s))
    assert outside.hits(breaks.time_s - error_s, rf.travel_times(model, gather.offset_km), 0.003).mean() > 0.9
    assert breaks.shot_s == pytest.approx(error_s, abs=0.01)


def test_a_louder_second_blow_is_no_trigger_error():
    model = rf.LayeredModel([0.005], [0.5, 1.8])
    gather = rf.synthetic_gather(model, np.arange(1, 49) * 0.002, frequency_hz=80, dt_s=0.00025, noise=0.02)
    traces = np.hstack([gather.traces, 3 * gather.traces])
    picks = rf.pick_first_breaks(samples.with_traces(gather, traces))
    assert np.mean(np.abs(errors(picks, model)) < 0.003) > 0.9 and not picks.warnings


@pytest.mark.parametrize("seed", range(12))
def test_noise_alone_gives_no_picks(seed):
    rng = np.random.default_rng(seed)
    count = [12, 60, 200][seed % 3]
    noise = signal.lfilter([1], [1, -0.9 * (seed % 2)], rng.standard_normal((count, 3000)))
    noise[rng.integers(count, size=count), rng.integers(3000, size=count)] += 40
    (side,) = (result := rf.process_shot(rf.Gather(noise, 0.01, np.linspace(2, 200, count)))).sides
    assert not result.picks.ok.any() and side.status == "no_model" and "noise" in side.warnings[0]


def test_misfires_with_rain_and_bursts_are_seldom_picked():
    picks = rf.Picks.concatenate([rf.pick_first_breaks(random_misfire(seed, 24).gather) for seed in range(60)])
    assert picks.ok.mean() < 0.04


@settings(max_examples=40)
@given(
    st.integers(1, 14),
    st.integers(1, 300),
    st.sampled_from([1e-5, 0.01, 5.0]),
    st.integers(0, 10**6),
    st.sampled_from(["track", "threshold"]),
)
def test_any_small_gather_gets_a_row_a_trace(count, length, dt, seed, picker):
    rng = np.random.default_rng(seed)
    traces = rng.standard_normal((count, length)) * np.where(
        np.arange(length) > rng.integers(length), 50, rng.integers(2)
    )
    traces[rng.random(traces.shape) < rng.choice([0, 0.3])] = rng.choice([np.nan, np.inf, 0, 1e300])
    gather = rf.Gather(
        traces,
        dt,
        np.r_[1, rng.integers(-3, 4, count - 1)] * rng.choice([1e-3, 30]),
        start_s=rng.choice([0, -1, 9]),
    )
    picks = rf.pick_first_breaks(gather, picker=picker)
    assert len(picks) == count and (picks.sigma_s[picks.ok] > 0).all()
    assert rf.process_shot(gather).sides


def test_the_published_rule_picks_clear_traces_and_passes_over_spikes(gather):
    traces = gather.traces.copy()
    traces[5:25, 60] += 100
    picks = rf.pick_first_breaks(samples.with_traces(gather, traces), picker="threshold")
    assert np.mean(np.abs(errors(picks)[:25]) < 0.1) > 0.8


def test_limits_are_kept(gather):
    picks = rf.pick_first_breaks(gather, offset_km=(50, 150), band_hz=(2, 10))
    inside = (gather.offset_km >= 50) & (gather.offset_km <= 150)
    assert set(picks.status[~inside]) == {"excluded"} and np.abs(errors(picks)[inside]).max() < 0.1
    with pytest.raises(rf.InputError, match="lower first"):
        rf.pick_first_breaks(gather, band_hz=(10, 2))


def test_true_anchors_on_pg_do_not_hide_pn():
    gather = samples.section(noise=0.06)
    anchors = rf.Picks([40, 100], rf.travel_times(samples.CRUST, [40, 100]))
    assert np.mean(np.abs(errors(rf.pick_first_breaks(gather, anchors=anchors))) < 0.1) > 0.95


def test_a_velocity_limit_or_a_few_anchors_keep_the_picks_off_a_false_arrival(gather):
    false = rf.synthetic_gather(
        rf.LayeredModel([30], [8.9, 13]),
        gather.offset_km,
        frequency_hz=5,
        dt_s=0.02,
        noise=0,
        phases=("Pg",),
    )
    traces = gather.traces.copy()
    traces[:, : false.traces.shape[1]] += 0.3 * false.traces
    both = samples.with_traces(gather, traces)
    assert np.nanmedian(errors(rf.pick_first_breaks(both))) < -1
    x = gather.offset_km[[3, 20, 38, 58]]
    anchors = rf.Picks(x, rf.travel_times(samples.CRUST, x))
    anchored = rf.pick_first_breaks(both, anchors=anchors)
    assert anchored.time_s[[3, 20, 38, 58]] == pytest.approx(anchors.time_s, abs=1e-9)
    for picks in (anchored, rf.pick_first_breaks(both, velocity_km_s=(5, 8.2))):
        assert np.mean(np.abs(errors(picks)) < 0.1) > 0.8


@pytest.mark.parametrize("name", outside.WANTED_SCORE)
def test_marks_on_the_outside_sets(data, name):
    """A point under each target, since other processors round differently."""
    marks = outside.marks(name)
    assert marks.score >= outside.WANTED_SCORE[name] - 1 and marks.gross <= 2
    assert marks.within_two_sigma >= 90 - 1


def test_full_wave_sigmas_hold_and_dead_traces_stay_unpicked(data):
    within, dead = [], []
    for gather, truth in outside.picked_gathers("crustal_fullwave"):
        picks = rf.pick_first_breaks(gather)
        assert outside.hits(picks.time_s, truth, 0.1).mean() >= 0.85
        within += list((np.abs(picks.time_s - truth) <= 2 * picks.sigma_s)[picks.ok & np.isfinite(truth)])
        dead += list(picks.ok[np.isnan(truth)])
    assert 0.9 <= np.mean(within) <= 0.99 and np.mean(dead) <= 0.05


def test_the_real_section_without_arrivals_gives_no_model(data):
    (side,) = rf.process_shot(rf.read_gathers(data / "sac_section")[0]).sides
    assert side.status == "no_model" and "no coherent first arrival" in side.warnings[-1]
