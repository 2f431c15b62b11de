"""No command loses a user's work, leaves stale results, or takes an absurd option in silence."""

import json

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.cli.common.outputs import publish
from refrac_fast.io.results.folder import LEDGER
from refrac_fast.io.results.result_json import result_bytes
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests.segy_files import segy


def results(command, *names, content=b"new"):
    return dict.fromkeys(names, content) | {"result.json": result_bytes(command, {}, 0, {})}


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.fixture
def spread(tmp_path):
    """Five shots into a spread of 100 m, over 5 m of slow ground; S is half as fast as P."""
    source, receiver = (x.ravel() for x in np.meshgrid(np.linspace(0, 0.1, 5), np.linspace(0.002, 0.098, 25)))
    time = rf.travel_times(rf.LayeredModel([0.005], [0.6, 2.0]), np.abs(receiver - source))
    p = rf.Picks(receiver - source, time, sigma_s=5e-4, source_x_km=source, shot=(40 * source).round().astype(int))
    rf.write_picks(rf.Picks.concatenate([p, p.replace(time_s=2 * time, phase="s")]), tmp_path / "spread.csv")
    return tmp_path / "spread.csv"


def test_an_edited_file_is_kept_every_time(tmp_path, capsys):
    publish(tmp_path, results("run", "picks.csv", content=b"old"))
    publish(tmp_path, results("run", "picks.csv"))
    assert listing(tmp_path) == {"picks.csv", "result.json"} and not capsys.readouterr().err
    for number in "12":
        (tmp_path / "picks.csv").write_text(number)
        publish(tmp_path, results("run", "picks.csv"))
        assert (tmp_path / "kept" / number / "picks.csv").read_text() == number
        assert "picks.csv: changed since" in capsys.readouterr().err


def test_earlier_results_go_and_inputs_and_other_files_stay(tmp_path):
    (tmp_path / "map.png").write_text("mine")
    publish(tmp_path, {"curve.csv": b"on its own"})
    publish(tmp_path, results("run", "picks.csv", "a.png", "b.png"))
    publish(tmp_path, results("run", "picks.csv", "a.png"))
    publish(tmp_path, results("tomo", "model.csv"), tmp_path / "picks.csv")
    kept = {"kept/1/a.png", "kept/1/result.json"}
    assert listing(tmp_path) == {"map.png", "curve.csv", "picks.csv", "model.csv", "result.json", *kept}


@pytest.mark.parametrize("ledger", ["", '{"files": {"../outside": {"command": "run"}, "x": 1}}'])
def test_a_folder_without_a_sound_ledger_loses_nothing(tmp_path, ledger):
    folder = tmp_path / "out"
    publish(folder, results("invert", "fit.png", "chosen_layers.toml", "notes.txt", content=b"old"))
    (folder / LEDGER).write_text(ledger)
    (tmp_path / "outside").write_text("mine")
    publish(folder, results("invert", "chosen_layers.toml"))
    assert listing(folder / "kept" / "1") == {"fit.png", "chosen_layers.toml"} and (folder / "notes.txt").exists()
    assert (tmp_path / "outside").exists()


def test_convert_keeps_a_file_that_is_in_its_way(refrac, spread, tmp_path):
    (tmp_path / "p.sgt").write_text("mine")
    done = refrac("convert", spread, tmp_path / "p.sgt")
    assert (tmp_path / "kept/1/p.sgt").read_text() == "mine" and "125 picks of S are left out" in done.err


def test_a_folder_that_cannot_be_written_is_found_before_the_input_is_read(refrac, tmp_path, monkeypatch):
    def refuse(**_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    for command in ("run", "invert", "tomo", "love"):
        assert "Read-only" in refrac(command, tmp_path / "absent.csv", "-o", tmp_path / "out").err


def test_a_survey_says_that_a_new_shift_misses_the_edited_picks(refrac, section_file, tmp_path):
    plan, picks = tmp_path / "s.toml", tmp_path / "out" / "A" / "picks.csv"

    def survey(shift):
        plan.write_text(f'[[line]]\nname = "A"\nfiles = ["line.sgy"]\npmp = "None"\ntime_shift_s = {shift}')
        return refrac("survey", plan, "-o", tmp_path / "out", "--no-plots", "--jobs", 1).err

    survey(0.1)
    rf.write_picks(rf.read_picks(picks)[1:], picks)
    assert not survey(0.1)
    picks.with_name("picks_used.csv").write_text("mine")
    said = survey(0.25)
    assert "time_shift_s = 0.25 is applied" in said and "date from time_shift_s = 0.1" in said
    assert "time_shift_s = 0.25 is applied" in (tmp_path / "out" / "summary.csv").read_text()
    assert (picks.parent / "kept/1/picks_used.csv").read_text() == "mine"


def test_a_survey_in_a_code_page_without_locks(refrac, spread, tmp_path, monkeypatch):
    def unsupported(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr("filelock.FileLock.acquire", unsupported)
    plan, line = tmp_path / "s.toml", '[[line]]\nname = "Север"\nfiles = ["spread.csv"]'
    plan.write_bytes(line.encode("cp1251"))
    assert "Windows-1252" in refrac("survey", plan, "-o", tmp_path / "out", "--no-plots", "--jobs", 1).err
    plan.write_text(f'[defaults]\nprior = "moon"\n{line}', "utf-8")
    assert "[defaults]: there is no prior" in refrac("survey", plan, "-o", tmp_path / "out").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("tomo", "--cell", 1, 1), "metres, give 0.001 0.001"),
        (("tomo", "--extent", 0, 100, 0, 30), "metres, give 0 0.1 0 0.03"),
        (("tomo", "--bootstrap", 100_000), "give 2 to 5000"),
        (("tomo", "--iterations", 100_000), "give 1 to 1000"),
        (("invert", "--tolerance", 2), "ms, give 0.002"),
        (("invert", "--time-shift", -20), "ms, give -0.02"),
        (("invert", "--wave", "Q"), "choose P or S"),
    ],
)
def test_an_absurd_option_is_refused(refrac, spread, tmp_path, arguments, message):
    done = refrac(*arguments, spread, "-o", tmp_path / "out")
    assert done.status == 2 and message in done.err


