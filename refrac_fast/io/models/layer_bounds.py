"""layers.toml: the bounds of a layered inversion, of P or of Love waves."""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from refrac_fast.core.errors import naming
from refrac_fast.core.model import LayerBounds, ShearBounds
from refrac_fast.io.settings import Settings


def read_layer_settings(path: Path) -> dict[str, Any]:
    """The arguments of invert_layers that the file sets."""
    settings = Settings.read(path, ("layer", "tolerance_s", "source_depth_km", "method"))
    numbers = {key: settings.number(key, 0) for key in ("tolerance_s", "source_depth_km")}
    return _given(layers=_layers(settings, LayerBounds), method=settings.choice("method"), **numbers)


def read_love_settings(path: Path) -> dict[str, Any]:
    """The arguments of invert_love that the file sets."""
    settings = Settings.read(path, ("layer", "tolerance_km_s"))
    return _given(layers=_layers(settings, ShearBounds), tolerance_km_s=settings.number("tolerance_km_s", 0))


def layer_settings_text(layers: Sequence[LayerBounds | ShearBounds], **settings: str | float) -> str:
    """The file that repeats an inversion, to be edited."""
    tables = [settings, *(_given(**asdict(layer)) for layer in layers)]
    return "\n[[layer]]\n".join(
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items()) for table in tables
    )


def _layers(settings: Settings, kind: type[LayerBounds] | type[ShearBounds]) -> list[Any] | None:
    velocity, thickness, number = keys = [field.name for field in fields(kind)]
    layers = []
    for table in settings.tables("layer", keys):
        values = table.bounds(velocity), table.bounds(thickness), table.number(number, 0)
        with naming(table.place):
            layers.append(kind(*values))
    return layers or None


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
