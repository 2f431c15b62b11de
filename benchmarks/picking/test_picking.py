"""The picker's speed and scores beside ObsPy's."""

from collections import defaultdict
from dataclasses import astuple
from itertools import product

import numpy as np
import pytest
from scipy import signal

import refrac_fast as rf
from benchmarks import peers
from refrac_fast.synthetic.gathers.recording import KINDS, random_gather, random_misfire
from tests import outside, samples

# The frequency in Hz around which ObsPy's filter is tuned.
CENTRE_HZ = {"crustal_fullwave": 5, "obs_gulf_of_california": 8, "shallow_refrapy": 70, "shallow_pyrefra": 70}


@pytest.mark.parametrize(("function", "least"), [(rf.pick_first_breaks, (8, 6)), (rf.process_shot, (3, 2))])
def test_speed_beside_obspy(data, race, function, least):
    """least: with AVX-512, and without."""
    gathers = [gather for gather, _ in outside.picked_gathers("crustal_fullwave")]
    # ObsPy filters in place, so each of its five rounds gets streams of its own.
    rounds = [[peers.as_stream(gather) for gather in gathers] for _ in range(5)]
    assert race(
        f"{function.__name__} / ObsPy's filter and pk_baer",
        lambda: [function(gather) for gather in gathers],
        lambda: [peers.baer(trace, 20) for stream in rounds.pop() for trace in peers.filtered(stream, (2, 12))],
        least[rf.kernels.SIMD_PATH != "avx512"],
        peer_rounds=5,
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CENTRE_HZ)
def test_scores_beside_obspy(data, report, name):
    gathers, references = zip(*outside.picked_gathers(name), strict=True)
    centre, best = CENTRE_HZ[name], {}

    def score(times):
        return 100 * outside.hits(np.concatenate(times), np.concatenate(references), outside.TOLERANCE_S[name]).mean()

    for low, high in ((0.4, 2.4), (0.2, 5)):
        streams = [peers.filtered(peers.as_stream(gather), (low * centre, high * centre)) for gather in gathers]
        for picker, threshold in product((peers.baer, peers.sta_lta_aic, peers.aic), (2, 4, 7, 11)):
            times = [
                gather.start_s
                + gather.dt_s
                * np.array([picker(trace, round(1 / (centre * gather.dt_s)), threshold) for trace in stream])
                for gather, stream in zip(gathers, streams, strict=True)
            ]
            best[picker.__name__] = max(best.get(picker.__name__, 0), score(times))
    note = ", ".join(f"{key} {value:.0f}" for key, value in best.items())
    report(f"{name}, ObsPy's best score, %", max(best.values()), note=note)
    assert max(best.values()) > 0


def report_marks(report, name, marks, least_score=None):
    report(f"{name}, score, %", marks.score, least_score)
    report(f"{name}, gross picks, %", marks.gross, most=2)
    report(
        f"{name}, within two sigma, %", marks.within_two_sigma, 90, note=f"median sigma {marks.sigma:.2f} tolerances"
    )
    if np.isfinite(marks.dead):
        report(f"{name}, dead traces picked, %", marks.dead, most=3)
    assert marks.score > 0


@pytest.mark.parametrize("name", outside.TOLERANCE_S)
def test_marks(data, report, name):
    report_marks(report, name, outside.marks(name), outside.WANTED_SCORE.get(name))


def test_pn_on_sparse_sections(report):
    """On synthetic sections whose Pn is clear: the share of the farthest 15 traces picked within 0.1 s."""
    offset_km, hits = np.linspace(6, 240, 40), []
    for seed in range(60):
        crust = rf.LayeredModel([14, 14 + seed % 3], [6, 6.6, 8.1], [6.2, 6.9])
        traces = rf.synthetic_gather(crust, offset_km, frequency_hz=5, dt_s=0.02, noise=0.03, seed=seed).traces
        traces = traces + 0.01 * np.random.default_rng(seed).standard_normal(traces.shape, np.float32)
        time_s = rf.pick_first_breaks(rf.Gather(traces, 0.02, offset_km)).time_s
        hits.append(outside.hits(time_s, rf.travel_times(crust, offset_km), 0.1)[-15:])
    report("sparse sections, Pn picked, %", 100 * np.mean(hits))
    assert np.any(hits)


