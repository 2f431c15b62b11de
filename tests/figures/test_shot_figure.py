"""The figure of a shot, read back from its pixels."""

import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageColor

import refrac_fast as rf
from refrac_fast.core.model import corners
from refrac_fast.figures import shot
from refrac_fast.figures.canvas import BLUE, GREEN, VERMILION
from refrac_fast.figures.raster.panel import Dots, Panel, ticks
from refrac_fast.figures.raster.sheet import Sheet
from tests import samples


def where(png, colour):
    """Which pixels have the colour."""
    return (np.asarray(Image.open(io.BytesIO(png)).convert("RGB")) == ImageColor.getrgb(colour)).all(axis=2)


@pytest.fixture
def written(monkeypatch):
    """Every text that is put on a sheet."""
    texts, write = [], Sheet.text

    def noted(sheet, words, *arguments):
        texts.append(words)
        write(sheet, words, *arguments)

    monkeypatch.setattr(Sheet, "text", noted)
    return texts


@pytest.mark.parametrize(
    ("limits", "labels"),
    [((0, 306), "0 50 100 150 200 250 300"), ((0.31, -0.1), "\N{MINUS SIGN}0.10"), ((6.21, 6.28), "6.21 6.22")],
)
def test_ticks_are_round(limits, labels):
    assert " ".join(ticks(limits, 9).values()).startswith(labels)


def test_a_point_is_drawn_at_its_ticks():
    sheet = Sheet(400, 300)
    panel = Panel(sheet, 80, 20, 300, 200, (0, 30), (8, 0))
    panel.plot([10], [2], Dots(BLUE))
    panel.axes("x", "y")
    rows, columns = np.nonzero(where(sheet.png(), BLUE))
    assert (columns.mean(), rows.mean()) == pytest.approx((179.5, 69.5))
    black = where(sheet.png(), "#000000")
    assert black[223, 179:181].any() and black[69:71, 76].any()


@pytest.mark.parametrize("traces", [60, 240], ids=["wiggles", "image"])
def test_the_phases_lie_in_their_order(traces, written):
    gather = samples.section(np.linspace(2, 240, traces))
    (png,) = shot.shot_pngs(rf.process_shot(gather), gather).values()
    section = np.s_[shot.TOP :, : shot.WIDTH - shot.SIDE_WIDTH - shot.GAP]
    pg, pmp, pn = (np.argwhere(where(png, colour)[section]).mean(axis=0) for colour in (BLUE, GREEN, VERMILION))
    assert pmp[0] < pg[0] and pg[1] < pn[1]
    assert {"Distance (km)", "Time - distance / 7 km/s (s)", "Moho depth (km)", "PmP picks"} <= set(written)


def test_a_short_spread_is_in_metres_and_milliseconds(written):
    x = np.arange(0.002, 0.1, 0.004)
    time_s = rf.travel_times(rf.LayeredModel([0.008], [0.5, 1.8]), x) + np.random.default_rng(0).normal(0, 3e-4, len(x))
    assert shot.shot_pngs(rf.process_shot(rf.Picks(x, time_s, sigma_s=3e-4)), None)
    assert {"Distance (m)", "Time (ms)", "P velocity (m/s)", "Depth (m)"} <= set(written)
    assert not any("km" in words for words in written)


@pytest.mark.parametrize(("offset_km", "time_s"), [([0], [0]), ([50], [np.nan]), ([-30, 1e5], [5, 1e9])])
def test_odd_picks_and_names_get_their_figures(offset_km, time_s, written):
    result = rf.process_shot(rf.Picks(offset_km, time_s, file="two\nlines $x$ " * 50))
    assert len(shot.shot_pngs(result, None)) == len(result.sides) and written[0].endswith("no model")


def test_the_band_is_of_the_samples_velocities():
    posterior, depth_km = rf.process_shot(samples.section(np.arange(4.0, 241, 4))).sides[0]._posterior, np.arange(50.0)
    profiles = zip(*corners(posterior.thickness_km, posterior.top_km_s, posterior.bottom_km_s), strict=True)
    wanted = [np.interp(depth_km, *profile) for profile in profiles]
    np.testing.assert_allclose(posterior.velocity_at(depth_km).T, wanted, atol=1e-4)


def test_matplotlib_is_not_imported():
    code = (
        "import sys, refrac_fast as rf; from refrac_fast.figures.shot import shot_pngs; "
        "assert shot_pngs(rf.process_shot(rf.Picks([30], [5])), None) and 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
