import json

import numpy as np
import pytest
from scipy.io import netcdf_file

import refrac_fast as rf
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.rays import straight_rays
from refrac_fast.tomography.solvers import Aim, Jacobian, Roughness, conjugate_gradients
from refrac_fast.tomography.times import first_arrivals
from tests import crosswell, outside


def well_picks(lean=0.0, from_surface=False):
    """Straight times, with stated errors, through 2 km/s with a smooth slow spot in the middle."""
    a, b = (part.ravel() for part in np.meshgrid(*[np.linspace(0.002, 0.04, 14)] * 2))
    sources = np.column_stack([0 * a, a - 0.012] if from_surface else [a, lean * a])
    receivers = np.column_stack([b, 0.03 - lean * b])
    along = np.linspace(sources, receivers, 200)
    slowness = 0.5 * (1 + 0.08 * np.exp(-np.sum((along - [0.02, 0.015]) ** 2, axis=2) / 0.006**2))
    time = slowness.mean(axis=0) * np.linalg.norm(receivers - sources, axis=1) + np.random.default_rng(0).normal(
        0, 2e-5, len(a)
    )
    places = {"source_z_km": sources[:, 0], "source_x_km": sources[:, 1], "receiver_z_km": receivers[:, 0]}
    return rf.Picks(receivers[:, 1] - sources[:, 1], time, sigma_s=2e-5, **places)


def line_picks():
    source, receiver = (part.ravel() for part in np.meshgrid(np.arange(0, 49, 12) / 1000, np.arange(1, 48, 2) / 1000))
    time = np.arcsinh(100 * np.abs(receiver - source) / 1.0) / 50 + np.random.default_rng(0).normal(
        0, 2e-4, len(source)
    )
    return rf.Picks(receiver - source, time, sigma_s=2e-4, source_x_km=source, shot=source)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_conjugate_gradients_solve_the_normal_equations_with_differences_along_each_axis(order, monkeypatch):
    monkeypatch.setattr("refrac_fast.tomography.solvers.TOLERANCE", 1e-6)
    grid, times = Grid(0.0, 0.0, 0.007, 0.006, 6, 5, np.zeros((1, 2))), first_arrivals(well_picks())
    lengths, data = straight_rays(grid, times), np.random.default_rng(0).standard_normal(196)
    step = conjugate_gradients(
        Jacobian(lengths, np.full(196, 100.0), np.ones(30)),
        data,
        Roughness(grid, order, 1, 0.5),
        Aim(0, False, 0, 0),
        0.3,
    )

    def along(count, step_km):
        difference = np.diff(np.eye(count), axis=0) * np.hypot(0.042, 0.03) / step_km
        return np.linalg.matrix_power(difference.T @ difference, order)

    rough = (
        0.25 * np.kron(along(6, 0.007), np.eye(5))
        + np.kron(np.eye(6), along(5, 0.006))
        + 0.25 * (order > 0) * np.eye(30)
    )
    dense = 100 * lengths.toarray()
    expected = np.linalg.solve(dense.T @ dense + 0.09 * rough / 30, dense.T @ data)
    np.testing.assert_allclose(step.model, expected, atol=0.03 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ({}, {}),
        ({"lean": 0.15}, {}),
        ({"from_surface": True}, {}),
        ({}, {"order": 0}),
        ({}, {"order": 2}),
        ({}, {"rays": "straight"}),
        ({}, {"solver": "svd", "cell_km": (0.003, 0.003)}),
    ],
)
def test_every_geometry_and_solver_fits_the_errors_and_finds_the_spot(layout, options):
    found = rf.invert_tomography(well_picks(**layout), **options)
    row, column = np.unravel_index(
        np.nanargmin(np.where(found.coverage_km > 0, found.velocity_km_s, np.nan)), found.velocity_km_s.shape
    )
    assert 0.8 < found.chi2 < 1.4 and np.hypot(found.z_km[row] - 0.02, found.x_km[column] - 0.015) < 0.008


def test_the_truncation_and_lambda_can_be_set():
    options = {"solver": "svd", "cell_km": (0.004, 0.004), "rays": "straight"}
    by_rank, by_condition = (
        rf.invert_tomography(well_picks(), rank=12, **options),
        rf.invert_tomography(well_picks(), condition=10, **options),
    )
    assert by_rank.kept == 12 == round(by_rank.resolution.sum())
    assert by_condition.kept == (by_condition.singular_values >= by_condition.singular_values[0] / 10).sum()
    loose, tight = (rf.invert_tomography(well_picks(), damping=value) for value in (3000, 30))
    assert (loose.damping, tight.damping) == (3000, 30) and loose.rms_s > 1.3 * tight.rms_s


