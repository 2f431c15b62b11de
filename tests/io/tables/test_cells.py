"""The kernel that splits and parses cells, against the csv module and the parser in Python."""

import csv
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refrac_fast as rf
from refrac_fast.io.tables.cells import BadCell, Column
from refrac_fast.io.tables.numbers import decimal_marks, parse_number
from refrac_fast.kernels.io import _cells


@settings(max_examples=400)
@given(st.text('a1," \n\r', max_size=14))
def test_cells_are_those_of_the_csv_module(text):
    data = memoryview(text.encode())
    spans, _, counts, _ = _cells.split(data, ord(","), 15, 15)
    ours = [[Column(data, column).cell(row) for column in spans] for row in range(len(counts))]
    rows = csv.reader(io.StringIO(text, newline=None), skipinitialspace=True)
    theirs = [[cell.strip() for cell in row] + [""] * (15 - len(row)) for row in rows]
    assert (counts < 0).any() or list(filter(any, ours)) == list(filter(any, theirs))


@settings(max_examples=400)
@given(st.text("0123456789.,-+e", max_size=7) | st.floats().map(repr), st.sampled_from(".,"))
def test_numbers_are_those_of_the_python_parser(cell, mark):
    column = Column(memoryview(cell.encode()), np.array([[0, len(cell)]], np.int32))
    assert column.marks()[0] == decimal_marks([cell])
    try:
        expected = parse_number(cell, {mark})
    except ValueError:
        with pytest.raises(BadCell):
            column.numbers({mark})
    else:
        np.testing.assert_array_equal(column.numbers({mark}), [expected])


@given(st.binary(max_size=30), st.integers(0, 255), st.integers(-1, 3), st.integers(-1, 40), st.integers(-1, 40))
def test_no_bytes_or_spans_crash_the_kernel(data, delimiter, width, first, end):
    spans = np.array([[first, end]], np.int32)
    try:
        assert (_cells.split(data, delimiter, width, first)[0] <= len(data)).all()
        assert len(_cells.numbers(data, spans, True)[1]) == 1 and _cells.distinct(data, spans)[0] == [data[first:end]]
    except ValueError:
        assert width < 1 or not 0 <= first <= end <= len(data)


def test_memory_stays_within_ten_times_the_file(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("offset_km,time_s,sigma_s\n" + "123.4567,20.12345,0.0512\n" * 100_000)
    tracemalloc.start()
    picks = rf.read_picks(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(picks) == 100_000 and peak < 10 * path.stat().st_size
