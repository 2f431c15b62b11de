"""Picks whose ends are given on a map, brought onto their line."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.waveforms.positions import Positions, project

# A line is crooked if it shortens some distance by more than this share of the longest.
_CROOKED = 0.01


def on_line(source: FloatArray, receiver: FloatArray, geographic: bool = False) -> tuple[Positions, list[str]]:
    """From rows of east and north in km, or of longitude and latitude; with a warning if that loses something."""
    positions = project(source, receiver, geographic)
    distance = np.nan_to_num(np.abs(positions.offset_km))
    lost = np.nan_to_num(distance - np.abs(positions.receiver_x_km - positions.source_x_km)).max()
    warning = (
        f"the points are not on one line: offsets are true distances, but positions along the line shorten "
        f"them by up to {1000 * lost:.3g} m; if y is a height, name it elevation"
    )
    return positions, [warning] if lost > _CROOKED * distance.max() else []
