"""Whether one shot's intervals hold where the crust changes along the line, and whether PmP is PmP."""

import json

import numpy as np
import pytest

import refrac_fast as rf
from benchmarks.processes import measure
from refrac_fast.synthetic.crusts import KINDS, random_crust
from refrac_fast.synthetic.line_picks import noisy_picks, random_spreads
from tests import lines, outside, uneven

# The two models of the real line differ by 1.9 km, so their mean is good to about this.
SLACK_KM = {"line_land": 0.0, "line_margin": 0.0, "line_obs": 1.0}
# Other seeds served in development.
SEEDS = range(9000, 9045)


def describe(scores):
    error, width, held = scores.T
    if not len(error):
        return "none"
    spread = f"RMS {np.sqrt(np.mean(error**2)):.1f} km, worst {np.abs(error).max():.1f}"
    return f"{held.sum():.0f} of {len(held)} hold, {spread}, median width {np.median(width):.1f}"


def report_scores(report, name, sides, ends, count):
    report(f"{name}: sides with a Moho, %", 100 * len(sides) / count, 45, note=f"of {count}")
    report(f"{name}: their intervals that hold, %", 100 * sides[:, 2].mean(), 85, note=describe(sides))
    report(f"{name}: pairs", len(ends) / 2, note=describe(ends))


def scores_of(found, line, slack_km):
    """From result.json, as `uneven.moho_scores` gives them."""

    def row(x_km, z):
        true_km = np.interp(x_km, *line.moho.T)
        return z["value"] - true_km, z["high"] - z["low"], z["low"] - slack_km <= true_km <= z["high"] + slack_km

    sides = [row(side["moho_x_km"], side["moho_z_km"]) for side in found["shots"] if side["moho_z_km"]]
    ends = [
        row(*end)
        for pair in found["reversed_pairs"]
        for end in zip(pair["source_x_km"], pair["moho_z_km"], strict=True)
    ]
    return np.reshape(sides, (-1, 3)), np.reshape(ends, (-1, 3))


def test_the_three_lines_by_default(data, report, tmp_path):
    """`refrac run` on the sections, with no options. The real line has no sections, so it gives its picks."""
    scores, sides = [], []
    for name, slack_km in SLACK_KM.items():
        inputs = sorted((data / name).glob("*.sgy")) or [data / name / "picks.csv"]
        measure("-m", "refrac_fast", "run", *inputs, "-o", tmp_path / name, "--no-plots", "--jobs", 1)
        found = json.loads((tmp_path / name / "result.json").read_text())
        scores.append(scores_of(found, lines.outside_line(name), slack_km))
        sides += found["shots"]
        report(f"{name} by default: sides", len(found["shots"]), note="; pairs' ends: ".join(map(describe, scores[-1])))
    report_scores(report, "three lines by default", *map(np.concatenate, zip(*scores, strict=True)), len(sides))
    blamed = sum("timing or offset error" in warning for side in sides for warning in side["warnings"])
    report("three lines by default: sound clocks called wrong", blamed, most=0)
    assert sides


def test_the_three_lines_from_exact_picks_and_their_surfaces(data, report):
    scores, count = [], 0
    for name, slack_km in SLACK_KM.items():
        line = lines.outside_line(name)
        results = [rf.process_shot(shot, surface=line.surface) for shot in line.picks.by_shot()]
        scores.append(uneven.moho_scores(results, lambda x, line=line: np.interp(x, *line.moho.T), slack_km))
        count += (own := sum(len(result.sides) for result in results))
        report(f"{name} from picks: sides", own, note="; pairs' ends: ".join(map(describe, scores[-1])))
    sides, ends = map(np.concatenate, zip(*scores, strict=True))
    report_scores(report, "three lines from picks", sides, ends, count)
    assert len(sides)


@pytest.fixture(scope="module")
def experiments():
    """Each crust with three of its gathers."""
    found = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        crust = random_crust(rng, KINDS[seed % 3])
        spreads = random_spreads(rng, crust, dense=False)
        found.append((crust, [spreads[k] for k in rng.choice(len(spreads), 3, replace=False)]))
    return found


@pytest.mark.parametrize("source", ["picks", "unnamed first arrivals", "sections"])
def test_random_crusts(experiments, report, source):
    rng, scores, count = np.random.default_rng(0), [], 0
    for crust, spreads in experiments:
        if source == "sections":
            shots = [uneven.section(rng, crust, spread) for spread in spreads]
        else:
            picks = noisy_picks(rng, crust, spreads)
            shots = (picks if source == "picks" else picks[picks.phase != "PmP"].replace(phase="P")).by_shot()
        results = [rf.process_shot(shot, surface=crust.surface) for shot in shots]
        scores.append(uneven.moho_scores(results, crust.moho_km))
        count += sum(len(result.sides) for result in results)
    sides, ends = map(np.concatenate, zip(*scores, strict=True))
    report(f"random crusts, {source}: intervals that hold, %", 100 * sides[:, 2].mean(), 85, note=describe(sides))
    report(f"random crusts, {source}: sides with a Moho", len(sides), note=f"of {count}; pairs' ends: {describe(ends)}")
    assert len(sides)


def test_sections_without_pmp(experiments, report):
    rng, picked = np.random.default_rng(0), []
    for crust, spreads in experiments:
        picks = rf.process_shot(uneven.section(rng, crust, spreads[0], pmp=False), surface=crust.surface).picks
        picked.append("PmP" in picks.phase)
    report("sections with multiples and no PmP that get PmP picks", sum(picked), most=0, note=f"of {len(picked)}")
    assert picked


def test_pmp_in_the_gulf_of_california(data, report):
    time_s, reference_s, on_multiple = uneven.gulf_pmp()
    picked = np.isfinite(time_s)
    for tolerance_s in (0.05, 0.15):
        note = f"of {np.isfinite(reference_s).sum()}; median difference {np.nanmedian(time_s - reference_s):.3f} s"
        report(
            f"Gulf of California, reference PmP within {tolerance_s} s",
            outside.hits(time_s, reference_s, tolerance_s).sum(),
            note=note,
        )
    report("Gulf of California, PmP picks on the water multiple", on_multiple.sum(), most=0, note=f"of {picked.sum()}")
    assert picked.any()
