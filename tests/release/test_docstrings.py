"""Every public function has a numpydoc docstring that names each argument, with an example that runs."""

import doctest
import inspect
import re
import shutil

import numpy as np
import pytest
from matplotlib import pyplot

import refrac_fast as rf
from tests.release.test_manual import ROOT, demo, examples  # noqa: F401 (a fixture)

PUBLIC = {name: getattr(rf, name) for name in rf.__all__}
PUBLIC |= {f"kernels.{name}": getattr(rf.kernels, name) for name in rf.kernels.__all__}
PUBLIC |= {
    method.__qualname__: method
    for method in (rf.Gather.from_obspy, rf.Picks.plot, rf.Picks.to_dataframe, rf.Gather.to_xarray)
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


def sections(value):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(value), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_every_argument_the_result_and_an_example(name):
    found, signature = sections(PUBLIC[name]), inspect.signature(PUBLIC[name])
    entries = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", found.get("Parameters", ""), re.MULTILINE)
    assert {argument for entry in entries for argument in entry.split(", ")} == set(signature.parameters) - {"self"}
    assert "Returns" in found or signature.return_annotation is None
    assert ">>> " in found.get("Examples", "")


@pytest.fixture(scope="module")
def folder(demo, tmp_path_factory):  # noqa: F811
    """The demo's files, and the two seismograms that the page on Love waves makes."""
    work = shutil.copytree(demo, tmp_path_factory.mktemp("docstrings") / "work")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(work)
        exec(examples(ROOT / "docs" / "love.md")[0][1], {})
    return work


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>> " in (value.__doc__ or "")])
def test_the_example_gives_what_it_shows(name, folder, monkeypatch):
    if name.endswith(("to_dataframe", "to_xarray")):
        pytest.importorskip("xarray")
    monkeypatch.chdir(folder)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"np": np, "rf": rf}, name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed
    pyplot.close("all")
