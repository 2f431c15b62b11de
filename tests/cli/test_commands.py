import json

import numpy as np
import pytest
import typer
from joblib import Parallel, delayed

import refrac_fast as rf
from refrac_fast.cli import app
from refrac_fast.io.reading import OPTIONS
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import outside, samples
from tests.segy_files import segy

PNG = b"\x89PNG"


def result(folder):
    return json.loads((folder / "result.json").read_text())


def test_the_demo_recovers_its_crust(refrac, tmp_path):
    assert refrac("demo", "-o", tmp_path).status == 0
    synthetic, porangatu = result(tmp_path)["shots"]
    assert synthetic["moho_depth_km"]["low"] < 38 < synthetic["moho_depth_km"]["high"]
    assert 7.7 < porangatu["mantle_velocity_km_s"]["value"] < 8.2
    assert [path.read_bytes()[:4] for path in tmp_path.glob("*.png")] == [PNG, PNG]


def test_run_writes_the_fixed_interface_and_takes_its_picks_back(refrac, section_file, tmp_path):
    done = refrac("run", section_file, "-o", tmp_path / "a", "--no-plots", "--seed", 3)
    assert done.status == 0 and "Moho (km)" in done.out
    header = (tmp_path / "a" / "picks.csv").read_text().splitlines()[0]
    assert header == "file,shot,trace,source_x_km,receiver_x_km,offset_km,phase,time_s,sigma_s,snr,status"
    first = result(tmp_path / "a")
    assert (first["format_version"], first["version"], first["seed"], first["reversed_pairs"]) == (
        1,
        rf.__version__,
        3,
        [],
    )
    assert set(first["shots"][0]["moho_depth_km"]) == {"value", "sigma", "low", "high"}
    assert refrac("run", tmp_path / "a" / "picks.csv", "-o", tmp_path / "b", "--no-plots", "--seed", 3).status == 0
    assert result(tmp_path / "b")["shots"][0]["moho_depth_km"] == pytest.approx(
        first["shots"][0]["moho_depth_km"], rel=0.01
    )


def test_edited_picks_with_their_section_are_honoured(refrac, section_file, tmp_path):
    assert refrac("pick", section_file, "-o", tmp_path / "p.csv").status == 0
    picks = rf.read_picks(tmp_path / "p.csv")
    rf.write_picks(picks.replace(time_s=np.where(picks.trace == 9, 6.0, picks.time_s)), tmp_path / "p.csv")
    assert refrac("run", tmp_path / "p.csv", section_file, "-o", tmp_path / "out", "--no-plots").status == 0
    final = rf.read_picks(tmp_path / "out" / "picks.csv")
    assert final.time_s[8] == 6.0 and (final.phase == "PmP").sum() > 20 and len(result(tmp_path / "out")["shots"]) == 1


@pytest.mark.parametrize("command", ["run", "pick"])
def test_one_dead_shot_among_three_with_one_job_or_two(refrac, gather, tmp_path, command):
    (tmp_path / "l.sgy").write_bytes(
        segy_bytes([gather, samples.with_traces(gather, 0 * gather.traces), gather], "synthetic")
    )
    written = []
    for jobs in (1, 2):
        target = tmp_path / str(jobs) / "picks.csv"
        done = refrac(
            command,
            tmp_path / "l.sgy",
            "-o",
            target.parent if command == "run" else target,
            "--jobs",
            jobs,
            "--no-plots",
        )
        assert done.status == 3 and "shot 2: every trace is dead" in done.err
        written.append({path.name: path.read_bytes() for path in target.parent.iterdir()})
    assert written[0] == written[1]
    assert [shot.ok.any() for shot in rf.read_picks(target).by_shot()] == [True, False, True]


def test_a_large_read_only_gather_works_in_two_processes():
    gather = samples.section(dt_s=0.005)
    assert gather.traces.nbytes > 2**20
    results = Parallel(2)(delayed(rf.pick_first_breaks)(gather) for _ in range(2))
    np.testing.assert_array_equal(results[1].time_s, rf.pick_first_breaks(gather).time_s)


BAD_FILES = {
    "missing": (None, "no such file"),
    "empty": (b"", "is empty"),
    "truncated": (segy(np.ones((3, 50)))[:-7], "truncated"),
    "foreign": (PNG + bytes(range(256)) * 30, "not SEG-Y"),
    "prose": (b"Dear colleague,\nthe tapes are in the post.\n", "bad.sgy"),
    "no geometry": (segy(np.ones((3, 50)), fields={(37, "i4"): 0}), "--geometry"),
}


@pytest.mark.parametrize("command", ["run", "pick"])
@pytest.mark.parametrize("kind", BAD_FILES)
def test_a_bad_file_gets_one_message_and_no_output(refrac, section_file, tmp_path, command, kind):
    content, cause = BAD_FILES[kind]
    if content is not None:
        (tmp_path / "bad.sgy").write_bytes(content)
    done = refrac(command, section_file, tmp_path / "bad.sgy", "-o", tmp_path / "out" / "o.csv")
    assert (done.status, done.err.count("\n")) == (2, 1) and "bad.sgy" in done.err and cause in done.err
    assert not (tmp_path / "out").exists()


def test_inputs_are_never_overwritten(refrac, tmp_path):
    rf.write_picks(samples.cruz_picks(), tmp_path / "picks.csv")
    before = (tmp_path / "picks.csv").read_bytes()
    for arguments in (
        ("run", tmp_path / "picks.csv", "-o", tmp_path),
        ("convert", tmp_path / "picks.csv", tmp_path / "picks.csv"),
    ):
        assert "would be overwritten" in refrac(*arguments).err
    assert (tmp_path / "picks.csv").read_bytes() == before


