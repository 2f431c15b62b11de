"""A small picture of each side's section and fit for the survey report, drawn without matplotlib."""

import base64
import io
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.figures.section import SectionView
from refrac_fast.moho.results import ShotResult
from refrac_fast.picking.conditioning import Conditioned, condition

WIDTH, HEIGHT = 360, 300
# Four greys, two bits a pixel, keep a thousand sections within a few megabytes.
_GREYS = (255, 215, 165, 95)
_MOST_MARKS = 150


def thumbnails(result: ShotResult, gather: Gather | None) -> list[dict[str, Any]]:
    """For each side: its axes, the section as a base64 PNG, and the picks and curves in pixels."""
    data = condition(gather)[0] if gather is not None else None
    figures = []
    for side in result.sides:
        view = SectionView.of(side, result.picks, gather)
        figures.append(
            {
                "reach_km": view.reach_km,
                "time_s": [float(limit) for limit in view.time_range_s],
                "reduction_km_s": 1 / view.slowness_s_km if view.slowness_s_km else None,
                "png": _section_png(view, data, side.side) if data else None,
                "picks": {phase: _pixels(view, x, t, _MOST_MARKS) for phase, (x, t) in view.picks.items()},
                "curves": {phase: _pixels(view, x, t, 30) for phase, (x, t) in view.curves.items()},
            }
        )
    return figures


def _pixels(view: SectionView, distance_km: FloatArray, time_s: FloatArray, most: int) -> list[int]:
    """x, y, x, y, ... in half pixels."""
    low, high = view.time_range_s
    points = np.column_stack([WIDTH * distance_km / view.reach_km, HEIGHT * (high - time_s) / (high - low)])
    points = points[np.isfinite(time_s)][:: len(time_s) // most + 1]
    return np.rint(2 * np.clip(points, -1e4, 1e4)).astype(int).ravel().tolist()


def _section_png(view: SectionView, data: Conditioned, side: str) -> str | None:
    from PIL import Image

    distance, amplitude = view.amplitudes(data, side, 3 * HEIGHT)
    if not len(distance):
        return None
    strength = np.abs(amplitude).reshape(len(distance), HEIGHT, 3).mean(axis=2)
    column = (np.arange(WIDTH) + 0.5) * view.reach_km / WIDTH
    nearest = np.searchsorted((distance[1:] + distance[:-1]) / 2, column)
    covered = np.abs(distance[nearest] - column) <= 0.75 * view.reach_km / min(len(distance), WIDTH)
    level = np.minimum(strength[nearest] * covered[:, None] * 4.5, 3).astype(np.uint8)
    image = Image.fromarray(np.ascontiguousarray(level.T[::-1]))
    image.putpalette([grey for grey in _GREYS for _ in range(3)])
    buffer = io.BytesIO()
    image.save(buffer, "PNG", bits=2)
    return base64.b64encode(buffer.getvalue()).decode()
