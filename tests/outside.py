"""Test data that are not part of the project, and the picker's score on them."""

import csv
import json
import os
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
}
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
    if name == "crustal_fullwave":
        for path in sorted(folder.glob("*.sgy")):
            reference = [float(row["onset_s"] or "nan") for row in rows(path.with_suffix(".truth.csv"))]
            yield rf.read_gathers(path)[0], np.array(reference)
        return
    options = {
        "obs_gulf_of_california": {"reduced_by_km_s": 7},
        "shallow_pyrefra": {"geometry": folder / "geometry.csv"},
    }
    picks = [row for row in rows(folder / "reference.csv") if row["phase"] != "PmP"]
    for file in dict.fromkeys(row["file"] for row in picks):
        (gather,) = rf.read_gathers(folder / file, **options.get(name, {}))
        times = {int(row["trace"]): float(row["time_s"]) for row in picks if row["file"] == file}
        yield gather, np.array([times.get(number, np.nan) for number in gather.trace])


def hits(time_s, reference_s, tolerance_s):
    """For each reference pick, whether it is matched; no pick is a miss."""
    return (np.abs(time_s - reference_s) <= tolerance_s)[np.isfinite(reference_s)]
