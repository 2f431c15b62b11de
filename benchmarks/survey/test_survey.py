"""Whole synthetic surveys of 10 lines, 120 traces a shot, from the command to the report."""

import shutil

import pytest

from benchmarks.processes import measure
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


@pytest.mark.parametrize(("layout", "lines", "most"), [("ten lines", 10, 1000), ("one file", 1, 500)])
def test_ten_times_the_shots(report, tmp_path, layout, lines, most):
    few, many = (run(tmp_path, lines, shots // lines, 2, one_file=lines == 1) for shots in (most // 10, most))
    report(f"survey, {layout}: time of {most} shots over a tenth", many[0] / few[0], most=11, note=f"{many[0]:.0f} s")
    report(
        f"survey, {layout}: memory of {most} shots over a tenth", many[1] / few[1], most=1.2, note=f"{many[1]:.0f} MB"
    )
