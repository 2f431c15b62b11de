"""Whatever in a table changes the answer is used, or named in a warning."""

import numpy as np
import openpyxl
import pytest

import refrac_fast as rf
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.settings import Settings
from refrac_fast.tomography.hung.surface import settle_surface

MODEL96 = "MODEL.01\nmine\nISOTROPIC\nKGS\n{} EARTH\n1-D\nCONSTANT VELOCITY\n" + "LINE\n" * 4 + "H VP VS RHO\n"


@pytest.fixture
def saved(tmp_path):
    def written(text):
        (tmp_path / "t.txt").write_text(text)
        return tmp_path / "t.txt"

    return written


@pytest.mark.parametrize(("origin", "height"), [((5e5, 5.3e6), 120), ((5e5, 5.3e6), 0), ((0, 0), 120), ((0, 0), 0)])
def test_sgt_on_map_coordinates(read, origin, height):
    points = "".join(f"{origin[0] + 7 * k} {origin[1] + 24 * k} {height}\n" for k in range(3))
    picks = read(f"3\n# x y z\n{points}2\n# s g t\n1 2 0.01\n3 1 0.02\n")
    np.testing.assert_allclose([picks.offset_km, picks.receiver_x_km], [[0.025, -0.05], [0.025, 0]], atol=1e-8)
    assert picks.source_z_km[0] == -height / 1000


def test_sgt_columns_carry_units(read):
    picks = read("3\n#x/mm y/mm\n0 0\n10 1\n20 2\n2\n#s g err/% t/ms amp\n1 2 5 10 7\n1 3 5 20 7\n")
    np.testing.assert_allclose([picks.offset_km, picks.sigma_s], [[1e-5, 2e-5], [5e-4, 1e-3]])
    assert picks.receiver_z_km[1] == pytest.approx(-2e-6) and picks.warnings == ("these columns are not used: amp",)
    with pytest.raises(rf.InputError, match="x/cubit"):
        read("2\n#x/cubit y\n0 0\n1 0\n1\n#s g t\n1 2 1\n")


@pytest.mark.parametrize(
    ("text", "offset_km", "warning"),
    [
        ("source_x_m,source_y_m,receiver_x_m,receiver_y_m,time_ms\n0,0,30,40,5\n0,0,60,80,9", [0.05, 0.1], ""),
        ("sx_m,sy_m,gx_m,gy_m,t_ms\n0,0,30,40,5\n0,0,100,0,9", [0.05, 0.1], "not on one line"),
        ("source_lat,source_lon,latitude,longitude,time_s\n0,0,0,1,20\n0,0,0,-1,20", [111.3195, -111.3195], ""),
        ("source_x_km,receiver_x_km,offset_km,time_s\n0,10,20,1.7", [20], "line 2: 20 km against 10"),
        ("source_x_km,receiver_x_km,offset_km,time_s\n30,10,20,1.7", [20], "sign"),
        ("offset_km,time_s,Static (ms),empty\n20,3,4,", [20], "the column static_ms is not used"),
        ("source_x_km,receiver_x_km,receiver_y_km,time_s\n0,20,1,3", [20], "receiver_y_km is not used"),
        ("offset_km,time_s,error,sigma_m\n20,3,1,1", [20], "error, sigma_m are not used"),
        ("shot,offset_km,time_s\nNorth,20,3\nNORTH,20,3", [20, 20], "two shots"),
        (",Distance (km),Travel time (s),origin\n0,20,3,manual", [20], ""),
    ],
)
def test_columns_are_used_or_named(read, text, offset_km, warning):
    picks = read(text)
    np.testing.assert_allclose(picks.offset_km, offset_km, 1e-6)
    assert warning in "".join(picks.warnings) and len(picks.warnings) == bool(warning)


def test_an_accent_or_a_space_stored_two_ways_is_one_shot(read):
    assert len(read("shot,offset_km,time_s\nA 1,1,1\nA\xa01,2,2").by_shot()) == 1
    assert len(read("shot,offset_km,time_s\nS\u00e3o,1,1\nSa\u0303o,2,2").by_shot()) == 1


def test_an_error_column_is_sigma(read):
    assert read("offset_m,time_ms,error_ms\n10,17,1").sigma_s.tolist() == [0.001]


def test_tx_in_as_fortran_reads_it(read):
    shot, pick = f"{0:10.3f}{1:10.3f}\n", f"{10:10.3f}{1.7:10.3f}{'':10}" + "{:10d}\n"
    picks = read(shot + pick.format(1) + pick.format(-2) + pick.format(1) + f"{-1:40d}\n" + pick.format(1))
    assert picks.time_s.tolist() == [1.7, 1.7] and np.isnan(picks.sigma_s).all()
    assert "after the closing line" in picks.warnings[0] and "negative phase code" in picks.warnings[1]
    with pytest.raises(rf.InputError, match="line 2"):
        read(shot + pick[:20])


