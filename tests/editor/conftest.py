import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.cli.edit import open_editor
from refrac_fast.io.reading import Reading
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import samples
from tests.editor.browser import chromium  # noqa: F401 (a fixture)


@pytest.fixture(scope="session")
def reversed_pair():
    """Two synthetic shots 240 km apart, each with a receiver on the other."""
    offset_km = np.arange(4.0, 241, 4)
    return [samples.section(offset_km), samples.section(-offset_km, source_x_km=240.0, seed=1)]


@pytest.fixture(scope="session")
def automatic(reversed_pair):
    return [rf.pick_first_breaks(gather) for gather in reversed_pair]


@pytest.fixture
def sections(tmp_path, reversed_pair):
    paths = [tmp_path / "west.sgy", tmp_path / "east.sgy"]
    for path, gather in zip(paths, reversed_pair, strict=True):
        path.write_bytes(segy_bytes([gather], "synthetic"))
    return paths


@pytest.fixture
def picks_file(tmp_path, sections, automatic):
    named = [picks.replace(file=path.name) for picks, path in zip(automatic, sections, strict=True)]
    rf.write_picks(rf.Picks.concatenate(named), tmp_path / "picks.csv")
    return tmp_path / "picks.csv"


@pytest.fixture
def editor(sections, picks_file):
    return lambda path=picks_file, result=None: open_editor(sections, path, result, Reading())
