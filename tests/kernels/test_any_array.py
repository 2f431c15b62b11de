"""No array, whatever its shape or values, may crash or hang a compiled function."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refrac_fast.kernels.figures import _raster
from refrac_fast.kernels.io import ibm
from refrac_fast.kernels.layers import _inversion, traveltimes
from refrac_fast.kernels.love import _love
from refrac_fast.kernels.moho import _hyperbola, _resampling, _ridge, _student, crust_fit, cube_roots
from refrac_fast.kernels.phases import _straight
from refrac_fast.kernels.picking import (
    _lines,
    bands,
    chances,
    channels,
    cleaning,
    convolution,
    cutting,
    energy,
    filtering,
    kalman,
    onset_rules,
    tracking,
)
from refrac_fast.kernels.tomography import _raypaths, eikonal, hung, sensitivity
from refrac_fast.moho.crusts import CrustSpace
from refrac_fast.moho.priors import PRIORS

FLOATS = [0.0, 1.0, 0.5, 3.0, -1.0, 1e-300, 1e300, np.inf, np.nan]
INTEGERS = [0, 1, 2, 3, -1, 2**31 - 1, -(2**31)]


def traced(tau, surface, receivers):
    rows = _raypaths.Rows(3, 3, 1.0, 1.0)
    rows.add_straight(receivers, receivers[::-1].copy())
    return rows.add_bent(tau, surface, (0.5, 1.0), receivers, 2)


def hung_rays(gaps, slowness, origins, targets, waves, stretch, mantle_rows):
    """Ends are brought onto the mesh's scale, so that most calls get past the checks."""
    tracer = hung.Tracer(np.cumsum(gaps, axis=1), slowness, gaps.shape[1] - 2 * (mantle_rows == 2), 1.0, 0.6)
    origins, targets = (ends * [len(gaps) - 1, afloat, 1 - afloat] for ends, afloat in ((origins, 0), (targets, 1)))
    return tracer.trace(origins, np.zeros(len(targets), np.int64), targets, waves, stretch, 3, True)


def banded(traces, first, step, cells, corners):
    return bands.cell_averages(traces, first, min(step, 99), cells, corners / 3)


def widened(values, count):
    """With the last axis as long as a kernel demands."""
    return np.resize(values, (*values.shape[:-1], count))


def by_winograd(image, weights, way):
    image = widened(image, 32).repeat(5 * max(way % 5, 1), axis=1)
    return convolution.winograd(
        image, np.resize(weights, (6, 3 + 3 * (way % 2 == 0), 32, 32)), widened(weights, 32), image
    )


def layered(image, weights):
    """Each of the layers that take one cell at a time."""
    image, bias = image.repeat(20, axis=1).repeat(4, axis=2), widened(weights, 32)

    def of(inputs):
        return np.resize(weights, (1, 1, inputs, 32))

    convolution.pointwise(image, of(image.shape[2]), bias)
    convolution.from_planes(image.repeat(5, axis=2), of(4 * len(image)), bias, len(weights))
    small = convolution.halved(image, of(2 * image.shape[2]), bias)
    return convolution.doubled(small, of(32), bias, widened(image, 16))


def filling(kernel):
    """For a kernel that gives nothing back."""
    return lambda *arguments: kernel(*arguments) or ()


def power_stacks(values, reach):
    return channels.stacked_power(widened(values, 160), reach, widened(values, 160))


def searched(low, high, limits, offset, time, method):
    return _inversion.Inversion(low, high, limits, [1, 1, 1], offset, time, time, 0.0).run(
        low, np.random.PCG64(0), 1, 0.1, 0, method
    )


def fitted_crusts(offset, phase, position, time, points, whitener, depth):
    fit = crust_fit.Fit(CrustSpace(PRIORS["global"], depth, 0.04).for_kernel(), offset, phase, position, time)
    points = points.repeat(5, axis=1)
    found = (
        fit.crusts(points),
        fit.residuals(points),
        fit.log_posterior(points, whitener),
        [*map(fit.linearised, points)],
    )
    return found, fit.most_probable(points, whitener, 0.05, 3)


