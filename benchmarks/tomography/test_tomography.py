"""Tomography beside pyGIMLi, its solvers beside each other, and its growth."""

import numpy as np
import pytest

import refrac_fast as rf
from benchmarks.processes import measure
from tests import crosswell

SOLVERS = {
    "CG, order 1": {},
    "CG, order 0": {"order": 0},
    "CG, order 2": {"order": 2},
    "SVD": {"solver": "svd"},
    "straight rays": {"rays": "straight"},
}


def between_wells(sources, receivers):
    """Wells 250 m apart and 400 m deep, in a vertical gradient."""
    a, b = (z.ravel() for z in np.meshgrid(np.linspace(0, 0.4, sources), np.linspace(0, 0.4, receivers)))
    time = np.arccosh(1 + 2 * (0.25**2 + (a - b) ** 2) / ((2 + 2 * a) * (2 + 2 * b))) / 2
    time += np.random.default_rng(0).normal(0, 1e-4, len(time))
    return rf.Picks(np.full(len(time), 0.25), time, sigma_s=1e-4, source_z_km=a, receiver_z_km=b)


# Those of its own example, and the quickest found that fit as well.
PYGIMLI = {
    "as in its example": {"secNodes": 3, "paraMaxCellSize": 5.0},
    "tuned": {"secNodes": 1, "paraMaxCellSize": 15.0},
}


@pytest.mark.parametrize("setting", PYGIMLI)
def test_koenigsee_beside_pygimli(data, race, report, setting):
    from pygimli.physics import traveltime

    path, theirs = data / "tomography" / "koenigsee.sgt", []

    def peer():
        times = traveltime.load(str(path))
        times["err"] = np.full(times.size(), 5e-4)
        manager = traveltime.TravelTimeManager(times)
        manager.invert(maxIter=10, verbose=False, **PYGIMLI[setting])
        theirs.append(manager.inv.absrms())

    name = f"invert_tomography, koenigsee / pyGIMLi, {setting}"
    ours = race(name, lambda: rf.invert_tomography(path), peer, 20, peer_rounds=2)
    report("koenigsee, RMS residual, ms", 1000 * ours.rms_s, most=0.66, note=f"pyGIMLi: {1000 * theirs[0]:.3f}")
    assert ours.iterations > 0


@pytest.mark.parametrize(
    ("name", "solver"), [(n, s) for n in crosswell.MODELS for s in SOLVERS if (n, s) != ("layers", "SVD")]
)
def test_solvers_on_look_alikes_of_silvas_models(benchmark, report, name, solver):
    found = benchmark.pedantic(rf.invert_tomography, (crosswell.picks(name),), SOLVERS[solver])
    error = 100 * crosswell.slowness_error(name, found)
    report(
        f"{name}, {solver}: slowness error, %",
        error,
        most=None if SOLVERS[solver] else 3,
        note=f"{benchmark.stats.stats.min:.2g} s",
    )
    assert np.isfinite(error)


def test_scaling(report, seconds):
    few, many = (
        seconds(lambda count=count: rf.invert_tomography(between_wells(40, count), cell_km=(0.008, 0.008)), 2)
        for count in (50, 500)
    )
    report("invert_tomography, time for ten times the rays", many / few, most=12)
    code = (
        "import refrac_fast as rf, benchmarks.tomography.test_tomography as b; "
        "found = rf.invert_tomography(b.between_wells(250, 400), cell_km=(0.001, 0.001), jobs=2); "
        "assert found.coverage_km.size >= 100_000"
    )
    taken, memory = measure("-c", code)
    report("invert_tomography, 100,000 rays on 100,000 cells, MB", memory, most=2000, note=f"{taken:.0f} s")
