import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import refrac_fast as rf

STORED = Path(__file__).parents[1] / "release" / "stored" / "1"


@pytest.mark.parametrize("name", ["run", "invert", "love", "tomo", "survey/Line", "survey"])
def test_every_folder_of_the_first_format_opens_plots_and_gives_a_table(name):
    result = rf.read_result(STORED / name)
    assert result.command == name.partition("/")[0] and result.command in repr(result)
    assert result.plot(Figure().subplots()).has_data()
    pytest.importorskip("pandas")
    assert len(result.to_dataframe())


def test_stored_values_come_back_as_the_packages_own():
    run, invert = rf.read_result(STORED / "run" / "result.json"), rf.read_result(STORED / "invert")
    assert dict(run) == json.loads((STORED / "run" / "result.json").read_text())
    assert run.shots[0].moho_depth_km == rf.Estimate(**run["shots"][0]["moho_depth_km"]) and len(run.picks) == 24
    assert run.shots[0].model.thickness_km.tolist() == run["shots"][0]["model"]["thickness_km"]
    assert invert.best.thickness_km == pytest.approx(invert["best"]["thickness_km"])
    pytest.importorskip("xarray")
    assert invert.to_xarray().velocity_km_s.mean("seed_number").values == pytest.approx(
        [estimate.value for estimate in invert.velocity_km_s]
    )
    tomo = rf.read_result(STORED / "tomo")
    image = tomo.to_xarray().velocity_km_s
    assert image.dims == ("z_km", "x_km") and np.nanmax(image) == pytest.approx(tomo.to_dataframe().velocity_km_s.max())


def test_run_survey_writes_what_the_command_does(refrac, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    result = rf.run_survey(str(folder / "survey.toml"), tmp_path / "a", plots=False)
    assert refrac("survey", folder / "survey.toml", "-o", tmp_path / "b", "--no-plots").status == 0
    assert result.lines["Line"] == rf.read_result(tmp_path / "b" / "Line") and result.shots[0].status == "ok"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no result here"),
        ("[1", "damaged"),
        ('{"format_version": 1, "command": "run", "shots": [{}]}', "damaged"),
        ('{"format_version": 99, "command": "run"}', "later release"),
    ],
)
def test_what_is_no_result_is_explained(tmp_path, content, cause):
    if content:
        (tmp_path / "result.json").write_text(content)
    with pytest.raises(rf.InputError, match=cause):
        rf.read_result(tmp_path)
