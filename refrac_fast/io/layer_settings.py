"""layers.toml: the bounds and limits of a layered inversion."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from refrac_fast.core.model import LayerBounds
from refrac_fast.io.settings import Settings

_LAYER_KEYS = ("velocity_km_s", "thickness_km", "max_critical_distance_km")


def read_layer_settings(path: Path) -> dict[str, Any]:
    """The arguments of invert_layers that the file sets."""
    settings = Settings.read(path, ("layer", "tolerance_s", "source_depth_km", "method"))
    layers = [
        LayerBounds(layer.bounds("velocity_km_s"), layer.bounds("thickness_km"), layer.number("max_critical_distance_km", 0))
        for layer in settings.tables("layer", _LAYER_KEYS)
    ]
    found = {
        "layers": layers or None,
        "tolerance_s": settings.number("tolerance_s", 0),
        "source_depth_km": settings.number("source_depth_km", 0),
        "method": settings.text("method"),
    }
    return {name: value for name, value in found.items() if value is not None}


def layer_settings_text(layers: Sequence[LayerBounds], tolerance_s: float, source_depth_km: float, method: str) -> str:
    """The file that repeats an inversion, to be edited."""
    lines = [f'method = "{method}"', f"tolerance_s = {tolerance_s!r}", f"source_depth_km = {source_depth_km!r}"]
    for layer in layers:
        lines += ["", "[[layer]]"]
        for key in _LAYER_KEYS:
            value = getattr(layer, key)
            if value is not None and value != math.inf:
                lines.append(f"{key} = {list(value) if isinstance(value, tuple) else value!r}")
    return "\n".join([*lines, ""])
