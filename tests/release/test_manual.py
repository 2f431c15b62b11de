"""Every example of the manual runs, page by page, in a copy of the demo's folder."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import refrac_fast as rf
from refrac_fast.cli import main

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs").glob("*.md"))


def examples(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with pytest.raises(SystemExit, match="0"):
        main(["demo", "-o", str(folder), "--no-plots"])
    return folder


@pytest.mark.parametrize("page", list(filter(examples, [ROOT / "README.md", *PAGES])), ids=lambda page: page.name)
def test_the_examples_run(page, demo, refrac, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "work"))
    for language, text in examples(page):
        if language == "toml":
            Path(text.split()[1]).write_text(text)
        elif language == "python":
            exec(text, {})
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                done = refrac(*arguments)
                assert (program, done.status) == ("refrac", 0), done.err


def test_links_lead_somewhere_and_the_api_page_names_everything():
    for page in [ROOT / "README.md", *PAGES]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    named = re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    assert set(rf.__all__) - set(named) == {"__version__"}
