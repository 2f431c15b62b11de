"""summary.csv: one row a shot and side of a survey; and layers.csv."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from refrac_fast.io.tables.table import table_bytes

_PLAIN = ("file", "shot", "source_x_km", "side", "status", "method", "moho_x_km", "rms_s")
_ESTIMATES = (
    ("moho_depth", "km"),
    ("minimum_moho_depth", "km"),
    ("crust_velocity", "km_s"),
    ("mantle_velocity", "km_s"),
)
# These came after the first release, and stand last so that its columns keep their places.
_LATER_ESTIMATES = (("moho_z", "km"),)


def summary_row(line: str, side: Mapping[str, Any]) -> dict[str, Any]:
    """`side` is an entry of result.json's shots; one of release 0.2.0 has no moho_z_km."""
    row = {"line": line} | {name: side[name] for name in _PLAIN} | _estimate_columns(side, _ESTIMATES)
    row |= {"ambiguity": side.get("ambiguity", {}).get("ambiguity"), "warnings": " | ".join(side["warnings"])}
    return row | _estimate_columns(side, _LATER_ESTIMATES)


def _estimate_columns(side: Mapping[str, Any], estimates: Sequence[tuple[str, str]]) -> dict[str, Any]:
    columns = {}
    for name, unit in estimates:
        estimate = side.get(f"{name}_{unit}") or {}
        columns[f"{name}_{unit}"] = estimate.get("value")
        columns |= {f"{name}_{part}_{unit}": estimate.get(part) for part in ("sigma", "low", "high")}
    return columns


def summary_bytes(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return table_bytes({name: [row[name] for row in rows] for name in rows[0]})


def layers_bytes(sides: Iterable[Mapping[str, Any]]) -> bytes:
    """layers.csv: a row for each layer under each side that has some. The first layer's top is the ground."""
    rows = [
        {name: side[name] for name in ("file", "shot", "source_x_km", "side")}
        | {"layer": number}
        | _estimate_columns(
            {"velocity_km_s": velocity, "top_depth_km": top}, [("velocity", "km_s"), ("top_depth", "km")]
        )
        for side in sides
        if side.get("layer_velocity_km_s")
        for number, (velocity, top) in enumerate(
            zip(side["layer_velocity_km_s"], [{"value": 0}, *side["layer_depth_km"]], strict=True), 1
        )
    ]
    return summary_bytes(rows) if rows else b""
