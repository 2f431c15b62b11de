"""Rays in the hung mesh, against closed forms, reciprocity and finite differences."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import refrac_fast as rf
from refrac_fast.kernels._dispatch import available_paths, load
from refrac_fast.line.prior import crustal_prior
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.mesh import Mesh
from refrac_fast.tomography.hung.rays import Medium, jacobian
from refrac_fast.tomography.hung.surface import Surface

X = np.arange(201.0)
CRUST_ROWS = 33
every_path = pytest.mark.parametrize("path", available_paths())


def traced(path, surface, moho, velocity, origin, targets, wave):
    """`velocity(z)` is the crust's, over a mantle of 8 km/s. Ends are (x, height in the water)."""
    surface, moho = (np.broadcast_to(z, X.shape)[:, None] for z in (surface, moho))
    z = np.hstack([surface + (moho - surface) * np.linspace(0, 1, CRUST_ROWS), moho + np.linspace(0, 10, 6)])
    slowness = np.hstack([1 / velocity(z[:, :CRUST_ROWS]), np.full((len(X), 6), 1 / 8)])
    ends = np.array([(x, 0, lift) for x, lift in [origin, *targets]], float)
    tracer, count = load("tomography.hung", path).Tracer(z, slowness, CRUST_ROWS, 1.0, 1 / 1.5), len(targets)
    return tracer.trace(ends[:1], np.zeros(count, int), ends[1:], np.full(count, int(wave)), np.ones(count), 6, False)[
        0
    ]


def uniform(z):
    return np.full(z.shape, 6.0)


@every_path
def test_a_gradient_has_its_closed_form(path):
    x = np.array([3.3, 21.7, 60.2, 77.0, 130.5, 190.0])
    time = traced(path, 0, 40, lambda z: 4 + 0.06 * z, (50.4, 0), [(each, 0) for each in x], Wave.CRUSTAL)
    np.testing.assert_allclose(time, 2 / 0.06 * np.arcsinh(0.06 * np.abs(x - 50.4) / 8), rtol=2e-4)


@every_path
def test_a_dipping_reflector_mirrors_the_source_and_carries_a_head_wave(path):
    dip, x = np.arctan(0.08), np.array([20.0, 61.5, 100.0, 170.3, 195.0])
    line = path, 0, 20 + np.tan(dip) * X, uniform, (60.0, 0)
    near, far = ((20 + np.tan(dip) * at) * np.cos(dip) for at in (60.0, x))
    image = 60 - 2 * near * np.sin(dip), 2 * near * np.cos(dip)
    reflected = traced(*line, [(each, 0) for each in x], Wave.REFLECTED)
    np.testing.assert_allclose(reflected, np.hypot(x - image[0], image[1]) / 6, rtol=3e-4)
    head = (x - 60) * np.cos(dip) / 8 + (near + far) * np.sqrt(6.0**-2 - 8.0**-2)
    np.testing.assert_allclose(traced(*line, [(each, 0) for each in x[3:]], Wave.MANTLE), head[3:], rtol=3e-4)
    first = traced(*line, [(each, 0) for each in x[2:]], Wave.FIRST)
    np.testing.assert_allclose(first, np.minimum(head, (x - 60) / 6)[2:], rtol=3e-4)


@every_path
def test_water_is_crossed_by_snells_law(path):
    x = np.array([45.0, 70.6, 120.0])
    line = path, 4, 14, uniform, (30.0, 0), [(each, 3.99) for each in x]

    def least(rock_s, offset):
        return minimize_scalar(lambda a: np.hypot(a, 3.99) / 1.5 + rock_s(offset - a), (0, 1)).fun

    for wave, rock_s in ((Wave.CRUSTAL, lambda d: d / 6), (Wave.REFLECTED, lambda d: np.hypot(d, 20) / 6)):
        np.testing.assert_allclose(traced(*line, wave), [least(rock_s, each - 30) for each in x], rtol=3e-4)


