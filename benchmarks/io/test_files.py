"""Reading SEG-Y beside segyio, and starting up beside NumPy and SciPy."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import segyio

import refrac_fast as rf
from tests.segy_files import segy


def test_a_gigabyte_of_ibm_floats(race, tmp_path):
    path, words = tmp_path / "large.sgy", 0x41100000 + np.random.default_rng(0).integers(0, 0xF00000, (240, 4000))
    with path.open("wb") as stream:
        for shot in range(257):
            stream.write(segy(words, code=1, fields={(9, "i4"): shot + 1}, file_header=shot == 0))

    def ours():
        return [(gather.traces[-1, -1], gather.offset_km[-1]) for gather in rf.read_gathers(path)]

    def peer():
        with segyio.open(path, ignore_geometry=True) as file:
            file.mmap()
            _, offset, _, _ = (file.attributes(byte)[:] for byte in (9, 37, 73, 81))
            return [(file.trace.raw[k : k + 240][-1, -1], offset[k + 239] / 1000) for k in range(0, len(offset), 240)]

    np.testing.assert_allclose(race("read_gathers, 1 GB of IBM floats / segyio", ours, peer, 1, 3), peer())
    path.unlink()


@pytest.mark.parametrize("arguments", [("-c", "import refrac_fast"), ("-m", "refrac_fast", "--help")])
def test_start_up(report, seconds, arguments):
    ours, theirs = (
        seconds(partial(subprocess.run, [sys.executable, *each], check=True, capture_output=True), 7)
        for each in (arguments, ("-c", "import numpy, scipy.linalg"))
    )
    report(f"time of {arguments[-1]} over import numpy, scipy.linalg", ours / theirs, most=1.5)
