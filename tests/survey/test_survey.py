import json
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from html.parser import HTMLParser

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.io.reading import Reading
from refrac_fast.survey.plan import read_plan
from refrac_fast.survey.store import locked
from tests import outside, samples
from tests.surveys import write_survey

COMMAND = [sys.executable, "-m", "refrac_fast"]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def records(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/shots/line[0-9]*.json")}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The plan, and the folder of a run with one job."""
    folder = tmp_path_factory.mktemp("survey")
    plan = write_survey(folder / "in", lines=2, shots=3, distinct=2)
    subprocess.run([*COMMAND, "survey", plan, "-o", folder / "out", "--jobs", "1"], check=True, capture_output=True)
    return plan, folder / "out"


@pytest.fixture
def copied(undisturbed, tmp_path):
    plan, output = undisturbed
    return shutil.copytree(plan.parent, tmp_path / "in") / plan.name, shutil.copytree(output, tmp_path / "out")


@pytest.fixture
def start():
    """Starts processes in groups of their own, and ends those groups afterwards."""

    def end(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def started(*command, **options):
        process = subprocess.Popen(
            list(map(str, command)), start_new_session=True, text=True, **{"stderr": subprocess.DEVNULL} | options
        )
        stack.callback(end, process)
        return process

    with ExitStack() as stack:
        yield started


def test_the_outputs(undisturbed):
    _, output = undisturbed
    rows = outside.rows(output / "summary.csv")
    assert [float(row["moho_depth_km"]) for row in rows] == pytest.approx([28] * 3 + [29] * 3, abs=1)
    line = json.loads((output / "L1" / "result.json").read_text())
    assert (
        len(line["shots"]) == 3
        and [abs(pair["moho_dip_deg"]["value"]) < 0.3 for pair in line["reversed_pairs"]] == [True] * 2
    )
    assert len(rf.read_picks(output / "L1" / "picks.csv").by_shot()) == 3
    assert all(json.loads(content) for name, content in contents(output).items() if "shots" in name)


def test_a_line_gives_what_run_gives(undisturbed, refrac, tmp_path):
    plan, output = undisturbed
    refrac("run", *sorted(plan.parent.glob("line0*")), "-o", tmp_path, "--no-plots")
    ours, theirs = (json.loads((folder / "result.json").read_text()) for folder in (output / "L0", tmp_path))
    assert (ours["shots"], ours["reversed_pairs"]) == (theirs["shots"], theirs["reversed_pairs"])


@pytest.mark.parametrize("options", [("--jobs", 2), ("--jobs", 2, "--threads")])
def test_processes_and_threads_give_the_same(undisturbed, refrac, tmp_path, options):
    assert refrac("survey", undisturbed[0], "-o", tmp_path, *options).status == 0
    assert contents(tmp_path) == contents(undisturbed[1])


def test_a_rerun_does_only_what_changed(copied, refrac):
    plan, output = copied
    assert "0 shots processed and 6 kept" in refrac("survey", plan, "-o", output).out
    next(iter(records(output))).write_text("{ damaged")
    assert "1 shots processed" in refrac("survey", plan, "-o", output).out
    plan.write_text(plan.read_text() + 'prior = "rift"\nambiguity = true\nambiguity_seeds = 20\n')
    assert "3 shots processed" in refrac("survey", plan, "-o", output).out
    assert [bool(row["ambiguity"]) for row in outside.rows(output / "summary.csv")] == [False] * 3 + [True] * 3


def test_a_corrupt_shot_is_recorded_and_a_rerun_mends_it(undisturbed, copied, refrac):
    plan, output = copied
    shutil.rmtree(output / "L0")
    victim = plan.parent / "line0_0001.sgy"
    whole = victim.read_bytes()
    victim.write_bytes(whole[:-100])
    done = refrac("survey", plan, "-o", output)
    assert done.status == 3 and "line0_0001.sgy" in done.err and "truncated" in done.err
    assert [row["status"] for row in outside.rows(output / "summary.csv")].count("ok") == 5
    victim.write_bytes(whole)
    assert "1 shots processed" in refrac("survey", plan, "-o", output).out
    assert contents(output) == contents(undisturbed[1])


def test_a_killed_run_loses_nothing_and_resumes(undisturbed, refrac, start, tmp_path):
    plan, reference = undisturbed
    finished = {}
    for moment in (
        lambda: (tmp_path / ".lock").exists(),
        lambda: len(records(tmp_path)) >= 2,
        lambda: any(tmp_path.glob("*/shots/pair*")),
    ):
        process = start(*COMMAND, "survey", plan, "-o", tmp_path, "--jobs", 1)
        wait_until(moment)
        process.kill()
        process.wait()
        assert finished.items() <= records(tmp_path).items()
        finished = records(tmp_path)
    assert refrac("survey", plan, "-o", tmp_path).status == 0
    assert finished == records(tmp_path) and contents(tmp_path) == contents(reference)


def test_ctrl_c_says_how_to_resume(undisturbed, start, tmp_path):
    process = start(
        *COMMAND,
        "survey",
        undisturbed[0],
        "-o",
        tmp_path,
        "--jobs",
        2,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: records(tmp_path))
    os.killpg(process.pid, signal.SIGINT)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "again to resume" in message and "Traceback" not in message


def test_an_output_that_cannot_be_written_loses_nothing(undisturbed, copied, refrac, start):
    plan, output = copied
    lost = min(records(output))
    lost.unlink()
    before = records(output)
    full = start(
        *COMMAND,
        "survey",
        plan,
        "-o",
        output,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert "cannot be written" in full.communicate()[1] and full.returncode == 2 and records(output) == before
    assert refrac("survey", plan, "-o", output).status == 0 and contents(output) == contents(undisturbed[1])


def test_a_second_run_into_the_folder_is_refused(undisturbed, refrac, tmp_path):
    with locked(tmp_path):
        done = refrac("survey", undisturbed[0], "-o", tmp_path)
    assert done.status == 2 and "another survey is running" in done.err


def test_edited_picks_are_used_and_never_overwritten(copied, refrac):
    plan, output = copied
    picks = rf.read_picks(output / "L0" / "picks.csv")
    chosen = (picks.file == "line0_0002.sgy") & (picks.phase == "PmP")
    rf.write_picks(picks.replace(time_s=picks.time_s + 0.25 * chosen), output / "L0" / "picks.csv")
    edited = (output / "L0" / "picks.csv").read_bytes()
    assert "1 shots processed" in refrac("survey", plan, "-o", output).out
    assert "6 shots processed" in refrac("survey", plan, "-o", output, "--seed", 1).out
    assert (output / "L0" / "picks.csv").read_bytes() == edited
    used = rf.read_picks(output / "L0" / "picks_used.csv")
    assert set(picks.time_s[chosen].round(5) + 0.25) <= set((used.time_s - 0.25).round(5) + 0.25)


def test_dask_gives_the_same_even_if_a_worker_is_killed(undisturbed, refrac, start, tmp_path):
    pytest.importorskip("distributed")
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    start(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    wait_until(
        lambda: (tmp_path / "scheduler.json").exists() and (tmp_path / "scheduler.json").read_text().endswith("}")
    )
    address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
    workers = [
        start(*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        for _ in range(2)
    ]
    process = start(*COMMAND, "survey", undisturbed[0], "-o", tmp_path / "out", "--scheduler", address)
    wait_until(lambda: records(tmp_path / "out"))
    workers[0].kill()
    assert process.wait(timeout=120) == 0 and contents(tmp_path / "out") == contents(undisturbed[1])

    rf.write_picks(samples.cruz_picks(), tmp_path / "p.csv")
    for name, options in (("far", ("--scheduler", address)), ("near", ("--jobs", 1))):
        assert (
            refrac("invert", tmp_path / "p.csv", "-o", tmp_path / name, "--seeds", 200, "--no-plots", *options).status
            == 0
        )
    assert contents(tmp_path / "far") == contents(tmp_path / "near")


def test_an_unreachable_scheduler_is_named(undisturbed, refrac, tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        done = refrac(
            "survey", undisturbed[0], "-o", tmp_path / "out", "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}"
        )
    assert done.status == 2 and "Dask" in done.err and not (tmp_path / "out").exists()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_hostile_names_stay_text_and_inside_the_folder(refrac, tmp_path):
    names = ["<script>alert(1)</script><b>", "=cmd()", "../x"]
    picks = samples.crustal_picks(samples.CRUST, np.random.default_rng(0))
    odd = rf.Picks([5], [1], phase="</script><b>", shot="../../y")
    rf.write_picks(rf.Picks.concatenate([picks.replace(shot="../../y"), odd]).replace(file="=<b>"), tmp_path / "p.csv")
    (tmp_path / "s.toml").write_text("".join(f'[[line]]\nname = "{name}"\nfiles = "p.csv"\n' for name in names))
    assert refrac("survey", tmp_path / "s.toml", "-o", tmp_path / "deep" / "out").status == 0
    assert all(name.startswith("deep/out/") for name in set(contents(tmp_path)) - {"p.csv", "s.toml"})
    page = Page((tmp_path / "deep" / "out" / "report.html").read_text())
    assert "b" not in page.tags and all(name in page.text for name in names)
    rows = outside.rows(tmp_path / "deep" / "out" / "summary.csv")
    assert (rows[1]["line"], rows[1]["file"]) == ("'=cmd()", "'=<b>")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("[defaults]\n", "no lines"),
        ('[[line]]\nname = "a"\nfile = "s.toml"', "did you mean files"),
        ('[[line]]\nname = "a"\nfiles = ["*.sgy"]', "nothing matches"),
        ('[[line]]\nname = "a"\nfiles = ["*.csv"]\nprior = "moon"', "line 'a': there is no prior"),
        ('[[line]]\nname = "a"\nfiles = ["*.csv"]\n[[line]]\nname = "A"\nfiles = ["*.csv"]', "is taken"),
    ],
)
def test_a_bad_plan_is_explained(tmp_path, text, cause):
    (tmp_path / "p.csv").touch()
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(rf.InputError, match=cause):
        read_plan(tmp_path / "s.toml", tmp_path / "out", Reading())
