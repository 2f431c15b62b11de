import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refrac_fast as rf
from refrac_fast.io.files import write_atomically
from tests import outside

MODEL = rf.LayeredModel([2, 30], [4.5, 6.1, 8.1], [4.5, 6.9])
PICKS = rf.Picks(
    [-0.0125, 0.0125, 0.025],
    [0.01125, 0.0115, 0.02025],
    sigma_s=0.0005,
    source_x_km=0.05,
    receiver_z_km=[-0.001, 0, 0.002],
)


@pytest.fixture
def read(tmp_path):
    def written(content, encoding="utf-8", **options):
        (tmp_path / "t.txt").write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return rf.read_picks(tmp_path / "t.txt", **options)

    return written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "offset_km,time_s\n12.5,2.04\n20,\n1250,200.5\n",
        "Seção 3: offset, time\r\n\r\nOffset (km);Time (s)\r\n12,5;2,04\r\n;\r\n20;-\r\n1.250,0;200,5\r\n",
        "OFFSET [m]\tTime [ms]\n12500\t2040\n20000\tNaN\n1 250 000\t200500\n",
        "# Offset (km)  Time (s)\n 12.5  2.04\n 20 -\n# a remark\n 1.25E3   200.5",
        'sep=,\n"time_s","note","offset_km"\n"2,04","a, b","12,5"\n,,20\n"200,5",,1250\n',
    ],
)
def test_tables_as_people_save_them(read, text, encoding):
    picks = read(text, encoding)
    np.testing.assert_array_equal([picks.offset_km, picks.time_s], [[12.5, 20, 1250], [2.04, np.nan, 200.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset,time_s\n1,2", "has no unit"),
        ("1,2\n3,4", "no line names the columns"),
        ("offset_km,time_s\n12,5,2,04", "line 2: 4 values under 2"),
        ("offset_m\ttime_s\n1,250\t2.5", "line 2: offset_m '1,250' is ambiguous"),
        ("offset_km,time_s\n1,2\n3,soon", "line 3: time_s 'soon' is not a number"),
        ("offset_km,offset_m,time_s\n1,1000,2", "give the same thing"),
        ("offset_km,time_s\n,2", "offset is missing"),
        ("offset_km,time_s\n", "no rows"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(rf.InputError, match=message):
        read(text)


def test_a_text_file_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("refrac_fast.io.text.MAX_TEXT_BYTES", 10)
    with pytest.raises(rf.InputError, match="at most"):
        read("offset_km,time_s\n1,2")


def test_an_analysts_edits(read):
    picks = read(
        "file,shot,trace,source_x_km,offset_km,phase,time_s,status\na,7,1,5,1,pg,0.2,no_arrival\na,7,2,5,2,P,0.4,Bad\n,,,,3,PMP,9,\n"
    )
    assert (picks.status.tolist(), picks.phase.tolist()) == (["ok", "bad", "ok"], ["Pg", "P", "PmP"])
    assert len(picks.by_shot()) == 1 and picks.receiver_x_km[2] == 8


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


def test_models_survive_their_formats(tmp_path):
    for name, metres in (("m.csv", False), ("m.csv", True), ("m.mod", False)):
        rf.write_model(MODEL, tmp_path / name, metres=metres)
        back = rf.read_model(tmp_path / name)
        assert rf.travel_times(back, 0, "PmP") == pytest.approx(rf.travel_times(MODEL, 0, "PmP"), abs=1e-5)
        assert (back.thickness_km.sum(), back.velocity_km_s[-1]) == pytest.approx((32, 8.1))
    rf.write_model(MODEL, tmp_path / "v.in", length_km=300)
    lines = (tmp_path / "v.in").read_text().splitlines()
    assert lines[9:12] == [" 2  300.00", " 0    2.00", "         0"]
    assert [float(line[3:10]) for line in lines[1::3]] == [0, 4.5, 4.5, 2, 6.1, 6.9, 32, 8.1, 8.1, 64]


def test_model96_keeps_its_shear_velocities(data, tmp_path):
    rf.write_model(rf.read_model(data / "surface_waves" / "CUS.mod"), tmp_path / "m.csv")
    rf.write_model(rf.read_model(tmp_path / "m.csv"), tmp_path / "m.mod")
    ours, theirs = (
        np.loadtxt(path, skiprows=12)[:, :4] for path in (tmp_path / "m.mod", data / "surface_waves" / "CUS.mod")
    )
    np.testing.assert_allclose(ours, theirs)


@settings(max_examples=300)
@given(st.sampled_from(["p.csv", "p.sgt", "tx.in", "m.csv", "m.mod"]), st.data())
def test_damaged_text_is_read_or_gives_a_clear_error(tmp_path, name, data):
    path = tmp_path / name
    write, read, value = (
        (rf.write_model, rf.read_model, MODEL) if name[0] == "m" else (rf.write_picks, rf.read_picks, PICKS)
    )
    write(value, path)
    content = bytearray(path.read_bytes())
    junk = st.sampled_from(
        [b"9" * 25, b"-", b"\n", b",", b'"', b"#", b" ", b"e999", b"nan", b"\xff", b"\0", b"", "²".encode()]
    )
    for place, piece in data.draw(st.lists(st.tuples(st.integers(0, len(content)), junk), max_size=3)):
        content[place : place + 1] = piece
    path.write_bytes(content[: data.draw(st.just(len(content)) | st.integers(0, len(content)))])
    try:
        assert isinstance(read(path), type(value))
    except rf.InputError as error:
        assert name in str(error)


def test_a_failed_write_leaves_what_was_there(tmp_path):
    (tmp_path / "old.csv").write_text("kept")
    with pytest.raises(rf.InputError, match="cannot be written"):
        write_atomically({tmp_path / "old.csv": b"new", tmp_path / "old.csv" / "impossible": b""})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.csv", "kept")]