def test_what_a_pick_format_drops_or_makes_up_is_named(tmp_path):
    picks = rf.Picks([0.01, 0.02], [0.01, 0.02], receiver_z_km=-0.001, phase=["P", "PmP"])
    sigma, heights = rf.write_picks(picks, tmp_path / "tx.in")
    assert "0.05 s" in sigma and "heights" in heights and "PmP" in rf.write_picks(picks, tmp_path / "p.sgt")[0]
    with pytest.raises(rf.InputError, match="do not survive"):
        rf.write_picks(rf.Picks([0.005], [35e-9]), tmp_path / "radar.in")


def test_seisimager(read):
    text = "1996 0 3.0\n0 2 3.0\n-3 2 0\n0 6 1\n3 12 1\n9 2 0\n0 18 1\n3 -1 1\n0 0\n0\n0 0\n"
    picks = read(text)
    np.testing.assert_allclose([picks.offset_km, picks.time_s], np.array([[3, 6, -9, -6], [6, 12, 18, np.nan]]) / 1000)
    assert picks.shot.tolist() == ["1", "1", "2", "2"] and not picks.warnings
    with pytest.raises(rf.InputError, match="short of its counts"):
        read(text[:30])


def test_a_workbook_is_read_from_the_sheet_with_the_table(refrac, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "p.xlsx"
    book.active.append(["Field notes"])
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        for row in (["Line 3"], [], ["Shot", "Offset (m)", "Time (s)"], [7, 1250, 1.234], [7, "2500", None]):
            sheet.append(row)
    book.save(path)
    picks = rf.read_picks(path)
    np.testing.assert_array_equal([picks.offset_km, picks.time_s], [[1.25, 2.5], [1.234, np.nan]])
    assert picks.shot[0] == "7" and "'South' is not" in picks.warnings[0] and "1 picks" in refrac("info", path).out
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(rf.InputError, match="damaged"):
        rf.read_picks(path)


def test_curves_in_hertz_and_of_group_velocities(saved):
    curve = rf.read_curve(saved("Frequency (Hz),Group velocity (m/s),Error (m/s),wave\n50,140,2,R\n20,160,2,R"))
    assert curve.period_s.tolist() == [0.02, 0.05] and curve.group.all() and curve.sigma_km_s[0] == 0.002
    assert curve.warnings == ("the column wave is not used",)


def test_an_empty_optional_column_is_absent(saved):
    assert rf.read_model(saved("thickness_km,velocity_km_s,density_g_cm3\n15,6.1,\n,8.1,-")).density_g_cm3 is None


def test_model96_above_its_reference_depth_and_on_a_sphere(refrac, saved, tmp_path):
    rows = "-1 5 2.9 2.5 {0} {0}\n35 6.3 3.6 2.8 0 0\n0 8.1 4.5 3.3 0 0\n"
    model = rf.read_model(saved(MODEL96.format("FLAT") + rows.format("0.0E+00")))
    assert model.thickness_km.tolist() == [1, 35] and len(model.warnings) == 1
    done = refrac("convert", saved(MODEL96.format("SPHERICAL") + rows.format(600)), tmp_path / "v.in")
    assert all(word in done.err for word in ("SPHERICAL", "QP and QS", "densities"))


def test_a_geometry_files_unused_columns_are_named(saved, section_file, gather):
    rows = "".join(f"{k},{k},7\n" for k in range(1, len(gather) + 1))
    (read,) = rf.read_gathers(section_file, geometry=saved(f"trace,distance_km,static_ms\n{rows}"))
    assert read.offset_km[1] == 2 and read.warnings == ("t.txt: the column static_ms is not used",)


def test_what_a_surface_leaves_unused_is_named(saved):
    surface = read_surface(saved("x_m,y_m,elevation_m\n0,0,10\n30,40,\n60,80,20"))
    assert surface.z_km.tolist() == [-0.01, -0.02]
    assert "y_m is not used" in surface.warnings[0] and "1 of 3, from line 3" in surface.warnings[1]
    picks = rf.Picks([0.03], [0.02], source_x_km=0)
    assert set(surface.warnings) <= set(settle_surface(picks, surface)[2])


def test_toml_copied_from_a_web_page(saved):
    settings = Settings.read(saved('name\xa0=\xa0"A\xa0B"\nshift_ms\xa0= 5'), ["name", "shift_s"])
    assert settings.values == {"name": "A\xa0B", "shift_s": 0.005}
