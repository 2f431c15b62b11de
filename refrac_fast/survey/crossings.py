"""Where a survey's lines cross on the map, and whether their models agree there."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.estimate import Z_95, Estimate

# Lines cross if they pass within this share of the shorter one's length, at an angle whose sine is over the second.
NEAR_SHARE, LEAST_SINE = 0.05, 0.1


@dataclass(frozen=True)
class Crossing:
    """For each of the two lines: where along it, and the z of its boundary there; None where no ray fixes that.

    `agree` says whether they differ by less than the 95 % interval of their difference; None if one is unknown.
    """

    lines: tuple[str, str]
    boundary: str
    x_km: tuple[float, float]
    z_km: tuple[Estimate | None, Estimate | None]
    agree: bool | None


def crossings(points: Mapping[str, FloatArray], boundaries: Mapping[str, Mapping[str, Any]]) -> list[Crossing]:
    """By the lines' names: rows of x along the line and three map coordinates, and each one's stored boundary."""
    axes = {name: axis for name in boundaries if (axis := _axis(points[name])) is not None}
    found = []
    for first, second in combinations(axes, 2):
        pair = boundaries[first], boundaries[second]
        x_km = _meeting(axes[first], axes[second], *(each["x_km"] for each in pair))
        if x_km is not None and pair[0]["name"] == pair[1]["name"]:
            a, b = map(_depth_at, pair, x_km)
            agree = bool(abs(a.value - b.value) <= Z_95 * np.hypot(a.sigma, b.sigma)) if a and b else None
            found.append(Crossing((first, second), pair[0]["name"], x_km, (a, b), agree))
    return found


def _axis(points: FloatArray) -> FloatArray | None:
    """The line's direction and its place at x = 0, as two rows; None without map coordinates."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(np.unique(points[:, 0])) < 2 or not np.ptp(points[:, 1:], axis=0).any():
        return None
    return np.polyfit(points[:, 0], points[:, 1:], 1)


def _meeting(a: FloatArray, b: FloatArray, *spans: list[float]) -> tuple[float, float] | None:
    if np.linalg.norm(np.cross(a[0], b[0])) < LEAST_SINE:
        return None
    x_km = np.linalg.lstsq(np.column_stack([a[0], -b[0]]), b[1] - a[1])[0]
    apart_km = np.linalg.norm(a[1] + x_km[0] * a[0] - b[1] - x_km[1] * b[0])
    within = all(span[0] <= x <= span[-1] for x, span in zip(x_km, spans, strict=True))
    return (float(x_km[0]), float(x_km[1])) if within and apart_km < NEAR_SHARE * min(map(np.ptp, spans)) else None


def _depth_at(boundary: Mapping[str, Any], x_km: float) -> Estimate | None:
    fixed, value, low, high = (
        float(np.interp(x_km, boundary["x_km"], np.array(boundary[key], float)))
        for key in ("constrained", "z_km", "low_km", "high_km")
    )
    return Estimate(value, (high - low) / (2 * Z_95), low, high) if fixed == 1 else None
