"""What was released keeps working: public.txt and stored/ may be added to, and never changed."""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer
from scipy.io import netcdf_file

import refrac_fast as rf
from refrac_fast.cli import app
from refrac_fast.survey.store import LineStore

HERE = Path(__file__).parent
STORED = HERE / "stored" / "1"


def public_surface():
    """A line for each name, argument (with its place, unless it is by keyword only), member and flag."""
    for prefix, module in (("", rf), ("kernels.", rf.kernels)):
        for name in module.__all__:
            value, members = getattr(module, name), set()
            yield prefix + name
            if callable(value) and value is not rf.InputError:
                for place, argument in enumerate(inspect.signature(value).parameters.values()):
                    if not argument.name.startswith("_"):
                        at = "*" if argument.kind is argument.KEYWORD_ONLY else place
                        yield f"{prefix}{name}({at} {argument.name})"
            if dataclasses.is_dataclass(value):
                members = {*dir(value), *(field.name for field in dataclasses.fields(value))}
            yield from (f"{name}.{member}" for member in sorted(members) if not member.startswith("_"))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"refrac {name} {flag}" for option in command.params for flag in option.opts if flag.startswith("-")
        )


def test_the_public_names_and_flags_are_those_pinned():
    assert set(public_surface()) == set((HERE / "public.txt").read_text().splitlines())


def test_stored_tables_load():
    picks = rf.read_picks(STORED / "picks.csv")
    assert picks.ok.sum() == 24 and set(picks.phase) == {"Pg", "PmP", "Pn"}
    assert rf.read_model(STORED / "model.csv").bottom_velocity_km_s.tolist() == [6.2, 6.9]
    assert rf.read_curve(STORED / "curve.csv").velocity_km_s.tolist() == [3.5, 3.7, 4.0, 4.3]


def header(table):
    return set(table.read_text().splitlines()[0].split(","))


def keys(value, prefix=""):
    if isinstance(value, list):
        return set().union(*(keys(item, prefix) for item in value))
    return (
        set().union(*({prefix + key} | keys(item, f"{prefix}{key}.") for key, item in value.items()))
        if isinstance(value, dict)
        else set()
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "picks.csv"),
        ("invert", "picks.csv", "--seeds", 5, "--config", STORED / "invert" / "chosen_layers.toml"),
        ("love", "curve.csv", "--seeds", 5, "--config", STORED / "love" / "chosen_layers.toml"),
        ("tomo", "picks.csv", "--cell", 60, 20),
        ("line", "line.csv", "--cell", 60, "--rows", 6, "--seeds", 22, "--start", STORED / "line"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_results_keep_every_field_and_column(arguments, refrac, tmp_path):
    command, source, *options = arguments
    assert refrac(command, STORED / source, *options, "--no-plots", "-o", tmp_path).status == 0
    assert keys(json.loads((STORED / command / "result.json").read_text())) <= keys(
        json.loads((tmp_path / "result.json").read_text())
    )
    for table in (STORED / command).glob("*.csv"):
        assert header(table) <= header(tmp_path / table.name)
    for image in (STORED / command).glob("*.nc"):
        with netcdf_file(image, mmap=False) as old, netcdf_file(tmp_path / image.name, mmap=False) as new:
            assert set(old.variables) <= set(new.variables)


def test_a_stored_survey_opens_and_keeps_its_edit(refrac, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    line = folder / "survey" / "Line"
    assert LineStore(line).read("picks.csv_shot1")["sides"][0]["status"] == "ok"
    edited = (line / "picks.csv").read_bytes()
    assert refrac("survey", folder / "survey.toml", "-o", folder / "survey", "--no-plots").status == 0
    assert (line / "picks.csv").read_bytes() == edited and rf.read_picks(line / "picks_used.csv").ok.sum() == 23


def test_stored_lines_open():
    line, hammer, survey = (rf.read_result(STORED / name) for name in ("line", "hammer", "modelled"))
    assert line.has_moho and 45 < line.tables["moho"]["moho_z_km"].mean() < 55 and line.picks.ok.all()
    assert hammer.refractor_km_s and hammer.tables["refractor"]["constrained"].any()
    assert hammer.shots[0].layer_velocity_km_s[0].value < 1
    assert survey.lines["Line"].crust["has_moho"] and len(survey.lines["Line"].tables["moho"]["x_km"]) == 100


def test_a_short_spread_keeps_its_columns(refrac, tmp_path):
    assert (
        refrac("line", STORED / "hammer.csv", "--cell", "20m", "--seeds", 0, "--no-plots", "-o", tmp_path).status == 0
    )
    for table in (STORED / "hammer").glob("*.csv"):
        assert header(table) <= header(tmp_path / table.name)


def test_a_stored_ledger_tells_an_edited_file_from_its_own(refrac, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    line, edited = folder / "modelled" / "Line", b"mine"
    (line / "moho.csv").write_bytes(edited)
    assert refrac("survey", folder / "modelled.toml", "-o", folder / "modelled", "--no-plots").status == 0
    assert [path.read_bytes() for path in folder.glob("modelled/**/kept/*/*")] == [edited]
    assert "moho_z_km" in header(line / "moho.csv")
