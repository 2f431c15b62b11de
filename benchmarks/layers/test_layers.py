"""How fast the layered ensembles come, and how they grow."""

import numpy as np

import refrac_fast as rf
from benchmarks.processes import measure
from tests import samples


def test_complex_beside_differential_evolution(beside_evolution):
    picks = samples.cruz_picks()
    found, layer = rf.invert_layers(picks), np.array([int(phase[1:]) - 1 for phase in picks.phase])

    def misfit(points):
        """Of a whole population, a column each."""
        slowness, thickness = 1 / points[:5].reshape(5, -1), points[5:].reshape(4, -1)
        vertical = np.sqrt(np.abs(slowness[:4] ** 2 - slowness[:, None] ** 2)) * np.tri(5, 4, -1)[:, :, None]
        delay = 2 * (vertical * thickness).sum(axis=1)
        residual = picks.offset_km[:, None] * slowness[layer] + delay[layer] - picks.time_s[:, None]
        return np.sqrt(np.mean(residual**2, axis=0))

    bounds = [each.velocity_km_s for each in found.bounds] + [each.thickness_km for each in found.bounds[:-1]]
    name = "invert_layers, an accepted model / differential_evolution"
    beside_evolution(name, lambda: rf.invert_layers(picks), misfit, bounds, found.tolerance_s, 500, vectorized=True)


def test_scaling_of_the_ensemble(report, seconds):
    picks, dense = samples.cruz_picks(), samples.cruz_picks(each=600)
    few, many = (seconds(lambda seeds=seeds: rf.invert_layers(picks, seeds=seeds), 2) for seeds in (2000, 20_000))
    report("invert_layers, time for ten times the seeds", many / few, most=12)
    report(
        "invert_layers, time for ten times the picks",
        seconds(lambda: rf.invert_layers(dense, seeds=2000)) / few,
        most=1.5,
    )
    report(
        "invert_layers, two cores / one", many / seconds(lambda: rf.invert_layers(picks, seeds=20_000, jobs=2), 3), 1.8
    )
    assert np.array_equal(*(rf.invert_layers(picks, jobs=jobs).thickness_km for jobs in (1, 2)))


def test_memory_of_the_ensemble(report):
    code = (
        "import refrac_fast as rf, tests.samples as s; "
        "assert rf.invert_layers(s.cruz_picks(), seeds=100_000, jobs=2).ambiguity"
    )
    report("invert_layers, 100,000 seeds and their factors, MB", measure("-c", code)[1], most=500)
