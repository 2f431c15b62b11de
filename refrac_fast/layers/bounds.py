"""The start, the bounds and the limits of a layered inversion: the user's, or else from the picks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, known_sigma
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayerBounds, LayeredModel, check_scale
from refrac_fast.layers.branches import Branches
from refrac_fast.layers.forward import critical_distances
from refrac_fast.phases.lines import Line, fit_line

# A velocity that a branch measures may move by this share, or by this many standard deviations.
VELOCITY_PLAY, VELOCITY_SIGMAS = 0.1, 6.0
# One that none measures lies above this share of the layer over it (of the one under it, at the top).
SLOW_LAYER, SLOW_COVER = 0.6, 0.25
# A thickness may shrink to, and grow to, these multiples of its start.
THINNEST, THICKEST = 0.02, 3.0
# The start's critical distance may pass its branch's nearest pick by this share before that limit is dropped.
LIMIT_PLAY = 0.15
# No layer is this many times as fast as the picks.
ABSURD = 20


@dataclass(frozen=True)
class SearchSpace:
    """Velocities top down, then thicknesses. `limits_km` has one entry a velocity."""

    start: FloatArray
    low: FloatArray
    high: FloatArray
    limits_km: FloatArray
    warnings: tuple[str, ...]

    def layer_bounds(self) -> tuple[LayerBounds, ...]:
        count = len(self.limits_km)
        pairs = list(zip(self.low.tolist(), self.high.tolist(), strict=True))
        limits = [limit if limit < np.inf else None for limit in self.limits_km.tolist()]
        return tuple(map(LayerBounds, pairs[:count], [*pairs[count:], None], limits))


def search_space(data: Branches, given: Sequence[LayerBounds] | None, source_depth_km: float) -> SearchSpace:
    count = data.layers + 1
    given = given or [LayerBounds()] * count
    if given[-1].thickness_km is not None:
        raise InputError("the last layer is the half-space and has no thickness; remove it, or add a layer below")
    velocity, low, high = _velocities(data)
    reach_km = max(data.distance_km.max(), velocity.max() * data.time_s.max())
    if source_depth_km > reach_km:
        raise InputError(
            f"a source {source_depth_km:g} km deep is absurd for paths of up to {reach_km:.3g} km; "
            f"if that is metres, give {source_depth_km / 1000:g}"
        )
    for k, layer in enumerate(given):
        check_scale(f"layer {k + 1}: velocity_km_s", layer.velocity_km_s, ABSURD * velocity.max())
        check_scale(f"layer {k + 1}: thickness_km", layer.thickness_km, reach_km)
        low[k], high[k] = layer.velocity_km_s or (_rounded(low[k]), _rounded(high[k]))
    velocity = np.clip(velocity, low, high)
    _check_order(data, low, high)
    thickness = _thicknesses(data, velocity, source_depth_km)
    thin, thick = (
        THINNEST * thickness,
        THICKEST * np.maximum(thickness, thickness.sum() / max(2 * data.layers, 1)),
    )
    for k, layer in enumerate(given[:-1]):
        thin[k], thick[k] = layer.thickness_km or (_rounded(thin[k]), _rounded(thick[k]))
    if data.layers and thick[0] <= source_depth_km:
        raise InputError(
            f"the source, {source_depth_km:g} km deep, must lie in the top layer; raise that layer's bound"
        )
    thickness = np.clip(thickness, thin, thick)

    limits, warnings = np.full(count, np.inf), []
    critical = critical_distances(LayeredModel(thickness, velocity), source_depth_km)
    for k in range(1, count):
        distance = data.of(k)[0]
        if (limit := given[k].max_critical_distance_km) is not None:
            limits[k] = limit
        elif len(distance) and critical[k - 1] <= (1 + LIMIT_PLAY) * distance[0]:
            limits[k] = distance[0]  # a head wave is not seen short of its critical distance
        elif len(distance):
            warnings.append(f"P{k + 1} is picked short of its critical distance, which is therefore not limited")
    start, low, high = (np.concatenate(parts) for parts in ((velocity, thickness), (low, thin), (high, thick)))
    return SearchSpace(start, low, high, limits, tuple(warnings))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _check_order(data: Branches, low: FloatArray, high: FloatArray) -> None:
    for k in np.flatnonzero(data.counts[1 : data.layers + 1]) + 1:
        if high[k] <= low[:k].max():
            raise InputError(
                f"the bounds contradict the picks: layer {k + 1} has a head wave, so it must be faster than layer "
                f"{low[:k].argmax() + 1}, but it may reach {high[k]:g} km/s "
                f"and that one starts at {low[:k].max():g}; widen them"
            )


def _reflection_moveout(data: Branches, layer: int) -> tuple[float, float] | None:
    """RMS velocity and two-way vertical time of the reflection from a layer's base, from t² against x²."""
    x, t = data.of(data.layers + 1 + layer)
    if len(np.unique(x)) < 2:
        return None
    line = fit_line(x**2, t**2)
    usable = line.slowness_s_km > 0 and line.intercept_s > 0
    return (line.slowness_s_km**-0.5, line.intercept_s**0.5) if usable else None


