"""Synthetic look-alikes of the two crosswell models of Silva (2013), with times from eikonalfm."""

from functools import cache

import numpy as np

import refrac_fast as rf


def blocks(z, x):
    """Radar, 11 m deep and 6 m wide: a fast block over a slow one."""
    fast = (z > 0.002) & (z < 0.004) & (x > 0.0015) & (x < 0.004)
    slow = (z > 0.0065) & (z < 0.009) & (x > 0.002) & (x < 0.0045)
    return 1.2e5 * (1 + 0.12 * fast - 0.12 * slow)


def faulted_layers(z, x):
    """Nine layers of 1.8 to 2.8 km/s that dip gently, offset by a fault."""
    level = z - 0.06 * x - 0.012 * (x > 0.11 + 0.2 * z)
    velocities = np.array([1.8, 1.95, 2.1, 2.0, 2.25, 2.4, 2.3, 2.6, 2.8])
    return velocities[np.clip(level // 0.028, 0, 8).astype(int)]


# The velocity, the cell's size in km, cells down and across, and the numbers of sources and receivers.
MODELS = {"blocks": (blocks, 0.00025, 44, 24, 40, 40), "layers": (faulted_layers, 0.0035, 74, 72, 72, 74)}


@cache
def picks(name, fineness=4):
    """With 0.1 % noise and no stated errors."""
    import eikonalfm

    velocity, cell, nz, nx, sources, receivers = MODELS[name]
    step = cell / fineness
    nodes = velocity(np.arange(nz * fineness + 1)[:, None] * step, np.arange(nx * fineness + 1) * step)
    source_rows, receiver_rows = (
        np.linspace(1, nz * fineness - 1, count).round().astype(int) for count in (sources, receivers)
    )
    factors = np.array(
        [eikonalfm.factored_fast_marching(nodes, (row, 0), (step, step), 2)[receiver_rows, -1] for row in source_rows]
    )
    source_z, receiver_z = (step * rows.ravel() for rows in np.meshgrid(source_rows, receiver_rows, indexing="ij"))
    time = factors.ravel() * np.hypot(receiver_z - source_z, nx * cell)
    time *= 1 + 0.001 * np.random.default_rng(0).standard_normal(len(time))
    return rf.Picks(np.full(len(time), nx * cell), time, source_z_km=source_z, receiver_z_km=receiver_z)


def slowness_error(name, tomogram):
    """Relative L2, over every cell."""
    true = 1 / MODELS[name][0](tomogram.z_km[:, None], tomogram.x_km)
    return np.linalg.norm(1 / tomogram.velocity_km_s - true) / np.linalg.norm(true)