def drawn(pixels, ink, x, y, swing, size, left):
    ink = ink.repeat(256, axis=0)
    _raster.paint(pixels, ink, pixels.copy(), left, -left // 2)
    _raster.dots(pixels, ink, x, y, size, size)
    _raster.line(pixels, ink, x, y, size, size, size)
    _raster.wiggles(pixels, ink, x, np.column_stack([x, swing, swing]), size, size)
    _raster.spans(pixels[: len(x)], ink, x, y, size)
    return pixels


def love_search(low, high, density, data):
    return _love.invert(
        low, high, density, np.array([[3], [0], [1]]), data, low, np.random.PCG64(0), 1, 0.1, 0, np.eye(3)
    )


# Each argument is a type code and its dimensions: letters stand for sizes that must agree.
CALLS = {
    "kalman": (kalman.distances, "d:nm d:nk d:n d d d d"),
    "tracking": (tracking.best_path, "f:nm q:n i:nk d d d d"),
    "bands": (banded, "f:nm q:n q q d:8"),
    "single kalman": (kalman.single_distances, "f:nm d:nk d:n d d d d"),
    "winograd": (by_winograd, "f:nmk f:k q"),
    "layers": (layered, "f:nmk f:k"),
    "scores": (lambda scores: chances.from_scores(scores.repeat(6, axis=2)), "f:nmk"),
    "power levels": (filling(channels.power_levels), "f:2nm f:2n f:2nk"),
    "wave levels": (filling(channels.wave_levels), "f:2nm f:2n f:2nk"),
    "distance levels": (filling(channels.distance_levels), "d:nm f:nk"),
    "noise": (lambda power, spans: channels.noise_power(widened(power, 192), spans, 0), "f:knm q:n2"),
    "noise units": (channels.in_noise_units, "f:nm f:n q:n2 d:k q"),
    "recorded": (filling(channels.keep_recorded), "f:knm q:n2"),
    "places": (filling(channels.places), "d:n d d:n d:n f:4nm"),
    "gain": (filling(channels.gain_controlled), "f:nm f:n f:nk"),
    "across": (channels.stacked, "f:nm q"),
    "power stacks": (power_stacks, "f:knm q"),
    "window sums": (chances.log_window_sums, "f:nm q d d"),
    "discounted": (chances.discounted, "f:nm d:n d:n d"),
    "unrivalled": (chances.unrivalled, "f:nm q d:n d:n"),
    "up to": (chances.up_to, "f:nm d:n"),
    "near path": (chances.near_path, "f:nm q:n q"),
    "moveouts": (tracking.moveouts, "d:n d:n d:k q"),
    "levinson": (energy.levinson_durbin, "d:nk"),
    "trend": (_lines.trend, "d:5 d:5 d:3 d:3 d q"),
    "slant stack": (filling(bands.best_slant_stack), "f:nm q:k3 q d d f:nm"),
    "single filtering": (filtering.decimate, "f:nm d:n d:k6 q"),
    "single clean": (cleaning.clean, "f:nm q:k q d"),
    "single cut": (cutting.cut, "f:nm q:k d:k d q"),
    "window levels": (lambda samples, first, step, k: cutting.levels(samples, first, step, k, 3, 9), "d:nm d:n d q"),
    "swing": (lambda windows, at, k: onset_rules.swing_start(windows, at, 2 * k, 4 * k, 0.2), "d:nm q:n q"),
    "filtering": (filtering.decimate, "d:nm d:n d:k6 q"),
    "ibm": (ibm.to_ieee, "B:n4 q"),
    "eikonal": (eikonal.solve, "d:nm d d d:k2 q"),
    "clean": (cleaning.clean, "d:nm q:k q d"),
    "contrast": (energy.contrast, "d:nm q q q d d d"),
    "levels": (energy.quiet_levels, "d:nm q:n2 q q:n"),
    "lags": (energy.quiet_lags, "d:nm q:n2 d:nm d:n d:k q"),
    "envelope": (energy.envelope_levels, "f:nm q:n2"),
    "cut": (cutting.cut, "d:nm q:k d:k d q"),
    "neighbours": (cutting.stack, "d:nm q:nk d:nk"),
    "correlate": (cutting.correlate, "d:nm d:nk"),
    "lines": (_lines.through_neighbours, "d:k d:k q:nm d:nm d:nm d:k"),
    "ripples": (onset_rules.ripple_floor, "d:nm d:2 q:2"),
    "evidence": (onset_rules.cumulative_evidence, "d:nm q d:nk q:n q:n d d d"),
    "sustained": (onset_rules.first_sustained, "d:nm d q d"),
    "inflation": (_straight.inflation, "d:n"),
    "cauchy": (_straight.cauchy_line, "d:n d:n d d q q"),
    "dispersion": (_straight.dispersion, "d:n d:n d"),
    "memberships": (_straight.memberships, "d:n d:n d d q"),
    "stack": (_hyperbola.stack, "f:nm d:n d:n d d:k d:k d d"),
    "crusts": (fitted_crusts, "d:k q:k d:k d:k d:n2 d:kk d"),
    "deviances": (crust_fit.deviances, "d:n d:knn d:mk"),
    "student": (_student.draw, "d:nk d:n d:k d:kk d"),
    "density": (_student.log_density, "d:nk d:k d:kk d"),
    "accept": (filling(_student.accept), "d:nk d:2n d:nk d:2n d d:n"),
    "raster": (drawn, "B:nm B:13 d:k d:k d:kn d q"),
    "roots": (cube_roots.scaled, "f:nm d d"),
    "ridge": (_ridge.follow, "f:nm d"),
    "grid": (_hyperbola.likelihood_grid, "d:m d:k d:n d:n d:n"),
    "likelihood": (_hyperbola.log_likelihood, "d:m d:m d:n d:n d:n"),
    "normalise": (_resampling.normalise, "d:n"),
    "resample": (_resampling.systematic, "d:n d"),
    "times": (traveltimes.times, "d:n2 d:n3 d:n2 d:k q:k q:k d d:n d:k"),
    "heads": (traveltimes.head_waves, "d:n2 d:n3 d:n2 d"),
    "rays": (traced, "d:nm d:m d:k2"),
    "hung": (hung_rays, "d:nm d:nm d:13 d:k3 q:k d:k q"),
    "sensitivity": (sensitivity.share_out, "q:k d:n d:n d:n q q"),
    "project": (sensitivity.project, "f:knm f:n3 f:m3"),
    "complex": (searched, "d:3 d:3 d:2 d:3 d:3 q"),
    "love": (_love.velocities, "d:nm d:nm d:nm d:k q q"),
    "aco": (love_search, "d:3 d:3 d:2 d:33"),
}


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_the_result_is_a_value_or_a_value_error(name, seed):
    function, signature = CALLS[name]
    rng = np.random.default_rng(seed)
    sizes, wild = (
        dict(zip("nmk", rng.choice([0, 1, 2, 5, 45], 3, p=[0.1, 0.1, 0.2, 0.4, 0.2]), strict=True)),
        rng.choice([0, 0.1, 0.6]),
    )
    arguments = []
    for kind, _, dimensions in (argument.partition(":") for argument in signature.split()):
        shape = [sizes.get(d, d if not d.isdigit() else int(d)) + (rng.random() < 0.01) for d in dimensions]
        pool = np.array(FLOATS if kind in "df" else INTEGERS)
        with np.errstate(all="ignore"):
            values = np.where(rng.random(shape) < wild, rng.choice(pool, shape), rng.choice(pool[1:3], shape)).astype(
                kind
            )
        arguments.append(values if dimensions else values.item())
    try:
        with np.errstate(all="ignore"):
            assert function(*arguments) is not None
    except (ValueError, OverflowError) as error:
        assert str(error)