@pytest.fixture
def hammer_shot(tmp_path):
    ground = rf.LayeredModel([0.1], [1.2, 2.0])
    gather = rf.synthetic_gather(ground, 0.004 * np.arange(1, 25), frequency_hz=80, dt_s=0.0005)
    (tmp_path / "shot.sgy").write_bytes(segy_bytes([gather], "synthetic"))
    return tmp_path / "shot.sgy"


@pytest.mark.parametrize(
    ("limits", "meant"), [(("--offset", 5, 50), ("5m", "50m")), (("--velocity", 300, 3000), ("300m/s", "3000m/s"))]
)
def test_the_pickers_limits_are_refused_in_the_wrong_unit_and_taken_as_advised(refrac, hammer_shot, limits, meant):
    command = "pick", hammer_shot, "-o", hammer_shot.with_suffix(".csv"), "--no-plots"
    refused = refrac(*command, *limits)
    assert refused.status == 2 and " ".join(meant) in refused.err
    assert "median sigma (ms)" in refrac(*command, limits[0], *meant).out
    assert rf.read_picks(command[3]).ok.sum() == (11 if limits[0] == "--offset" else 24)


def test_a_well_under_its_source_is_picked(refrac, hammer_shot):
    (flat,) = rf.read_gathers(hammer_shot)
    fields = {(37, "i4"): 0, (41, "i4"): -4 * flat.trace, (109, "i2"): round(1000 * flat.start_s[0])}
    hammer_shot.write_bytes(segy(flat.traces, interval=500, fields=fields))
    assert refrac("pick", hammer_shot, "-o", hammer_shot.with_suffix(".csv"), "--no-plots").status == 0
    expected_s = flat.offset_km / 1.2
    np.testing.assert_allclose(rf.read_picks(hammer_shot.with_suffix(".csv")).time_s, expected_s, atol=0.0025)


def test_bounds_in_metres_are_refused(spread):
    for bounds in (rf.LayerBounds((300, 900)), rf.LayerBounds(thickness_km=(2, 10))):
        with pytest.raises(rf.InputError, match="metres"):
            rf.invert_layers(rf.read_picks(spread), layers=[bounds, rf.LayerBounds()])


@pytest.mark.parametrize(("wave", "other", "velocity"), [("P", "S", [0.6, 2]), ("s", "P", [0.3, 1])])
def test_either_wave_is_inverted_and_the_other_named(refrac, spread, tmp_path, wave, other, velocity):
    done = refrac("invert", spread, "--wave", wave, "--seeds", 5, "--no-plots", "-o", tmp_path / "a")
    found = json.loads((tmp_path / "a" / "result.json").read_text())
    assert found["best"]["velocity_km_s"] == pytest.approx(velocity, 0.02) and f"phases {other} are not" in done.err
    assert found["branches"][0]["phase"] == f"{wave.upper()}1"
    refrac("tomo", spread, "--wave", wave, "--iterations", 1, "--start", "layers", "--no-plots", "-o", tmp_path / "b")
    image = np.loadtxt(tmp_path / "b" / "model.csv", delimiter=",", skiprows=1)
    assert np.median(image[image[:, 1] > 0.007, 2]) == pytest.approx(velocity[1], 0.1)


def test_shear_picks_alone_ask_for_the_option(spread):
    picks = rf.read_picks(spread)
    with pytest.raises(rf.InputError, match="give --wave S"):
        rf.invert_tomography(picks[picks.phase == "S"])
