"""A survey's two-dimensional models, and where its lines cross."""

import json
import shutil

import numpy as np
import pytest

from refrac_fast.cli import main
from refrac_fast.survey.crossings import crossings
from tests import lines
from tests.editor.browser import chromium  # noqa: F401 (a fixture)

PLAN = "[defaults]\nseeds = 0\n" + "".join(f'[[line]]\nname = "{name}"\nfiles = "{name}.csv"\n' for name in "AB")


def write_on_map(path, picks, start_km, direction):
    places = [np.outer(x, direction) + start_km for x in (picks.source_x_km, picks.receiver_x_km)]
    numbers = np.column_stack([*places, picks.source_z_km, picks.receiver_z_km, picks.time_s, picks.sigma_s]).round(4)
    header = "source_x_km,source_y_km,receiver_x_km,receiver_y_km,source_z_km,receiver_z_km,time_s,sigma_s,shot,phase"
    np.savetxt(path, np.column_stack([numbers, picks.shot, picks.phase]), "%s", ",", header=header, comments="")


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """One crust under two lines that cross 150 km along each."""
    folder, picks = tmp_path_factory.mktemp("crossing"), lines.small_line().picks
    picks = picks[np.isin(picks.shot, ["1", "3", "5"])]
    write_on_map(folder / "A.csv", picks, [500, 4000], [1, 0])
    write_on_map(folder / "B.csv", picks, [560, 3880], [0.6, 0.8])
    (folder / "s.toml").write_text(PLAN)
    with pytest.raises(SystemExit, match="0"):
        main(["survey", str(folder / "s.toml"), "-o", str(folder / "out"), "--jobs", "1"])
    return folder


def test_each_line_has_its_model_and_they_agree_where_they_cross(survey):
    result = json.loads((survey / "out" / "A" / "result.json").read_text())
    (crossing,) = result["crossings"]
    true_km = np.interp(150, *lines.small_line().moho.T)
    assert result["crust"]["has_moho"] and crossing["agree"] and crossing["lines"] == ["A", "B"]
    assert [z["value"] for z in crossing["z_km"]] == pytest.approx([true_km] * 2, abs=1)


def test_a_model_is_redone_only_if_its_line_changes_and_goes_when_turned_off(survey, refrac, tmp_path):
    folder = shutil.copytree(survey, tmp_path / "copy")
    command = "survey", folder / "s.toml", "-o", folder / "out"
    before = [(folder / "out" / name / "moho.csv").stat().st_mtime_ns for name in "AB"]
    (folder / "s.toml").write_text(PLAN + "seeds = 2\n")
    done = refrac(*command)
    after = [(folder / "out" / name / "moho.csv").stat().st_mtime_ns for name in "AB"]
    assert "0 shots processed" in done.out and "they agree" in done.out
    assert after[0] == before[0] and after[1] != before[1]
    (folder / "s.toml").write_text(PLAN + "line = false\n")
    assert "cross" not in refrac(*command).out
    assert [path.parent.name for path in folder.glob("out/*/moho.csv")] == ["A"]


def test_the_report_opens_on_the_sections(survey, chromium):  # noqa: F811
    page, errors = chromium.new_page(), []
    page.on("pageerror", errors.append)
    page.goto((survey / "out" / "report.html").as_uri())
    assert page.locator("h2").first.inner_text() == "Each line's section" and not errors
    assert page.evaluate("[...document.querySelectorAll('.sections img')].map(each => each.naturalWidth > 0)") == [1, 1]
    assert "agree" in page.locator("#crossings").inner_text()
    page.close()


@pytest.mark.parametrize(
    ("direction", "z_km", "fixed", "verdicts"),
    [([0, 1], 30.5, 1, [True]), ([0, 1], 34, 1, [False]), ([0, 1], 34, 0, [None]), ([1, 0.01], 30, 1, [])],
)
def test_verdicts_at_a_crossing(direction, z_km, fixed, verdicts):
    x_km = np.array([0.0, 100])

    def boundary(z_km, fixed):
        columns = {"z_km": z_km, "low_km": z_km - 1, "high_km": z_km + 1, "constrained": fixed}
        return {"name": "Moho", "x_km": x_km} | {key: [value] * 2 for key, value in columns.items()}

    points = {
        name: np.column_stack([x_km, np.outer(x_km - 40, [*way, 0])]) for name, way in (("A", [1, 0]), ("B", direction))
    }
    found = crossings(points, {"A": boundary(30, 1), "B": boundary(z_km, fixed)})
    assert [each.agree for each in found] == verdicts
    assert all(each.x_km == pytest.approx((40, 40)) for each in found)
