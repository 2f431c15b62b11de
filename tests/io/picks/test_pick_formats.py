import numpy as np
import pytest

import refrac_fast as rf
from tests import outside
from tests.io.values import PICKS


@pytest.mark.parametrize(
    ("name", "options"), [("p.csv", {}), ("p.csv", {"metres": True}), ("p.sgt", {}), ("tx.in", {})]
)
def test_shallow_picks_survive_every_format(tmp_path, name, options):
    rf.write_picks(PICKS, tmp_path / name, **options)
    back = rf.read_picks(tmp_path / name)
    for column in ("offset_km", "time_s", "sigma_s", "source_x_km", *["receiver_z_km"] * (name != "tx.in")):
        np.testing.assert_allclose(getattr(back, column), getattr(PICKS, column), atol=1e-12)


def test_text_stays_text_in_a_spreadsheet_and_comes_back(tmp_path):
    names = ["=cmd()", "'@x", 'a,"b"']
    rf.write_picks(PICKS.replace(file=names), tmp_path / "p.csv")
    assert [row["file"] for row in outside.rows(tmp_path / "p.csv")] == ["'=cmd()", "''@x", 'a,"b"']
    assert rf.read_picks(tmp_path / "p.csv").file.tolist() == names


def test_rayinvr_columns_may_touch(read):
    picks = read(
        "-12345.678     1.000     0.000         0\n-12300.000123456.789     0.050         3\n0 0 0 -1\n",
        phases={3: "PmP"},
    )
    assert (picks.offset_km[0], picks.time_s[0], picks.phase[0]) == (45.678, 123456.789, "PmP")


@pytest.mark.parametrize("phases", [None, outside.ZELT_PHASES])
def test_tx7_survives_a_round_trip_through_csv(data, tmp_path, phases):
    original = data / "picks_rayinvr" / "tx7.in"
    rf.write_picks(rf.read_picks(original, phases=phases), tmp_path / "p.csv")
    rf.write_picks(rf.read_picks(tmp_path / "p.csv"), tmp_path / "tx.in", phases=phases)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "tx.in"), np.loadtxt(original))


def test_pygimli_loads_our_sgt(tmp_path):
    traveltime = pytest.importorskip("pygimli.physics.traveltime")
    rf.write_picks(PICKS, tmp_path / "p.sgt")
    loaded = traveltime.load(str(tmp_path / "p.sgt"))
    np.testing.assert_allclose(loaded["t"], PICKS.time_s)
    np.testing.assert_allclose(
        np.array(loaded.sensors())[np.array(loaded["g"], int), :2], [[37.5, 1], [62.5, 0], [75, -2]]
    )
