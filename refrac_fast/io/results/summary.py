"""summary.csv: one row a shot and side of a survey."""

from collections.abc import Mapping, Sequence
from typing import Any

from refrac_fast.io.tables.table import table_bytes

_PLAIN = ("file", "shot", "source_x_km", "side", "status", "method", "moho_x_km", "rms_s")
_ESTIMATES = (
    ("moho_depth", "km"),
    ("minimum_moho_depth", "km"),
    ("crust_velocity", "km_s"),
    ("mantle_velocity", "km_s"),
)


def summary_row(line: str, side: Mapping[str, Any]) -> dict[str, Any]:
    """`side` is an entry of result.json's shots."""
    row = {"line": line} | {name: side[name] for name in _PLAIN}
    for name, unit in _ESTIMATES:
        estimate = side[f"{name}_{unit}"] or {}
        row[f"{name}_{unit}"] = estimate.get("value")
        row |= {f"{name}_{part}_{unit}": estimate.get(part) for part in ("sigma", "low", "high")}
    return row | {"ambiguity": side.get("ambiguity", {}).get("ambiguity"), "warnings": " | ".join(side["warnings"])}


def summary_bytes(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return table_bytes({name: [row[name] for row in rows] for name in rows[0]})
