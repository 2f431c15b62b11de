"""The picker's speed and scores beside ObsPy's."""

from itertools import product

import numpy as np
import pytest

import refrac_fast as rf
from benchmarks import peers
from tests import outside, samples

# Each set's target score, and the frequency in Hz around which ObsPy's filter is tuned.
SETS = {
    "crustal_fullwave": (95, 5),
    "obs_gulf_of_california": (80, 8),
    "shallow_refrapy": (80, 70),
    "shallow_pyrefra": (85, 70),
}


@pytest.mark.parametrize(("function", "least"), [(rf.pick_first_breaks, 5), (rf.process_shot, 1)])
def test_speed_beside_obspy(data, race, function, least):
    gathers = [gather for gather, _ in outside.picked_gathers("crustal_fullwave")]
    # ObsPy filters in place, so each of its three rounds gets streams of its own.
    rounds = [[peers.as_stream(gather) for gather in gathers] for _ in range(3)]
    assert race(
        f"{function.__name__} / ObsPy's filter and pk_baer",
        lambda: [function(gather) for gather in gathers],
        lambda: [peers.baer(trace, 20) for stream in rounds.pop() for trace in peers.filtered(stream, (2, 12))],
        least,
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SETS)
def test_scores_beside_obspy(data, report, name):
    gathers, references = zip(*outside.picked_gathers(name), strict=True)
    (least, centre), best = SETS[name], {}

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
    ours = score([rf.pick_first_breaks(gather).time_s for gather in gathers])
    report(
        f"score on {name}, %",
        ours,
        least,
        note="ObsPy: " + ", ".join(f"{key} {value:.0f}" for key, value in best.items()),
    )
    assert ours > 0


def test_sigmas_and_dead_traces(data, report):
    found = [(rf.pick_first_breaks(gather), truth) for gather, truth in outside.picked_gathers("crustal_fullwave")]
    picks, truth = rf.Picks.concatenate([part for part, _ in found]), np.concatenate([part for _, part in found])
    ratio = np.abs(picks.time_s - truth) / picks.sigma_s
    report(
        "crustal_fullwave, worst section, %",
        min(100 * outside.hits(part.time_s, true, 0.1).mean() for part, true in found),
        85,
    )
    report("crustal_fullwave, picks within two sigma, %", 100 * np.mean(ratio[np.isfinite(ratio)] < 2), 90, 99)
    report("crustal_fullwave, dead traces picked, %", 100 * picks.ok[np.isnan(truth)].mean(), most=5)
    assert picks.ok.any()


@pytest.mark.parametrize("more", ["traces", "samples"])
def test_scaling(report, seconds, more):
    small = samples.section(np.linspace(2, 240, 120))
    large = (
        samples.section(np.linspace(2, 240, 1200)) if more == "traces" else samples.section(small.offset_km, dt_s=0.002)
    )
    first, second = (seconds(lambda gather=gather: rf.process_shot(gather)) for gather in (small, large))
    report(f"process_shot, time for ten times the {more}", second / first, most=12)
    assert rf.process_shot(large).sides[0].status == "ok"
