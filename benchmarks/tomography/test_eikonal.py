"""The eikonal kernel beside eikonalfm: on the same grid, and at the same error."""

import eikonalfm
import numpy as np
import pytest

from refrac_fast import kernels

NODES, STEP_KM, GRADIENT = 401, 0.01, 0.5
AXIS = STEP_KM * np.arange(NODES)
VELOCITY = np.repeat(1 + GRADIENT * AXIS[:, None], NODES, axis=1)
# At the surface, on nodes of every grid that is tried.
SOURCE_COLUMNS = 20 * np.arange(2, 18)
DISTANCE = np.hypot(AXIS[:, None], AXIS - STEP_KM * SOURCE_COLUMNS[:, None, None])
EXACT = np.arccosh(1 + (GRADIENT * DISTANCE) ** 2 / (2 * VELOCITY)) / GRADIENT


def ours():
    return kernels.eikonal(VELOCITY, STEP_KM, STEP_KM * np.column_stack([0 * SOURCE_COLUMNS, SOURCE_COLUMNS]))


def marcher(order, every):
    """eikonalfm on every so many nodes. It gives time over distance, which is smooth, and so is interpolated."""
    coarse, spacing = VELOCITY[::every, ::every].copy(), (every * STEP_KM,) * 2
    spread = np.maximum(1 - np.abs(np.arange(NODES)[:, None] / every - np.arange(len(coarse))), 0)

    def times():
        fields = [eikonalfm.factored_fast_marching(coarse, (0, k // every), spacing, order) for k in SOURCE_COLUMNS]
        return DISTANCE * (fields if every == 1 else spread @ np.array(fields) @ spread.T)

    return times


def error(times):
    return (np.abs(times - EXACT) / (EXACT + 1e-12)).max()


def test_on_the_same_grid(race, report):
    peer = marcher(1, 1)
    own = error(race("eikonal / eikonalfm, factored, same grid and order", ours, peer, 4))
    report("eikonal, largest relative error", own, most=1e-3, note=f"eikonalfm: {error(peer()):.2g}")
    assert own < 0.01


def test_at_the_same_error(race):
    """In a model this smooth, its second order allows a coarser grid."""
    own = error(ours())
    every = next((every for every in (20, 10, 5, 4, 2, 1) if error(marcher(2, every)()) <= own), None)
    if every is None:
        pytest.skip("eikonalfm does not reach our error")
    race(f"eikonal / eikonalfm, second order on a grid {every} times as coarse", ours, marcher(2, every), None)
    assert own < 0.01
