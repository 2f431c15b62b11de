import json

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.io.models.sections import read_section
from refrac_fast.io.results.crusts import crust_files
from tests import lines, outside


@pytest.fixture(scope="module")
def folder(crust, tmp_path_factory):
    path = tmp_path_factory.mktemp("crust")
    for name, content in crust_files(crust).items():
        (path / name).write_bytes(content)
    return path


def test_the_command_writes_its_files(line, refrac, tmp_path):
    picks = line.picks.replace(
        time_s=line.picks.time_s + (np.arange(len(line.picks)) == 40), shot=np.char.add("$_", line.picks.shot)
    )
    rf.write_picks(picks, tmp_path / "in.csv")
    np.savetxt(tmp_path / "hills.csv", line.surface * [1, -1000], delimiter=",", header="x_km,elevation_m", comments="")
    options = "--surface", tmp_path / "hills.csv", "--seeds", 20, "--cell", "8000m", "--rows", 10, "--checkerboard"
    done = refrac("line", tmp_path / "in.csv", "-o", tmp_path / "out", *options)
    assert done.status == 0 and "20 members fit" in done.out
    drawn = {path.stem for path in (tmp_path / "out").glob("*.png")}
    assert drawn == {"section", "times", "rays", "uncertainty", "checkerboard", "loadings", "trade_offs"}
    columns = {name: list(outside.rows(tmp_path / "out" / f"{name}.csv")[0]) for name in ("moho", "model", "picks")}
    assert columns["moho"] == ["x_km", "surface_z_km", "moho_z_km", "low_km", "high_km", "constrained"]
    assert columns["model"] == ["x_km", "z_km", "velocity_km_s", "sigma_km_s", "coverage_km"]
    assert {"predicted_s", "residual_s", "outlier"} < set(columns["picks"])
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["accepted"] > 15 and set(result["phases"]["PmP"]) >= {"rms_s", "chi2"}
    assert abs(result["outliers"][0]["residual_s"] - 1) < 0.2
    stored = rf.read_result(tmp_path / "out")
    assert len(stored.picks) == len(picks) and not stored.picks.warnings
    board = stored._grid["checkerboard_moho_km"][1], stored._grid["checkerboard_moho_recovered_km"][1]
    assert np.corrcoef(board)[0, 1] > 0.7


@pytest.mark.parametrize("names", [[""], ["model.csv"], ["v.in"], ["tomo2d_mesh.dat", "tomo2d_reflector.dat"]])
def test_each_written_model_reads_back_as_a_start(crust, folder, names):
    section = read_section(*(folder / name for name in names))
    thickness = crust.moho_z_km - crust.surface_z_km
    assert np.abs(section.thickness_km(crust.x_km) - thickness).max() < 0.7
    fit = crust._fit
    back = section.on(fit.problem.mesh, thickness)
    assert np.nanmedian(np.abs(back - fit.model)) < 0.005


def test_a_marine_v_in_has_its_water(tmp_path):
    line = lines.small_line("margin")
    crust = rf.invert_line(line.picks, line.surface, 0, cell_km=6, rows=10)
    (tmp_path / "v.in").write_bytes(crust_files(crust)["v.in"])
    section = read_section(tmp_path / "v.in")
    assert (section.velocity_km_s[:, :2] == 1.5).all() and not section.z_km[:, 0].any()
    assert np.abs(section.thickness_km(crust.x_km) - (crust.moho_z_km - crust.surface_z_km)).max() < 0.5
    assert max(map(len, (tmp_path / "v.in").read_text().splitlines())) == 73


def test_tomo2d_times_go_both_ways(line, folder, refrac, tmp_path):
    back = rf.read_picks(folder / "tomo2d_times.dat")
    np.testing.assert_allclose(np.sort(back.time_s), np.sort(line.picks.time_s), atol=1e-7)
    assert (back.phase == "PmP").sum() == (line.picks.phase == "PmP").sum() and not back.warnings
    assert refrac("convert", folder / "picks.csv", tmp_path / "t.dat").status == 0
    assert len(rf.read_picks(tmp_path / "t.dat")) == len(back)


def test_zelts_model_and_an_authors_tomo2d_times_read(data):
    folder = data / "picks_rayinvr"
    moho, surface = (lines.table(folder / f"{name}.csv") for name in ("moho", "surface"))
    thickness = moho["moho_z_km"] - np.interp(moho["x_km"], surface["x_km"], surface["z_km"])
    np.testing.assert_allclose(read_section(folder / "v7_s.in").thickness_km(moho["x_km"]), thickness, atol=0.05)
    assert read_section(folder / "v1_0.in").velocity_km_s.max() == 8
    assert set(rf.read_picks(data / "line_obs" / "tomo2d_times.dat").phase) <= {"P", "PmP"}


@pytest.mark.parametrize(
    ("name", "keep", "message"),
    [
        ("v.in", 0.05, "v.in"),
        ("tomo2d_mesh.dat", 0.5, "export it again"),
        ("model.nc", 0.01, "not a whole"),
        ("moho.csv", 1, "no starting model"),
    ],
)
def test_a_broken_start_is_named(folder, refrac, tmp_path, name, keep, message):
    content = (folder / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(keep * len(content))])
    done = refrac("line", folder / "picks.csv", "--start", tmp_path / name, "-o", tmp_path / "out")
    assert done.status == 2 and message in done.err and name in done.err
