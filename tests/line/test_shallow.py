"""Spreads too short for the Moho."""

import json

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast import examples
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import lines, outside


@pytest.fixture(scope="module")
def hammer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hammer")
    for gather in examples.synthetic_hammer_spread()[::3]:
        (folder / f"{gather.shot}.sgy").write_bytes(segy_bytes([gather], "synthetic"))
    return folder


@pytest.mark.parametrize("number", range(3))
def test_the_refractor_is_the_top_of_the_bedrock(number):
    line = lines.random_spread(number)
    crust = rf.invert_line(line.picks, line.surface, 0)
    score = line.refractor_score(crust)
    assert crust.moho_z_km is None and not crust.warnings and score["error"] < 0.2 and score["holds"] > 0.7


def test_a_chosen_velocity_lies_deeper_if_faster_and_is_undetermined_beyond_the_rays():
    line = lines.random_spread(0)
    middle = rf.invert_line(line.picks, line.surface, 0).refractor
    slower, beyond = (
        rf.invert_line(line.picks, line.surface, 0, refractor_km_s=km_s) for km_s in (0.8 * middle.velocity_km_s, 8.0)
    )
    assert slower.refractor.chosen and np.nanmax(slower.refractor.z_km - middle.z_km) < 0
    assert np.isnan(beyond.refractor.z_km).all() and "no ray meets" in beyond.warnings[0]
    with pytest.raises(rf.InputError, match="1500m/s"):
        rf.invert_line(line.picks, refractor_km_s=1500)


def test_the_layers_intervals_hold_flat_ground():
    rng, offset_km, held = np.random.default_rng(0), np.arange(1, 49) * 0.002, []
    for _ in range(40):
        model = rf.LayeredModel([rng.uniform(0.003, 0.01)], np.cumprod([rng.uniform(0.3, 0.7), rng.uniform(2, 4)]))
        time_s = rf.travel_times(model, offset_km) + rng.normal(0, 0.0005, 48)
        (side,) = rf.process_shot(rf.Picks(offset_km, time_s, sigma_s=0.0005)).sides
        found = side.layer_velocity_km_s[0], side.layer_velocity_km_s[-1], side.layer_depth_km[-1]
        true = *model.velocity_km_s, *model.thickness_km
        held += [
            each.low < value < each.high and each.sigma < 0.5 * value for each, value in zip(found, true, strict=True)
        ]
    assert np.mean(held) > 0.9


def test_uniform_ground_has_no_refractor():
    picks = lines.random_spread(0).picks.replace(source_z_km=0.0, receiver_z_km=0.0)
    crust = rf.invert_line(picks.replace(time_s=np.abs(picks.offset_km) / 1.5), seeds=0)
    assert crust.refractor is None and "no step in velocity" in crust.warnings[0]


@pytest.mark.parametrize("command", [("run",), ("line", "--seeds", 0)], ids=lambda command: command[0])
def test_raw_files_give_layers_and_a_section_in_metres(command, hammer, refrac, tmp_path):
    done = refrac(*command, hammer, "-o", tmp_path, "--no-plots")
    assert done.status == 0 and "RMS (ms)" in done.out and "m/s (m)" in done.out and "Moho" not in done.out + done.err
    assert {side["status"] for side in json.loads((tmp_path / "result.json").read_text())["shots"]} == {"layers"}
    depths_km = [float(row["depth_km"]) for row in outside.rows(tmp_path / "refractor.csv") if row["depth_km"]]
    assert 0.004 < np.median(depths_km) < 0.012 and len(outside.rows(tmp_path / "layers.csv")) >= 8


def test_a_survey_of_a_short_spread(hammer, refrac, tmp_path):
    plan = f'[[line]]\nname = "A"\nfiles = ["{hammer}/*.sgy"]\nseeds = 0\nrefractor_km_s = "1200 m/s"\n'
    (tmp_path / "s.toml").write_text(plan)
    done = refrac("survey", tmp_path / "s.toml", "-o", tmp_path / "out", "--no-plots")
    assert done.status == 0 and "refractor" in done.out
    assert json.loads((tmp_path / "out" / "A" / "result.json").read_text())["crust"]["refractor_km_s"] == 1.2
    assert "Layers (m/s)" in (tmp_path / "out" / "report.html").read_text()


def test_real_seg2_files_give_the_section_of_their_analysts_picks(data):
    folder = data / "shallow_refrapy"
    ours = rf.process_line(sorted(folder.glob("*.dat")), 0, refractor_km_s=1.0)
    theirs = rf.invert_line(folder / "field_example_02.sgt", seeds=0, refractor_km_s=1.0)
    depths_km = [np.nanmedian(each.refractor.z_km - each.surface_z_km) for each in (ours, theirs)]
    assert depths_km[0] == pytest.approx(depths_km[1], rel=0.2)


def test_a_short_spread_at_sea_is_not_listed_as_layers(refrac, tmp_path):
    offset_km = np.arange(4.0, 14, 0.25)
    ends = {"source_x_km": -offset_km, "source_z_km": 0.01, "receiver_z_km": 1.0}
    rf.write_picks(rf.Picks(offset_km, 0.8 + offset_km / 5.5, sigma_s=0.02, **ends), tmp_path / "sea.csv")
    done = refrac("run", tmp_path / "sea.csv", "--no-plots", "-o", tmp_path / "out")
    assert done.status == 0 and "no_model" in done.out and "depths of their tops" not in done.out