def poorer(gather, reference_s, tolerance_s):
    """The gather as a smaller or a noisier survey would have recorded it, each time with its reference."""

    def part(rows=slice(None), traces=gather.traces):
        ends = {name: getattr(gather, name)[rows] for name in ("start_s", "source_z_km", "receiver_z_km")}
        return rf.Gather(traces[rows], gather.dt_s, gather.offset_km[rows], **ends), reference_s[rows]

    onset, tolerance = (reference_s - gather.start_s) / gather.dt_s, tolerance_s / gather.dt_s
    known = np.flatnonzero(onset >= 0)
    peaks = [np.ptp(gather.traces[k, int(onset[k]) : int(onset[k] + 4 * tolerance)]) / 2 for k in known]
    noise = np.random.default_rng(0).normal(size=gather.traces.shape)
    noise = signal.lfilter(*signal.butter(2, min(2 / tolerance, 0.9)), noise)
    yield "as they are", part()
    yield "every other trace", part(slice(1, None, 2))
    yield "half of the spread", part(slice(len(gather) // 2))
    yield "half of the spread", part(slice(len(gather) // 2, None))
    yield "a short record", part(traces=gather.traces[:, : int(np.nanmax(onset) + 25 * tolerance)])
    yield "more noise", part(traces=gather.traces + noise / noise.std() * np.quantile(peaks, 0.25) / 8)


def test_marks_on_poorer_copies(data, report):
    """Each gather is picked alone, and the marks are means over the real sets."""
    marks = defaultdict(list)
    for name in outside.REAL:
        found, tolerance_s = defaultdict(list), outside.TOLERANCE_S[name]
        for gather, reference_s in outside.picked_gathers(name):
            for change, (copy, own_s) in poorer(gather, reference_s, tolerance_s):
                found[change].append((rf.pick_first_breaks(copy), own_s))
        for change, pairs in found.items():
            picks, references = zip(*pairs, strict=True)
            picks = rf.Picks.concatenate(picks)
            marks[change].append(
                astuple(outside.Marks.of(picks, np.concatenate(references), tolerance_s, np.full(len(picks), False)))
            )
    for change, each in marks.items():
        report_marks(report, f"real sets, {change}", outside.Marks(*np.mean(each, axis=0)))


@pytest.mark.parametrize("kind", KINDS)
def test_marks_on_random_gathers(report, kind):
    """On seeds that the fitting never draws. The tolerance is 0.4 periods, as on most of the real sets."""
    known = [random_gather(seed, kind=kind) for seed in range(1000, 1150)]
    picks = rf.Picks.concatenate([rf.pick_first_breaks(k.gather, wave="S" if kind == "shear" else "P") for k in known])
    onset_s, period_s, snr, live = (
        np.concatenate([getattr(each, name) for each in known]) for name in ("onset_s", "period_s", "snr", "live")
    )
    for label, chosen in (("all traces", live), ("peak over 5 times the noise", snr > 5)):
        marks = outside.Marks.of(picks, np.where(chosen, onset_s, np.nan), 0.4 * period_s, ~live)
        report_marks(report, f"random {kind}, {label}", marks)


def noise_ahead(gather, reference_s, tolerance_s):
    """The later half of the picked traces, cut off before any of their arrivals; None if little is left."""
    onset = (reference_s - 3 * tolerance_s - gather.start_s) / gather.dt_s
    rows = np.flatnonzero(onset >= np.nanmedian(onset))
    if len(rows) < 6 or (length := int(onset[rows].min())) <= 64:
        return None
    return rf.Gather(gather.traces[rows, :length], gather.dt_s, gather.offset_km[rows], start_s=gather.start_s[rows])


def test_picks_on_noise_alone(data, report):
    real = [
        noise_ahead(*pair, outside.TOLERANCE_S[name]) for name in outside.REAL for pair in outside.picked_gathers(name)
    ]
    random = [random_misfire(seed, (6, 12, 24, 48)[seed % 4]).gather for seed in range(1000, 1300)]
    for label, gathers in (("real noise", list(filter(None, real))), ("random misfires", random)):
        picked = np.concatenate([rf.pick_first_breaks(gather).ok for gather in gathers])
        report(f"{label}, traces picked, %", 100 * picked.mean(), most=3, note=f"{len(gathers)} gathers")
        assert picked.mean() < 0.5


@pytest.mark.parametrize("more", ["traces", "samples"])
def test_scaling(report, seconds, more):
    small = samples.section(np.linspace(2, 240, 120))
    large = (
        samples.section(np.linspace(2, 240, 1200)) if more == "traces" else samples.section(small.offset_km, dt_s=0.002)
    )
    first, second = (seconds(lambda gather=gather: rf.process_shot(gather)) for gather in (small, large))
    report(f"process_shot, time for ten times the {more}", second / first, most=12)
    assert rf.process_shot(large).sides[0].status == "ok"
