from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from refrac_fast.cli import main
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import samples
from tests.outside import data  # noqa: F401 (a fixture)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def gather():
    return samples.section()


@pytest.fixture
def section_file(tmp_path, gather):
    path = tmp_path / "line.sgy"
    path.write_bytes(segy_bytes([gather], "synthetic"))
    return path


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def refrac(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return call