def _velocities(data: Branches) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Start, lowest and highest: from each branch's slope (Cruz 1990, eq. 14), or from its neighbours."""
    count = data.layers + 1
    start, play = np.full(count, np.nan), np.full(count, VELOCITY_PLAY)
    for k in range(count):
        if line := data.line(k):
            start[k] = 1 / line.slowness_s_km
            play[k] = np.clip(VELOCITY_SIGMAS * _slowness_sigma(data, k, line) * start[k], VELOCITY_PLAY, 0.5)
        if k == 0 and data.counts[0]:
            x, t = data.of(0)
            play[0] = np.clip(np.nan_to_num(abs(start[0] * (x @ t) / (x @ x) - 1)) + play[0], 0, 0.5)
            start[0] = (x @ x) / (x @ t)
    measured = np.isfinite(start)
    low, high = start * (1 - play), start * (1 + play)
    for k in np.flatnonzero(~measured).tolist():
        moveout = _reflection_moveout(data, k) if k < data.layers else None
        above = start[:k].max() if k else None
        below = next((v for v in start[k + 1 :] if np.isfinite(v)), None)
        if above and below:
            start[k], low[k], high[k] = (
                (above + min(above, below) + below) / 3,
                SLOW_LAYER * min(above, below),
                below,
            )
        elif below:
            start[k], low[k], high[k] = (
                min(moveout[0] if moveout else 0.7 * below, 0.95 * below),
                SLOW_COVER * below,
                below,
            )
        else:
            typical = 1.1 * above if above else moveout[0] if moveout else float(np.max(data.distance_km / data.time_s))
            start[k], low[k], high[k] = typical, SLOW_LAYER * typical, typical / SLOW_LAYER
    return start, low, high


def _slowness_sigma(data: Branches, branch: int, line: Line) -> float:
    """A few picks can fall on a line by chance, so their stated errors set a floor."""
    x, sigma_s = data.of(branch)[0], known_sigma(data.sigma_s[data.branch == branch])
    stated = 0.0 if sigma_s is None else float(np.median(sigma_s) / (x.std() * np.sqrt(len(x))))
    return max(line.slowness_sigma, stated)


def _thicknesses(data: Branches, velocity: FloatArray, source_depth_km: float) -> FloatArray:
    """From the intercepts (Cruz 1990, eq. 15), or from reflections; layers that neither sees share alike."""
    thickness = np.full(data.layers, np.nan)
    least = 0.005 * data.distance_km.max()
    for k in range(data.layers):
        x, t = data.of(k + 1)
        moveout = _reflection_moveout(data, k)
        if len(x) and velocity[k + 1] > velocity[: k + 1].max():
            vertical = np.sqrt(velocity[: k + 1] ** -2 - velocity[k + 1] ** -2)
            delay_s = np.mean(t - x / velocity[k + 1])
        elif moveout:
            vertical, delay_s = 1 / velocity[: k + 1], moveout[1]
        else:
            continue
        unknown = np.isnan(thickness[: k + 1])
        left = (delay_s + source_depth_km * vertical[0]) / 2 - np.nansum(thickness[: k + 1] * vertical)
        thickness[: k + 1][unknown] = max(left / vertical[unknown].sum(), least)
    thickness = np.nan_to_num(thickness, nan=10 * least)
    thickness[:1] = np.maximum(thickness[:1], 1.1 * source_depth_km)
    return thickness
