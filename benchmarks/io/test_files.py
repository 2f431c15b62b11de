"""Reading SEG-Y beside segyio and tables beside NumPy, and starting up beside NumPy and SciPy."""

import os
import subprocess
import sys
import time
import timeit
import tracemalloc
from functools import partial

import numpy as np
import pytest
import segyio

import refrac_fast as rf
from refrac_fast.io.tables.table import numeric_table_bytes
from tests.segy_files import segy


def test_a_gigabyte_of_ibm_floats(race, seconds, tmp_path):
    path, words = tmp_path / "large.sgy", 0x41100000 + np.random.default_rng(0).integers(0, 0xF00000, (240, 4000))
    with path.open("wb") as stream:
        for shot in range(257):
            stream.write(segy(words, code=1, fields={(9, "i4"): shot + 1}, file_header=shot == 0))

    def ours():
        return [(gather.traces[-1, -1], gather.offset_km[-1]) for gather in rf.read_gathers(path)]

    def with_segyio(mapped):
        with segyio.open(path, ignore_geometry=True) as file:
            if mapped:
                file.mmap()
            _, offset, _, _ = (file.attributes(byte)[:] for byte in (9, 37, 73, 81))
            return [(file.trace.raw[k : k + 240][-1, -1], offset[k + 239] / 1000) for k in range(0, len(offset), 240)]

    peer = min((partial(with_segyio, mapped) for mapped in (True, False)), key=lambda each: seconds(each, 1))
    np.testing.assert_allclose(race("read_gathers, 1 GB of IBM floats / segyio", ours, peer, 1, 3), peer())
    path.unlink()


def childrens_seconds():
    return sum(os.times()[2:4])


@pytest.mark.parametrize("arguments", [("-c", "import refrac_fast"), ("-m", "refrac_fast", "--help")])
def test_start_up(report, arguments):
    run = partial(subprocess.run, check=True, capture_output=True)
    ours, theirs = (
        min(timeit.repeat(partial(run, [sys.executable, *each]), timer=childrens_seconds, repeat=7, number=1))
        for each in (arguments, ("-c", "import numpy, scipy.linalg"))
    )
    report(f"time of {arguments[-1]} over import numpy, scipy.linalg", ours / theirs, most=1.5)


def processor_seconds(function):
    return min(timeit.repeat(function, timer=time.process_time, repeat=3, number=1))


@pytest.mark.parametrize("columns", ["three", "all"])
def test_a_million_picks(report, tmp_path, columns):
    path, rng, rows = tmp_path / "picks.csv", np.random.default_rng(0), np.arange(1_000_000)
    offset, time_s, sigma = (rng.uniform(1, 10, (3, len(rows))) * [[30], [5], [0.01]]).round(5)
    if columns == "three":
        path.write_bytes(numeric_table_bytes({"offset_km": offset, "time_s": time_s, "sigma_s": sigma}))
    else:
        labels = {"file": "line.sgy", "shot": rows // 500, "trace": rows % 500 + 1, "snr": 12.5}
        rf.write_picks(rf.Picks(offset, time_s, sigma_s=sigma, source_x_km=rows // 500, **labels), path)
    numeric = None if columns == "three" else (1, 2, 3, 4, 5, 7, 8, 9)
    peer = partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=numeric)
    ratio = processor_seconds(partial(rf.read_picks, path)) / processor_seconds(peer)
    report(f"time to read a million picks, {columns} columns, over numpy.loadtxt", ratio, most=5)
    tracemalloc.start()
    rf.read_picks(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report(f"memory for a million picks, {columns} columns, over the file", peak / path.stat().st_size, most=10)


def test_a_table_of_250_megabytes(report, tmp_path):
    values = (np.random.default_rng(0).uniform(1, 10, (3, 1_000_000)) * [[30], [5], [0.01]]).round(5)
    content = numeric_table_bytes(dict(zip(("offset_km", "time_s", "sigma_s"), values, strict=True)))
    path, rows = tmp_path / "picks.csv", content.partition(b"\n")[2]
    path.write_bytes(content + rows * (round(250e6 / len(rows)) - 1))
    megabytes = path.stat().st_size / 1e6
    # Linux counts the peak in kB.
    script = """
import resource, sys, refrac_fast
refrac_fast.read_picks(sys.argv[1])
used = resource.getrusage(resource.RUSAGE_SELF)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1000)
"""
    done = subprocess.run([sys.executable, "-c", script, path], check=True, capture_output=True)
    seconds, peak = map(float, done.stdout.split())
    report(f"processor time to read a table of {megabytes:.0f} MB (s)", seconds)
    report("peak resident memory for it, over the file", peak / megabytes, most=10)
    path.unlink()
