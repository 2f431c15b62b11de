import pytest

import refrac_fast as rf
from tests.lines import small_line


@pytest.fixture(scope="session")
def line():
    return small_line()


@pytest.fixture(scope="session")
def crust(line):
    return rf.invert_line(line.picks, line.surface, seeds=25)
