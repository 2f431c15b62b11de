"""The page in headless Chromium, worked with the mouse and the keys."""

import numpy as np
import pytest
from scipy import signal

import refrac_fast as rf
from refrac_fast.cli.edit import open_editor
from refrac_fast.io.reading import Reading
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import samples
from tests.editor.browser import serving, tab_on

# A click lands on a whole pixel, which in the opening view is about this long.
PIXEL_S = 0.02


@pytest.fixture
def tab(chromium, editor, picks_file):
    """On the west shot, whose far picks are a second late and partly missing."""
    picks = rf.read_picks(picks_file)
    late = (picks.file == "west.sgy") & (picks.trace > 45)
    time_s = np.where(late & (picks.trace % 4 == 2), np.nan, picks.time_s + late)
    rf.write_picks(picks.replace(time_s=time_s), picks_file)
    with editor() as api, serving(api) as server, tab_on(chromium, server.address) as tab:
        yield tab


def picture(tab):
    return tab.page.evaluate("document.getElementById('section').toDataURL()")


def test_load_move_anchor_undo_save_reload(tab, picks_file):
    assert tab.text("shots").startswith("west.sgy") and "unpicked" in tab.text("shots")
    loaded = tab.picks()
    tab.press("p")
    tab.drag((10, loaded[10]["time"]), (10, loaded[10]["time"] + 0.3))
    moved = tab.picks()
    assert f"{loaded[10]['time']:.3f}" not in tab.text("readout")
    assert moved[10]["time"] == pytest.approx(loaded[10]["time"] + 0.3, abs=PIXEL_S) and moved[11] == loaded[11]

    right_s = rf.travel_times(samples.CRUST, np.arange(4.0, 241, 4))
    tab.press("a")
    tab.click(52, right_s[52])
    mended = tab.picks()
    assert [mended[index]["time"] for index in range(45, 60)] == pytest.approx(right_s[45:], abs=0.1)
    assert (mended[52]["origin"], mended[53]["origin"]) == ("manual", "tracked")
    tab.press("Control+z")
    assert tab.picks() == moved
    tab.press("Control+Shift+z")
    tab.page.reload()
    tab.settle()
    assert tab.picks() == mended and "not saved" in tab.text("unsaved")

    tab.press("Control+s")
    assert tab.text("unsaved") == "Saved" and rf.read_picks(picks_file).time_s[52] == mended[52]["time"]
    tab.page.reload()
    tab.settle()
    assert tab.picks() == mended


def test_runs_are_set_relabelled_moved_and_deleted(tab):
    tab.press("4")
    tab.drag((20, 15.2), (26, 18.7))
    run = tab.picks("PmP")
    assert [run[index]["time"] for index in sorted(run)] == pytest.approx(np.linspace(15.2, 18.7, 7), abs=0.05)
    tab.press("s")
    tab.drag((19, 15.2), (27, 18.7))
    tab.press("ArrowUp")
    assert tab.picks("PmP")[23]["time"] == pytest.approx(run[23]["time"] + 0.02)
    tab.fill("phase", "R1")
    tab.press("l")
    assert set(tab.picks("R1")) == set(run) and not tab.picks("PmP")
    tab.drag((19, 15.2), (27, 18.7), button="right")
    tab.click(5, tab.picks()[5]["time"], button="right")
    assert not tab.picks("R1") and 5 not in tab.picks() and 23 in tab.picks("P")
    tab.press("n")
    assert tab.script("return state.number") == 1
    tab.press("Control+z")
    assert tab.script("return state.number") == 0 and 5 in tab.picks()


def test_each_control_changes_the_picture_and_no_pick(tab):
    seen, picks = [picture(tab)], tab.picks()
    tab.page.mouse.move(700, 400)
    for change in (
        lambda: tab.press("w"),
        lambda: tab.press("+"),
        lambda: tab.fill("high", 4),
        lambda: tab.fill("reduction", 8),
        lambda: tab.page.select_option("#scaling", "agc"),
        lambda: tab.page.mouse.wheel(0, -300),
        lambda: tab.drag((30, picks[30]["time"]), (33, picks[33]["time"]), button="middle"),
    ):
        change()
        tab.settle()
        assert picture(tab) not in seen
        seen.append(picture(tab))
    assert tab.picks() == picks

    trace = np.r_[0, np.random.default_rng(0).normal(size=400), np.zeros(200)]
    filtered = tab.script(
        "const trace = Float32Array.from(argument);"
        "(await load('filters.js')).bandPass(trace, 0.01, { low: 3, high: 12 }); return [...trace];",
        trace.tolist(),
    )
    low_cut, high_cut = signal.butter(4, 3, "high", fs=100, output="sos"), signal.butter(4, 12, fs=100, output="sos")
    forwards = signal.sosfilt(high_cut, signal.sosfilt(low_cut, trace))
    assert filtered == pytest.approx(signal.sosfilt(high_cut, forwards[::-1])[::-1], abs=1e-4)


def test_a_change_on_disk_is_offered_for_merging(tab, picks_file):
    tab.press("p")
    tab.click(10, 7.5)
    picks = rf.read_picks(picks_file)
    rf.write_picks(picks.replace(time_s=np.where(picks.trace == 2, 1.5, picks.time_s)), picks_file)
    tab.press("Control+s")
    assert "changed on disk" in tab.text("message")
    tab.page.click("#merge")
    tab.settle()
    assert rf.read_picks(picks_file).time_s[[1, 10]] == pytest.approx([1.5, 7.5], abs=PIXEL_S)
    assert tab.page.is_hidden("#conflict") and tab.picks()[1]["time"] == 1.5


def test_a_shallow_shot_is_in_metres_its_spike_in_place_and_its_name_text(chromium, tmp_path):
    traces = np.zeros((24, 400), np.float32)
    traces[:, 200] = 1
    path, name = tmp_path / "<img src=x>.sgy", "<b>S</b>"
    path.write_bytes(segy_bytes([rf.Gather(traces, 0.0005, 0.002 * np.arange(1, 25), start_s=-0.02)], "synthetic"))
    (tmp_path / "picks.csv").write_text(f"offset_m,time_s,phase\n2,0.04,{name}\n48,0.1,{name}\n")
    editor = open_editor([path], tmp_path / "picks.csv", None, Reading())
    with editor as api, serving(api) as server, tab_on(chromium, server.address) as tab:
        assert path.name in tab.text("shots") and tab.text("legend") == name and not tab.page.locator("img").count()
        tab.fill("reduction", 2000)
        tab.press("w")
        tab.page.mouse.move(*tab.pixel(11, 0.08))
        assert "offset 24.00 m" in tab.text("readout") and "ms" in tab.text("readout")
        assert tab.script("return view.slowness") == 0.5
        darkest_s = tab.script(
            """const column = view.pixel(11, 0)[0];
            const context = document.getElementById("section").getContext("2d");
            const { data } = context.getImageData(column, 0, 1, view.height);
            const rows = [...Array(view.height).keys()].filter((row) => data[4 * row] === 0);
            return view.timeAt(11, (rows[0] + rows.at(-1) + 1) / 2);"""
        )
        assert darkest_s == pytest.approx(0.08, abs=0.0002)
