"""Travel times from Fermat's principle, with no use of Snell's law or of ray formulae."""

import numpy as np
from scipy.optimize import minimize


def sliced(model, layers, slices=150):
    """The first `layers` layers as thin uniform ones."""
    thickness, velocity = [], []
    for h, top, bottom in zip(
        model.thickness_km[:layers], model.velocity_km_s, model.bottom_velocity_km_s, strict=False
    ):
        count = 1 if top == bottom else slices
        thickness += [h / count] * count
        velocity += list(top + (bottom - top) * (np.arange(count) + 0.5) / count)
    return np.array(thickness), np.array(velocity)


def reflection(thickness, velocity, offset):
    """The least time over all ways to share the offset among the layers' crossings."""

    def time(free):
        steps = free + (offset / 2 - free.sum()) / len(free)
        length = np.hypot(steps, thickness)
        gradient = 2 * steps / length / velocity
        return 2 * (length / velocity).sum(), gradient - gradient.mean()

    start = offset / 2 * thickness / thickness.sum()
    return minimize(
        time, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-15, "gtol": 1e-10, "maxiter": 5000}
    ).fun


def first_arrival(thickness, velocity, offset):
    """The earliest of the direct wave and the head waves of uniform layers; the last is the half-space."""
    best = offset / velocity[0]
    for k in range(1, len(velocity)):
        if velocity[k] > velocity[:k].max():
            root = np.sqrt(velocity[k] ** 2 - velocity[:k] ** 2)
            if offset >= 2 * (thickness[:k] * velocity[:k] / root).sum():
                best = min(best, offset / velocity[k] + 2 * (thickness[:k] * root / velocity[:k]).sum() / velocity[k])
    return best
