"""Every key that a command writes to result.json is in docs/results.md, in that command's section."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import refrac_fast as rf
from tests import samples

PAGE = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PAGE, re.MULTILINE))
CURVE = Path(__file__).parent / "stored" / "1" / "curve.csv"
# The keys under these are the user's own names.
BY_NAME = ("phases", "parameter_share", "header_fields")


def keys(value, named=False):
    if isinstance(value, list):
        return set().union(*map(keys, value))
    if not isinstance(value, dict):
        return set()
    return set().union([] if named else value, *(keys(item, key in BY_NAME) for key, item in value.items()))


def documented(command):
    """In its section, in those that this links to, and among the keys of every result."""
    names = [name for name in SECTIONS if f"`{command}`" in name]
    for name in names:
        links = re.findall(r"\]\(#(\w+)\)", SECTIONS[name])
        names += [other for other in SECTIONS if other.strip("`").lower() in links and other not in names]
    return {key for name in ["Every result", *names] for key in re.findall(r"`(\w+)`", SECTIONS[name])}


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "picks.csv"),
        ("survey", "survey.toml"),
        ("line", "picks.csv", "--seeds", 6),
        ("invert", "picks.csv", "--seeds", 9, "--layers", 2, "--tolerance", 5),
        ("love", CURVE, "--seeds", 9, "--layers", 1),
        ("tomo", "picks.csv", "--cell", 60, 20, "--iterations", 1),
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_key_is_documented(arguments, refrac, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forward, back = (samples.crustal_picks(samples.CRUST, np.random.default_rng(seed))[::2] for seed in (0, 1))
    back = rf.Picks(-back.offset_km, back.time_s, sigma_s=0.05, phase=back.phase, shot=2, source_x_km=240)
    blunder = forward.replace(time_s=forward.time_s + (np.arange(len(forward)) == 9))
    rf.write_picks(rf.Picks.concatenate([blunder, back]), "picks.csv")
    Path("survey.toml").write_text('[[line]]\nname = "A"\nfiles = "picks.csv"\nambiguity = true\nambiguity_seeds = 9')
    assert refrac(*arguments, "--no-plots", "--jobs", 1, "-o", "out").status == 0
    written = set().union(*(keys(json.loads(path.read_text())) for path in Path("out").rglob("result.json")))
    assert "command" in written and not written - documented(arguments[0]), "add these keys to docs/results.md"
