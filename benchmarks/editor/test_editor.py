"""The editor's frame time at 5,000 traces, and how many wrong picks a few anchors mend."""

import csv
import time

import numpy as np
import psutil
import pytest

import refrac_fast as rf
from refrac_fast.cli.edit import open_editor
from refrac_fast.editor.edits import FIRST
from refrac_fast.io.reading import Reading
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import samples
from tests.editor.browser import chromium, serving, tab_on  # noqa: F401 (a fixture)

# Pans to and fro. A frame's work is the script's time; its interval also has the browser's painting and waiting.
FRAMES = """
    const { redrawMoving } = await load("plot.js");
    const nextFrame = () => new Promise(requestAnimationFrame);
    const [work, intervals] = [[], []];
    for (let frame = 0, last = performance.now(); frame < 90; frame++) {
        let begun;
        requestAnimationFrame(() => (begun = performance.now()));
        view.pan(frame % 20 < 10 ? 3 : -3, frame % 2 ? 2 : -2);
        redrawMoving();
        await nextFrame();
        const now = performance.now();
        work.push(now - begun);
        intervals.push(now - last);
        last = now;
    }
    return [work, intervals];
"""


def processor_seconds():
    """Of the server, which is this process, and of the browser."""
    root = psutil.Process()
    return sum(sum(each.cpu_times()[:2]) for each in (root, *root.children(recursive=True)))


def test_frames_at_5000_traces(chromium, tmp_path, report):  # noqa: F811
    gather = samples.section(np.linspace(0.05, 250, 5000), dt_s=0.0125)
    (tmp_path / "big.sgy").write_bytes(segy_bytes([gather], "synthetic"))
    size = "{} × {}".format(*gather.traces.shape)
    with open_editor([tmp_path / "big.sgy"], tmp_path / "picks.csv", None, Reading()) as api, serving(api) as server:
        started, before = time.perf_counter(), processor_seconds()
        with tab_on(chromium, server.address, 1600, 900) as tab:
            note = f"processor {processor_seconds() - before:.2f} s"
            report(f"editor, {size}: first picture (s)", time.perf_counter() - started, note=note)
            tab.script("while (state.gather.filtered.includes(0)) await new Promise(requestAnimationFrame);")
            for style in ("image", "wiggles"):
                tab.page.select_option("#style", style)
                tab.settle()
                before = processor_seconds()
                work, intervals = tab.script(FRAMES)
                used_ms = 1000 * (processor_seconds() - before) / len(work)
                note = f"95 % under {np.quantile(intervals, 0.95):.0f} ms; script {np.median(work):.1f} ms"
                report(f"editor, {size}: frame of {style} (ms)", np.median(intervals), most=33.4, note=note)
                report(f"editor, {size}: processor time for it (ms)", used_ms, most=33.4)
            started, before = time.perf_counter(), processor_seconds()
            tab.click(3000, rf.travel_times(samples.CRUST, gather.offset_km[3000]))
            note = f"processor {processor_seconds() - before:.2f} s"
            report(f"editor, {size}: anchor (s)", time.perf_counter() - started, note=note)
            assert tab.picks()[3000]["origin"] == "manual"


def longest_run(wrong):
    edges = np.flatnonzero(np.diff(np.r_[0, wrong, 0]))
    return max(zip(edges[::2], edges[1::2], strict=True), key=lambda run: run[1] - run[0])


@pytest.mark.parametrize(
    ("folder", "pattern", "tolerance_s", "reduced"),
    [
        ("obs_gulf_of_california", "*.segy", 0.05, 7.0),
        ("shallow_refrapy", "*.dat", 0.003, None),
        ("shallow_geostack", "*.sgy", 0.005, None),
        ("obs_ecuador", "*.sgy", 0.08, 7.0),
        ("shallow_soda_lake", "*.sgy", 0.005, None),
    ],
)
def test_three_anchors_a_shot(folder, pattern, tolerance_s, reduced, data, tmp_path, report):
    """Each click is the reference's time, in the middle of the longest run of wrong or missing picks."""
    with (data / folder / "reference.csv").open() as stream:
        reference = [row for row in csv.DictReader(stream) if row.get("phase") != "PmP" and row["time_s"]]
    sections, right = sorted((data / folder).glob(pattern)), np.zeros(4)
    with open_editor(sections, tmp_path / "picks.csv", None, Reading(reduced_by_km_s=reduced)) as api:
        for number, spread in enumerate(api.session.spreads):
            own = [row for row in reference if row["file"] == spread.file]
            known = {spread.index_of(int(row["trace"]), 0): float(row["time_s"]) for row in own}
            indices = [index for index in spread.along_line.tolist() if index in known]
            for clicks in range(4):
                picked = api.session.shots[number].curves().get(FIRST, [np.full(len(spread), np.nan)])[0]
                wrong = ~(np.abs(picked[indices] - [known[index] for index in indices]) <= tolerance_s)
                right[clicks] += (~wrong).sum()
                if wrong.any() and clicks < 3:
                    index = indices[sum(longest_run(wrong)) // 2]
                    api.edit(number, {"action": "anchor", "phase": "P", "times": [[index, known[index]]]})
    scores = 100 * right / len(reference)
    note = "after 0, 1 and 2: " + ", ".join(f"{score:.1f}" for score in scores[:3])
    report(f"editor, {folder}: right after 3 anchors a shot (%)", scores[3], note=note)