def rough_crust(marine):
    x = np.linspace(0, 200, 68)
    mesh = Mesh(x, 16, Surface(x, (2 if marine else -1) + 0.6 * np.sin(x / 17)), marine, 25.0, True)
    prior = crustal_prior(mesh, np.full(len(x), 25.0))
    weights = 0.4 * prior.amplitudes[prior.field_of] * np.random.default_rng(1).standard_normal(len(prior.field_of))
    weights[prior.field_of == [field.name for field in prior.fields].index("isostasy")] = 0
    return mesh, prior, weights


def between(mesh, a, b):
    """Every wave from each of a to each of b; at sea the b are afloat."""
    a, b, wave = (part.ravel() for part in np.meshgrid(a, b, [0, 1, 2]))
    depths = {"source_z_km": mesh.surface(a), "receiver_z_km": 0.01 if mesh.marine else mesh.surface(b)}
    return Arrivals.of(rf.Picks(b - a, 1.0, source_x_km=a, **depths), np.arange(len(a)), wave)


def test_times_are_reciprocal():
    mesh, prior, weights = rough_crust(marine=False)
    medium, left, right = Medium(mesh, prior.model(weights)), [10.0, 33.0, 58.0], [131.0, 160.0, 188.0]
    there, back = (medium.times(between(mesh, *ends)).reshape(3, 3, 3) for ends in ((left, right), (right, left)))
    np.testing.assert_allclose(there, back.transpose(2, 1, 0), atol=4e-3)


@pytest.mark.parametrize("marine", [False, True])
def test_derivatives_match_finite_differences_and_sum_to_the_time(marine):
    mesh, prior, weights = rough_crust(marine)
    arrivals, model = between(mesh, [15.0, 40.0], np.linspace(120, 190, 8)), prior.model(weights)
    rays = Medium(mesh, model).rays(arrivals)
    by_model = jacobian(mesh, model, rays)
    if not marine:
        np.testing.assert_allclose(-by_model[:, :-1].sum(axis=(1, 2)), rays.time_s, rtol=1e-3)
    for name in ("crust", "basins", "mantle", "Moho relief"):
        own = prior.field_of == [field.name for field in prior.fields].index(name)
        step = own * np.random.default_rng(2).standard_normal(len(own))
        # Times change by 30 ms: well over the rays' own errors, and still linear.
        step *= 0.03 / np.sqrt(np.mean((prior.by_weights(by_model) @ step) ** 2))
        after, before = (Medium(mesh, prior.model(weights + sign * step)).times(arrivals) for sign in (1, -1))
        linear = prior.by_weights(by_model) @ step
        assert np.linalg.norm((after - before) / 2 - linear) < 0.15 * np.linalg.norm(linear), name


@every_path
def test_values_are_shared_out_bilinearly(path):
    rng = np.random.default_rng(0)
    starts, row, column, value = np.array([0, 0, 13, 40]), 4 * rng.random(40), 6 * rng.random(40), rng.random(40)
    down, along = (np.maximum(1 - np.abs(at[:, None] - np.arange(count)), 0) for at, count in ((row, 5), (column, 7)))
    shares = value[:, None, None] * down[:, :, None] * along[:, None]
    expected = [part.sum(axis=0) for part in np.split(shares, starts[1:-1])]
    found = load("tomography.sensitivity", path).share_out(starts, row, column, value, 5, 7)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@every_path
def test_sparse_matrices_are_projected(path):
    rng = np.random.default_rng(0)
    matrices, down, along = (rng.standard_normal(shape, np.float32) for shape in ((6, 5, 7), (5, 37), (7, 37)))
    matrices[matrices < 0.8] = 0
    found = load("tomography.sensitivity", path).project(matrices, down, along)
    np.testing.assert_allclose(found, np.einsum("kij,it,jt->kt", matrices, down, along), atol=1e-4)
