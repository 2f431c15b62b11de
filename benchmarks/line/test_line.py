"""A line's Moho against the truth, its bands on random crusts, and its speed against tomo2d's stated cost."""

import cProfile
import json
import pstats
from functools import partial
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import refrac_fast as rf
from benchmarks.processes import measure
from refrac_fast.ensembles.workers import one_blas_thread
from refrac_fast.tomography.hung import rays
from refrac_fast.tomography.hung.members import draw_members
from tests import lines

# One hand-tuned tomo2d model of a margin costs about this many factored second-order solves on 401 × 401 nodes.
TOMO2D_SOLVES = 4500
# Arithmetic operations on one vertex in one step of src_cy/tomography/bending.pxd, counted in the source.
BENDING_FLOPS = 125
# For each line: the most RMS error and band width in km, and the most RMS residual in s.
TARGETS = {
    "line_land": (0.35, 2.1, None),
    "line_margin": (0.2, 1.2, None),
    "line_obs": (2, None, 0.09),
    "picks_rayinvr": (1, None, 0.07),
}


@pytest.fixture
def baseline_s(seconds):
    import eikonalfm

    velocity = np.linspace(2, 8, 401)[:, None] * np.ones(401)
    return TOMO2D_SOLVES * seconds(lambda: eikonalfm.factored_fast_marching(velocity, (0, 200), (0.1, 0.5), 2), 10)


def command(folder, inputs, *options):
    """Seconds and MB of the whole command on one core, and its result.json."""
    arguments = "line", *inputs, "-o", folder / "out", "--jobs", 1, "--no-plots", *options
    return *measure("-m", "refrac_fast", *arguments), json.loads((folder / "out" / "result.json").read_text())


def report_score(report, name, score, rms_km, width_km):
    report(f"{name}: Moho RMS, km", score["rms_km"], most=rms_km)
    report(f"{name}: band holds, %", 100 * score["holds"], 85 if width_km else None)
    report(f"{name}: band's width, km", score["width_km"], most=width_km)


@pytest.mark.parametrize("name", TARGETS)
def test_outside_lines(data, report, name):
    line, (rms_km, width_km, residual_s) = lines.outside_line(name), TARGETS[name]
    crust = rf.invert_line(line.picks, line.surface, jobs=-1)
    report_score(report, name, line.score(crust), rms_km, width_km)
    report(f"{name}: RMS residual, s", crust.rms_s, most=residual_s, note=f"{crust.accepted} members fit")
    assert crust.converged


def test_bands_on_random_crusts(report):
    """The constants of the band were fitted on the crusts numbered from 5000."""
    scores = []
    for line in map(lines.random_line, range(100)):
        scores.append(line.score(rf.invert_line(line.picks, line.surface, jobs=-1)))
    rms_km, holds, width_km = ([score[key] for score in scores] for key in ("rms_km", "holds", "width_km"))
    report(
        "100 random crusts: band holds, %", 100 * np.mean(holds), 90, 98, f"median width {np.median(width_km):.2f} km"
    )
    report("100 random crusts: median Moho RMS, km", np.median(rms_km), note=f"worst {max(rms_km):.2f}")
    assert len(scores) == 100


@pytest.mark.parametrize(("name", "rms_km", "width_km"), [("line_land", 0.7, 4.2), ("line_margin", 0.4, 2.4)])
def test_outside_sections(data, baseline_s, report, tmp_path, name, rms_km, width_km):
    taken_s, memory, _ = command(tmp_path, sorted((data / name).glob("*.sgy")))
    moho, picks = lines.table(tmp_path / "out" / "moho.csv"), rf.read_picks(tmp_path / "out" / "picks.csv")
    crust = SimpleNamespace(
        x_km=moho["x_km"], moho_z_km=moho["moho_z_km"], moho_low_km=moho["low_km"], moho_high_km=moho["high_km"]
    )
    line = lines.outside_line(name)
    report_score(report, f"{name}, sections", line.score(crust), rms_km, width_km)
    named = picks.replace(shot=np.char.replace(picks.file, ".sgy", ""))
    report(f"{name}, sections: first arrivals named right, %", 100 * named_right(line, named), 95)
    note = f"{taken_s:.0f} s, {memory:.0f} MB, {np.sum(picks.phase == 'PmP')} PmP"
    report(f"{name}, sections / one tomo2d model", baseline_s / taken_s, 1, note=note)
    assert picks.ok.any()


def named_right(line, picks):
    """The share of the traces whose first arrival is Pg or Pn that have a pick of that name."""
    first = line.picks[line.picks.phase != "PmP"]
    return np.mean(list(lines.true_rows(picks[picks.ok], first))[1] == first.phase)


