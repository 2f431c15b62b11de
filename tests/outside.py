"""Test data that are not part of the project, and the picker's score on them."""

import csv
import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import refrac_fast as rf

DATA = Path(os.environ.get("REFRAC_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
TOLERANCE_S = {
    "crustal_fullwave": 0.1,
    "obs_gulf_of_california": 0.05,
    "shallow_refrapy": 0.003,
    "shallow_pyrefra": 0.002,
    "shallow_soda_lake": 0.005,
    "shallow_geostack": 0.005,
    "obs_ecuador": 0.08,
    "shallow_bad_triggers": 0.002,
    "line_land": 0.1,
    "line_margin": 0.1,
}
WANTED_SCORE = {
    "crustal_fullwave": 97,
    "obs_gulf_of_california": 87.5,
    "shallow_refrapy": 81,
    "shallow_pyrefra": 85.7,
    "shallow_soda_lake": 80,
    "shallow_geostack": 75,
    "obs_ecuador": 85,
    "line_land": 95,
    "line_margin": 97,
}
# Those with their authors' picks, less the one that is picked together with another.
REAL = (
    "obs_gulf_of_california",
    "obs_ecuador",
    "shallow_refrapy",
    "shallow_pyrefra",
    "shallow_soda_lake",
    "shallow_geostack",
)
# The gathers of these sets are of unrelated places, and each is picked alone.
UNRELATED = ("shallow_geostack", "obs_ecuador")
FLAT_CRUSTS = ("extended", "noisy", "orogen", "shield")
# The crust under the PmP midpoints in Zelt's model of tx7.in, by shot position and side.
ZELT_DEPTH_KM = {
    (5.07, "right"): 35.6,
    (73.217, "right"): 35.0,
    (187.636, "left"): 35.2,
    (207.915, "left"): 34.8,
    (340.115, "left"): 41.7,
}
ZELT_PHASES = {1: "Pg", 3: "PmP", 5: "Pn"}


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the outside test data are absent; set REFRAC_TEST_DATA to their folder")
    return DATA


def rows(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def crust(name):
    """A full-wave section, and its true depth, crustal velocity and mantle velocity."""
    truth = json.loads((DATA / "crustal_fullwave" / f"{name}.truth.json").read_text())
    keys = ("moho_depth_km_60_km_from_shot", "mean_crust_velocity_km_s", "mantle_velocity_km_s")
    return rf.read_gathers(DATA / "crustal_fullwave" / f"{name}.sgy")[0], [truth[key] for key in keys]


def picked_gathers(name):
    """Each gather of a set, with its reference time on each trace or NaN."""
    folder = DATA / name
    if not (folder / "reference.csv").exists():
        for path in sorted(folder.glob("*.sgy")):
            reference = [float(row["onset_s"] or "nan") for row in rows(path.with_suffix(".truth.csv"))]
            yield rf.read_gathers(path)[0], np.array(reference)
        return
    options = {
        "obs_gulf_of_california": {"reduced_by_km_s": 7},
        "obs_ecuador": {"reduced_by_km_s": 7},
        "shallow_pyrefra": {"geometry": folder / "geometry.csv"},
        "shallow_bad_triggers": {"geometry": folder / "geometry.csv"},
    }
    picks = [row for row in rows(folder / "reference.csv") if row.get("phase") != "PmP"]
    for file in dict.fromkeys(row["file"] for row in picks):
        (gather,) = rf.read_gathers(folder / file, **options.get(name, {}))
        times = {int(row["trace"]): float(row["time_s"]) for row in picks if row["file"] == file}
        yield gather, np.array([times.get(number, np.nan) for number in gather.trace])


def hits(time_s, reference_s, tolerance_s):
    """For each reference pick, whether it is matched; no pick is a miss."""
    return (np.abs(time_s - reference_s) <= tolerance_s)[np.isfinite(reference_s)]


@dataclass(frozen=True)
class Marks:
    """Shares, in %. score: of the reference picks, those matched. dead: of the dead traces, those picked.

    gross, within_two_sigma: of the picks made that have a reference. sigma: their median, in tolerances.
    """

    score: float
    gross: float
    within_two_sigma: float
    sigma: float
    dead: float

    @staticmethod
    def of(picks, reference_s, tolerance_s, dead):
        error_s = np.abs(picks.time_s - reference_s)
        made = np.isfinite(error_s)
        return Marks(
            100 * hits(picks.time_s, reference_s, tolerance_s).mean(),
            100 * np.mean((error_s > 3 * tolerance_s)[made]),
            100 * np.mean((error_s <= 2 * picks.sigma_s)[made]),
            np.median((picks.sigma_s / tolerance_s)[made]),
            100 * picks.ok[dead].mean() if dead.any() else np.nan,
        )


def marks(name):
    """The picker's marks on a set, with default options. Only the synthetic sets say which traces are dead."""
    gathers, references = zip(*picked_gathers(name), strict=True)
    reference_s = np.concatenate(references)
    if name in UNRELATED:
        picks = rf.Picks.concatenate([rf.pick_first_breaks(gather) for gather in gathers])
    elif name == "shallow_bad_triggers":
        line = [gather for gather, _ in picked_gathers("shallow_pyrefra")]
        picks = rf.pick_line([*gathers, *line], fix_triggers=True)[: len(reference_s)]
    else:
        picks = rf.pick_line(gathers)
    synthetic = not (DATA / name / "reference.csv").exists()
    return Marks.of(picks, reference_s, TOLERANCE_S[name], np.isnan(reference_s) & synthetic)