def test_a_hostile_name_stays_in_the_folder_and_in_the_figure(refrac, tmp_path):
    picks = samples.crustal_picks(samples.CRUST, np.random.default_rng(0))
    rf.write_picks(picks.replace(file="../../$\\bad{$", shot="/x\x1b[2J"), tmp_path / "p.csv")
    done = refrac("run", tmp_path / "p.csv", "-o", tmp_path / "a" / "b")
    assert done.status == 0 and "\x1b" not in done.out
    assert [path.parent for path in tmp_path.rglob("*.png")] == [tmp_path / "a" / "b"]


def test_a_reduced_section_suggests_the_option_and_then_works(refrac, gather, tmp_path):
    first = np.rint(gather.offset_km / 8 / gather.dt_s).astype(int)
    traces = [trace[k : k + 700] for trace, k in zip(gather.traces, first, strict=True)]
    (tmp_path / "r.sgy").write_bytes(segy_bytes([samples.with_traces(gather, traces)], "synthetic"))
    assert "--reduced-by" in refrac("run", tmp_path / "r.sgy", "-o", tmp_path, "--no-plots").err
    assert result(tmp_path)["shots"][0]["moho_depth_km"] is None
    assert refrac("run", tmp_path / "r.sgy", "-o", tmp_path, "--no-plots", "--reduced-by", 8).status == 0
    assert result(tmp_path)["shots"][0]["moho_depth_km"]["value"] == pytest.approx(30, abs=1)


def test_info_tells_how_a_file_was_read(refrac, section_file, tmp_path):
    rf.write_model(samples.CRUST, tmp_path / "m.mod")
    rf.write_picks(samples.cruz_picks(), tmp_path / "p.csv")
    done = refrac("info", section_file, tmp_path / "m.mod", tmp_path / "p.csv", "--time-shift", 2)
    assert all(
        text in done.out for text in ("60 traces", "offsets: from the headers", "shifted by 2 s", "half-space", "60 P5")
    )


def test_rayinvr_codes_need_names(refrac, tmp_path):
    rf.write_picks(samples.crustal_picks(samples.CRUST, np.random.default_rng(0)), tmp_path / "p.csv")
    assert "1=P" in refrac("convert", tmp_path / "p.csv", tmp_path / "tx.in").out
    assert "--phases" in refrac("run", tmp_path / "tx.in", "-o", tmp_path / "out").err
    assert refrac("run", tmp_path / "tx.in", "-o", tmp_path / "out", "--phases", "1=P,3=pmp", "--no-plots").status == 0
    assert result(tmp_path / "out")["shots"][0]["moho_depth_km"]["value"] == pytest.approx(30, abs=1)


def test_invert_prints_its_choices_and_repeats_them_from_the_file_it_wrote(refrac, tmp_path):
    rf.write_picks(samples.cruz_picks(), tmp_path / "p.csv")
    done = refrac("invert", tmp_path / "p.csv", "-o", tmp_path / "a", "--seeds", 100)
    assert done.status == 0 and "bounds" in done.out and "Thicknesses carry" in done.out
    found = result(tmp_path / "a")
    assert found["accepted"] == len(outside.rows(tmp_path / "a" / "solutions.csv")) == 100
    assert (len(found["velocity_km_s"]), len(found["thickness_km"])) == (5, 4)
    assert (
        len(found["factors"]) == len(found["extreme_solutions"]) >= 2 and len(list((tmp_path / "a").glob("*.png"))) == 4
    )
    refrac(
        "invert",
        tmp_path / "p.csv",
        "-o",
        tmp_path / "b",
        "--seeds",
        100,
        "--config",
        tmp_path / "a" / "chosen_layers.toml",
        "--no-plots",
    )
    assert result(tmp_path / "b")["thickness_km"] == found["thickness_km"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[[layer]]\nvelocty_km_s = [5, 6]",
            "layer 1: there is no key 'velocty_km_s'; did you mean velocity_km_s",
        ),
        ("[[layer]]\nvelocity_km_s = [6, 5]", "the lower first"),
        ("tolerance_s = 0.001", "best misfit reached"),
        ("tolerance_s = 'tight'", "give a number"),
        ("[layer\n", "not valid TOML"),
    ],
)
def test_a_bad_configuration_is_explained(refrac, tmp_path, text, cause):
    rf.write_picks(samples.cruz_picks(), tmp_path / "p.csv")
    (tmp_path / "layers.toml").write_text(text)
    done = refrac("invert", tmp_path / "p.csv", "-o", tmp_path / "out", "--config", tmp_path / "layers.toml")
    assert done.status == 2 and cause in done.err and "layers.toml" in done.err and not (tmp_path / "out").exists()


def test_every_command_that_reads_traces_or_picks_has_the_same_reading_options():
    commands = typer.main.get_command(app).commands
    for name in set(commands) - {"demo", "love"}:
        flags = {flag for option in commands[name].params for flag in option.opts}
        assert flags >= {option.flag for option in OPTIONS}, name


def test_a_reading_option_that_does_not_apply_is_named(refrac, tmp_path):
    rf.write_picks(rf.Picks([1, 2], [0.5, 1.0]), tmp_path / "a.csv")
    done = refrac("convert", tmp_path / "a.csv", tmp_path / "b.csv", "--dialect", "usgs", "--time-shift", 1)
    assert done.status == 0 and "--dialect does not apply" in done.err
    assert rf.read_picks(tmp_path / "b.csv").time_s.tolist() == [1.5, 2.0]
