"""The checked entry points of the Love-wave kernel."""

import operator

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.kernels.love import _love


def love_phase_velocity(
    thickness: ArrayLike, vs: ArrayLike, density: ArrayLike, periods: ArrayLike, mode: int = 0
) -> FloatArray:
    """Love-wave phase velocities.

    Roots are bracketed by counting modes, so none is missed and there is no step to choose.

    Parameters
    ----------
    thickness : array_like, (models, layers) or (layers,)
        In km. The last layer is the half-space, whose column is ignored or left out.
    vs, density : array_like, (models, layers) or (layers,)
        In km/s and g/cm³.
    periods : array_like
        In s, in any order.
    mode : int
        0 is the fundamental.

    Returns
    -------
    ndarray, (models, periods)
        In km/s, in the caller's order; NaN past the mode's cut-off.

    Examples
    --------
    >>> rf.kernels.love_phase_velocity([35], [3.6, 4.6], [2.8, 3.3], [10, 40]).round(2).tolist()
    [[3.69, 4.28]]
    """
    return _velocities(thickness, vs, density, periods, mode, False)


def love_group_velocity(
    thickness: ArrayLike, vs: ArrayLike, density: ArrayLike, periods: ArrayLike, mode: int = 0
) -> FloatArray:
    """Love-wave group velocities.

    Parameters
    ----------
    thickness : array_like, (models, layers) or (layers,)
        In km. The last layer is the half-space, whose column is ignored or left out.
    vs, density : array_like, (models, layers) or (layers,)
        In km/s and g/cm³.
    periods : array_like
        In s, in any order.
    mode : int
        0 is the fundamental.

    Returns
    -------
    ndarray, (models, periods)
        In km/s, in the caller's order; NaN past the mode's cut-off.

    Examples
    --------
    >>> rf.kernels.love_group_velocity([35], [3.6, 4.6], [2.8, 3.3], [10, 40]).round(2).tolist()
    [[3.53, 3.83]]
    """
    return _velocities(thickness, vs, density, periods, mode, True)


def _velocities(
    thickness: ArrayLike, vs: ArrayLike, density: ArrayLike, periods: ArrayLike, mode: int, group: bool
) -> FloatArray:
    h, beta, rho = (np.atleast_2d(np.asarray(values, np.float64)) for values in (thickness, vs, density))
    period, media = np.atleast_1d(np.asarray(periods, np.float64)), beta.shape[-1]
    models = {len(h), len(beta), len(rho)} - {1}
    if (
        max(h.ndim, beta.ndim, rho.ndim, period.ndim + 1) > 2
        or len(models) > 1
        or rho.shape[1] != media
        or media - h.shape[1] not in (0, 1)
    ):
        raise InputError("thickness, vs and density must be (models, layers), and periods a list")
    for name, values in (("vs", beta), ("density", rho), ("periods", period)):
        if not ((values > 0) & (values < np.inf)).all():
            raise InputError(
                f"{name} must be positive and finite; a Love wave does not enter a fluid, so leave water out"
            )
    if not ((h[:, : media - 1] >= 0) & (h[:, : media - 1] < np.inf)).all() or not 0 <= operator.index(mode) < 2**31:
        raise InputError("thickness and mode must be 0 or more, and finite")
    count, order = max(models, default=1), np.argsort(period)
    h, beta, rho = (
        np.ascontiguousarray(np.broadcast_to(values, (count, values.shape[1]))) for values in (h, beta, rho)
    )
    return _love.velocities(h, beta, rho, period[order], mode, group)[:, np.argsort(order)]