@pytest.mark.parametrize("start", [None, rf.LayeredModel([0.006, 0.014], [0.7, 1.0, 2.0], [1.0, 2.0])])
def test_a_surface_line_recovers_its_gradient(start):
    found = rf.invert_tomography(line_picks(), start=start)
    error = (found.velocity_km_s / (0.5 + 100 * found.z_km[:, None]) - 1)[found.coverage_km > 0.003]
    assert found.chi2 < 1.5 and np.median(np.abs(error)) < 0.1


def test_the_checkerboard_comes_back_and_the_bootstrap_is_seeded():
    one, two = (
        rf.invert_tomography(well_picks(), rays="straight", checkerboard=True, bootstrap=4, jobs=jobs)
        for jobs in (1, 2)
    )
    assert np.corrcoef([image.ravel() for image in one.checkerboard])[0, 1] > 0.4
    assert np.array_equal(one.sigma_km_s, two.sigma_km_s) and 0 < np.median(one.sigma_km_s) < 0.03


@pytest.mark.parametrize("name", crosswell.MODELS)
def test_look_alikes_of_silvas_models(name):
    pytest.importorskip("eikonalfm")
    assert crosswell.slowness_error(name, rf.invert_tomography(crosswell.picks(name))) < 0.03


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (1, {"solver": "svd", "cell_km": (2e-5, 2e-5)}, "--solver cg"),
        (1, {"cell_km": (1e-6, 1e-6)}, "over the limit"),
        (1, {"extent_km": (0, 0.02, 0, 0.05)}, "14 sensors lie outside the grid, one at x = 0.03"),
        (1e-3, {}, "impossible for sound or radar"),
        (1, {"rank": 5}, "belong to"),
    ],
)
def test_what_cannot_be_done_is_named(change, options, message):
    picks = well_picks()
    with pytest.raises(rf.InputError, match=message):
        rf.invert_tomography(picks.replace(time_s=picks.time_s * change), **options)


def test_an_impossible_time_is_named_and_left_out():
    picks = well_picks()
    found = rf.invert_tomography(picks.replace(time_s=np.r_[1e-4, -1, picks.time_s[2:]]), rays="straight")
    assert "2 times imply impossible velocities" in found.warnings[0] and "in 0.0001 s" in found.warnings[0]


def test_the_command_writes_its_files(refrac, tmp_path):
    rf.write_picks(line_picks(), tmp_path / "t.sgt")
    done = refrac(
        "tomo", tmp_path / "t.sgt", "-o", tmp_path / "out", "--start", "layers", "--checkerboard", "--bootstrap", 2
    )
    assert done.status == 0 and len(list((tmp_path / "out").glob("*.png"))) == 6
    assert {"rms_s", "chi2", "lambda", "iterations"} <= set(json.loads((tmp_path / "out" / "result.json").read_text()))
    rows = outside.rows(tmp_path / "out" / "model.csv")
    assert list(rows[0])[:4] == ["x_km", "z_km", "velocity_km_s", "coverage_km"]
    with netcdf_file(tmp_path / "out" / "model.nc", mmap=False) as grid:
        np.testing.assert_allclose(
            grid.variables["velocity_km_s"][:].ravel(), [float(row["velocity_km_s"]) for row in rows]
        )


def test_the_real_sets_fit(data):
    def fitted(name, **options):
        return rf.invert_tomography(rf.read_picks(data / name, **options))

    assert fitted("tomography/koenigsee.sgt").rms_s <= 0.66e-3
    assert fitted("tomography/arrenaes_am13.csv").chi2 <= 1.05
    assert fitted("picks_rayinvr/tx7.in", phases=outside.ZELT_PHASES).rms_s <= 0.1


def test_raw_shallow_files_become_an_image(data, refrac, tmp_path):
    assert refrac("pick", data / "shallow_refrapy", "-o", tmp_path / "p.csv").status == 0
    assert refrac("tomo", tmp_path / "p.csv", "-o", tmp_path, "--no-plots").status == 0
    assert json.loads((tmp_path / "result.json").read_text())["rms_s"] < 0.004