def test_random_sections(report):
    """The search for PmP was developed on the lines numbered from 5000."""
    scores, named, false = [], [], 0
    for number in range(12):
        line, gathers = lines.random_sections(number)
        crust = rf.process_line(gathers, jobs=-1)
        scores.append(line.score(crust))
        named.append(named_right(line, crust.picks))
        false += np.sum(rf.process_line(lines.random_sections(number, reflection=0)[1], 0).picks.phase == "PmP")
    rms_km, holds, width_km = ([score[key] for score in scores] for key in ("rms_km", "holds", "width_km"))
    report("12 random lines, sections: median Moho RMS, km", np.median(rms_km), note=f"worst {max(rms_km):.2f}")
    report("12 random lines, sections: band holds, %", 100 * np.mean(holds), 85, note=f"{np.median(width_km):.2f} km")
    report("12 random lines, sections: first arrivals named right, %", 100 * np.mean(named), 95)
    report("the same without a reflection: PmP picks", false, most=0)
    assert len(scores) == 12


def test_random_hammer_spreads(report):
    """The band was developed on the spreads numbered from 5000."""
    scores = [
        line.refractor_score(rf.invert_line(line.picks, line.surface, jobs=-1))
        for line in map(lines.random_spread, range(20))
    ]
    report("20 random hammer spreads: median error, % of depth", 100 * np.median([each["error"] for each in scores]))
    report("20 random hammer spreads: band holds, %", 100 * np.mean([each["holds"] for each in scores]))
    assert len(scores) == 20


def test_speed_beside_tomo2d(data, baseline_s, report, tmp_path):
    rf.write_picks(lines.outside_line("line_margin").picks, tmp_path / "picks.csv")
    inputs = tmp_path / "picks.csv", "--surface", data / "line_margin" / "surface.csv"
    best_s = min(command(tmp_path, inputs, "--seeds", 0)[0] for _ in range(3))
    report(
        "refrac line, the best model / tomo2d",
        baseline_s / best_s,
        30,
        note=f"{best_s:.2f} s against {baseline_s:.0f} s",
    )
    taken_s, _, result = command(tmp_path, inputs, "--seeds", 1000)
    report("refrac line, 1,000 members / one tomo2d model", baseline_s / taken_s, 1, note=f"{taken_s:.0f} s")
    report("refrac line, members of 1,000 that fit", result["accepted"], 900)
    assert result["converged"]


def test_where_the_time_goes(data, report, seconds):
    line, profile = lines.outside_line("line_margin"), cProfile.Profile()
    fit = profile.runcall(rf.invert_line, line.picks, line.surface)._fit
    stats = pstats.Stats(profile)
    tracing_s = sum(row[3] for (path, _, name), row in stats.stats.items() if path == rays.__file__ and name == "rays")
    report("invert_line, 200 members: share in the tracing kernel", tracing_s / stats.total_tt)

    medium, arrivals = rays.Medium(fit.problem.mesh, fit.model), fit.problem.arrivals

    def with_steps(count):
        with mock.patch.object(rays, "BENDING_STEPS", count):
            return seconds(lambda: medium.times(arrivals), 20)

    # Every ray takes its first two steps.
    none_s, two_s, all_s = map(with_steps, (0, 2, rays.BENDING_STEPS))
    square = np.ones((1500, 1500))
    peak = 2 * 1500**3 / seconds(lambda: square @ square, 5)
    ours = 2 * BENDING_FLOPS * medium.rays(arrivals).starts[-1] / (two_s - none_s)
    report("tracing: share in bending", 1 - none_s / all_s)
    report(
        "bending, share of the rate of BLAS dgemm", ours / peak, note=f"{ours / 1e9:.1f} of {peak / 1e9:.1f} GFLOP/s"
    )
    assert fit.converged


def test_two_threads_on_members(data, report, seconds):
    line = lines.outside_line("line_margin")
    fit = rf.invert_line(line.picks, line.surface, 0)._fit
    with one_blas_thread():
        # In turns, since the speed of a shared machine drifts.
        times = [[seconds(partial(draw_members, [fit], 100, 0, jobs), 1) for jobs in (1, 2)] for _ in range(6)]
    one, two = np.min(times, axis=0)
    report("a line's members, two threads / one", one / two, 1.8, note=f"{10 * one:.0f} ms a member on one")
    assert fit.converged


def test_growth(data, report, seconds, tmp_path):
    folder = data / "line_obs"
    taken_s, memory, result = command(tmp_path, [folder / "picks.csv", "--surface", folder / "surface.csv"])
    report("refrac line, 19,508 real picks, MB", memory, most=2000, note=f"{taken_s:.0f} s")
    line = lines.outside_line("line_obs")
    few, many = (
        seconds(lambda p=picks: rf.invert_line(p, line.surface, 0), 2) for picks in (line.picks[::10], line.picks)
    )
    report("invert_line, time for ten times the picks", many / few, most=10)
    assert result["accepted"]
