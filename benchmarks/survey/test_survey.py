"""Whole synthetic surveys of 10 lines, 120 traces a shot, from the command to the report."""

import resource
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import refrac_fast as rf
from benchmarks.processes import measure
from refrac_fast.ensembles.workers import one_blas_thread
from tests import outside
from tests.surveys import write_survey


def run(folder, lines, shots, jobs, one_file=False):
    name = f"{shots}-{jobs}"
    plan = write_survey(folder / f"in{name}", lines, shots, traces=120, distinct=2, one_file=one_file)
    taken = measure("-m", "refrac_fast", "survey", plan, "-o", folder / name, "--jobs", jobs)
    shutil.rmtree(plan.parent)
    assert len((folder / name / "summary.csv").read_text().splitlines()) == 1 + lines * shots
    return taken


def test_two_cores(report, tmp_path):
    (one, _), (two, _) = (run(tmp_path, 10, 20, jobs) for jobs in (1, 2))
    report("survey of 200 shots, two cores / one", one / two, 1.8, note=f"{two:.0f} s against {one:.0f} s")


def test_two_threads_on_shots(data, report, seconds):
    gathers = [gather for gather, _ in outside.picked_gathers("crustal_fullwave")] * 6

    def process(threads):
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            return [result.sides for result in pool.map(rf.process_shot, gathers)]

    # In turns, since a shared machine's second core comes and goes. Processes, with no GIL, show what it can give.
    with one_blas_thread(), ProcessPoolExecutor(2, get_context("spawn")) as pool:
        ways = (lambda: process(1), lambda: process(2), lambda: list(pool.map(rf.process_shot, gathers)))
        one, two, apart = np.min([[seconds(way, 1) for way in ways] for _ in range(8)], axis=0)
    report("process_shot, two threads / one", one / two, 1.8, note=f"{1000 * one / len(gathers):.0f} ms a shot on one")
    report("process_shot, two processes / one", one / apart)
    assert [sides[0].moho_depth_km for sides in process(2)[:6]] == [
        rf.process_shot(gather).sides[0].moho_depth_km for gather in gathers[:6]
    ]


def processor_seconds(*arguments):
    """Of the whole command, with its start."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    measure("-m", "refrac_fast", *arguments)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


@pytest.mark.parametrize("command", ["survey", "run"])
def test_the_cost_of_figures(report, tmp_path, command):
    """A survey draws each side for its report, and `run` draws a PNG of each."""
    plan = write_survey(tmp_path / "in", 1, 50, traces=120, distinct=2)
    inputs = [plan] if command == "survey" else sorted(plan.parent.glob("*.sgy"))
    times = [
        processor_seconds(command, *inputs, "-o", tmp_path / str(turn), "--jobs", 1, *flags)
        for turn, flags in enumerate([[], ["--no-plots"]] * 3)
    ]
    drawn, plain = min(times[::2]), min(times[1::2])
    note = f"{drawn:.1f} s against {plain:.1f} s of processor time"
    report(f"{command} of 50 shots, with figures / without", drawn / plain, most=1.5, note=note)
    assert len(list(tmp_path.glob("0/*.png"))) == 50 * (command == "run")


@pytest.mark.parametrize(("layout", "lines", "most"), [("ten lines", 10, 1000), ("one file", 1, 500)])
def test_ten_times_the_shots(report, tmp_path, layout, lines, most):
    few, many = (run(tmp_path, lines, shots // lines, 2, one_file=lines == 1) for shots in (most // 10, most))
    report(f"survey, {layout}: time of {most} shots over a tenth", many[0] / few[0], most=11, note=f"{many[0]:.0f} s")
    report(
        f"survey, {layout}: memory of {most} shots over a tenth", many[1] / few[1], most=1.2, note=f"{many[1]:.0f} MB"
    )
