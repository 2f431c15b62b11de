"""The drawing kernel, against the areas of its shapes."""

import numpy as np
import pytest

from refrac_fast.kernels.figures import _raster

# With this ink a pixel's value is 100 times the cover that it has been given.
INK = np.minimum(np.arange(256)[:, None] + np.arange(101), 255).astype(np.uint8)


def drawn(function, *arguments):
    pixels = np.zeros((40, 60), np.uint8)
    function(pixels, INK, *(np.array(each, float) if isinstance(each, list) else each for each in arguments))
    return pixels / 100


def centre(cover):
    return [np.average(place + 0.5, weights=cover) for place in np.indices(cover.shape)[::-1]]


def test_a_dot_is_a_disc():
    cover = drawn(_raster.dots, [20.3, np.nan, -50], [11.6, 5, 5], 4, 0.5)
    assert cover.sum() == pytest.approx(0.5 * np.pi * 16, rel=0.02)
    assert centre(cover) == pytest.approx([20.3, 11.6], abs=0.05)


def test_a_line_is_inked_once_at_its_joints_and_broken_at_nan():
    x = np.linspace(10, 50, 90)
    cover = drawn(_raster.line, [*x, np.nan, 5], [*(0.75 * x - 2), 0, 35], 2, 0, 0)
    assert cover.max() == 1 and cover.sum() == pytest.approx(2 * 50 + np.pi, rel=0.02)
    assert centre(cover) == pytest.approx([30, 20.5], abs=0.05)


def test_dashes():
    np.testing.assert_array_equal(drawn(_raster.line, [0, 60], [9.5, 9.5], 1, 4, 2)[9], np.arange(60) % 6 < 4)


def test_spans_are_clipped_and_exact():
    low = np.linspace(-5, 30, 40)
    cover = drawn(_raster.spans, low, low + 7.25, 1)
    np.testing.assert_allclose(cover.sum(axis=1), low + 7.25 - low.clip(0), atol=0.011)


def test_a_wiggle_has_the_ink_of_its_length_and_of_its_lobes():
    swing = 8 * np.sin(np.linspace(0, 4 * np.pi, 81))
    length = np.hypot(np.diff(swing), 0.5).sum()
    assert drawn(_raster.wiggles, [30], swing[None], 0.5, 0).sum() == pytest.approx(0.5 * length, rel=0.03)
    lobes = drawn(_raster.wiggles, [30], swing[None], 0, 1)
    assert lobes.sum() == pytest.approx(8 * 40 / np.pi, rel=0.02) and not lobes[:, :30].any()


def test_a_stencil_is_clipped_at_the_edges():
    wanted = np.zeros((40, 60))
    wanted[37:, :4] = 0.2
    np.testing.assert_array_equal(drawn(_raster.paint, np.full((5, 6), 51, np.uint8), -2, 37), wanted)
