"""The checked entry point of the eikonal kernel."""

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.tomography import eikonal as sweeps


def eikonal(velocity: ArrayLike, spacing: ArrayLike, sources: ArrayLike) -> FloatArray:
    """First-arrival times from each source at every node.

    Factored fast sweeping (Fomel, Luo & Zhao 2009): exact in a uniform medium, first order otherwise.

    Parameters
    ----------
    velocity : array_like, (nz, nx)
        In km/s, at the nodes; node (i, j) lies at z = i dz, x = j dx. Any other length may stand for km throughout.
    spacing : (dz, dx), or one value for both
        In km.
    sources : array_like
        Rows of (z, x) in km, anywhere within the grid.

    Returns
    -------
    ndarray, (sources, nz, nx)
        In s.

    Examples
    --------
    >>> float(rf.kernels.eikonal(np.full((4, 5), 2.0), 1, [[0, 0]])[0, 3, 4].round(3))
    2.5
    """
    nodes, steps = np.asarray(velocity, np.float64, order="C"), np.asarray(spacing, np.float64)
    points = np.array(sources, np.float64, ndmin=2)
    if nodes.ndim != 2 or steps.shape not in ((), (2,)) or points.shape[1:] != (2,):
        raise ValueError("velocity must be (nz, nx), spacing (dz, dx), and sources rows of (z, x)")
    if not (nodes.size and nodes.min() > 0 and nodes.max() < np.inf and steps.min() > 0 and steps.max() < np.inf):
        raise ValueError("velocity and spacing must be positive and finite")
    # In units of one cell and the fastest node, no product in the kernel can overflow.
    steps, fastest = np.broadcast_to(steps, 2), nodes.max()
    dz, dx = steps / steps[0]
    extent = (np.array(nodes.shape) - 1) * (dz, dx)
    inside = np.clip(points / steps[0], 0, extent)
    outside = ~np.isclose(inside, points / steps[0], rtol=1e-9, atol=1e-9).all(axis=1)
    if outside.any():
        raise ValueError(
            f"source {outside.argmax()} at (z, x) = {points[outside.argmax()].tolist()} must lie within the grid"
        )
    times = sweeps.solve(fastest / nodes, dz, dx, np.ascontiguousarray(inside), False)
    times *= steps[0] / fastest
    return times
