import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refrac_fast as rf
from tests.io.values import MODEL, PICKS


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
    monkeypatch.setattr("refrac_fast.io.tables.text.MAX_TEXT_BYTES", 10)
    with pytest.raises(rf.InputError, match="at most"):
        read("offset_km,time_s\n1,2")


def test_an_analysts_edits(read):
    picks = read(
        "file,shot,trace,source_x_km,offset_km,phase,time_s,status\na,7,1,5,1,pg,0.2,no_arrival\na,7,2,5,2,P,0.4,Bad\n,,,,3,PMP,9,\n"
    )
    assert (picks.status.tolist(), picks.phase.tolist()) == (["ok", "bad", "ok"], ["Pg", "P", "PmP"])
    assert len(picks.by_shot()) == 1 and picks.receiver_x_km[2] == 8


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


def test_a_table_is_the_same_however_many_blocks_it_is_written_in(tmp_path, monkeypatch):
    picks = rf.Picks([-0.0, 1e-7, 2, 2, 3], [1 / 3, np.nan, 2, 3, 4], trace=[0, 1, 2, 3, 4], shot=list("aa=b,"))
    rf.write_picks(picks, tmp_path / "one.csv")
    monkeypatch.setattr("refrac_fast.io.tables.table._BLOCK_ROWS", 2)
    rf.write_picks(picks, tmp_path / "three.csv")
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "three.csv").read_text()
    assert (tmp_path / "three.csv").read_text().splitlines()[1] == ",a,,0,0,0,P,0.3333333333,,,ok"
