"""Reading back what a command wrote into its folder."""

import json
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.model import LayeredModel
from refrac_fast.io.files import read_head
from refrac_fast.io.results.grids import Variables
from refrac_fast.io.results.result_json import FORMAT_VERSION
from refrac_fast.io.tables.cells import BadCell
from refrac_fast.io.tables.header import column_name, quantity
from refrac_fast.io.tables.table import read_table
from refrac_fast.io.tables.text import head_lines

Value = TypeVar("Value")
_ESTIMATE = {field.name for field in fields(Estimate)}


def read_result_json(path: Path) -> dict[str, Any]:
    read_head(path, 1)
    try:
        content = json.loads(path.read_bytes())
        newer = content["format_version"] > FORMAT_VERSION
        if not isinstance(content["command"], str):
            raise TypeError
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: this is not a result of refrac, or it is damaged; run the command again") from None
    if newer:
        raise InputError(f"{path}: it was written by a later release, {content.get('version')}; upgrade refrac-fast")
    return content


def revived(value: Any) -> Any:
    """A part of result.json with its estimates and layers as values again, and its lists as tuples."""
    if isinstance(value, list):
        return tuple(map(revived, value))
    if not isinstance(value, dict):
        return value
    if set(value) == _ESTIMATE:
        return Estimate(**{name: np.nan if number is None else number for name, number in value.items()})
    if {"thickness_km", "velocity_km_s", "bottom_velocity_km_s"} <= set(value):
        return revived_as(LayeredModel, value)
    return {name: revived(item) for name, item in value.items()}


def revived_as(kind: type[Value], entry: Mapping[str, Any]) -> Value:
    """One of the result types, from the keys of its entry that it knows."""
    known = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: revived(item) for name, item in entry.items() if name in known})


def read_numbers(path: Path) -> dict[str, FloatArray]:
    """A table of numbers, such as solutions.csv, by the names of its columns."""
    names = re.split(r"[,;\t]", head_lines(path)[0])
    table = read_table(path, [quantity(column_name(name)) for name in names], "the one that refrac wrote")
    try:
        return {name: table.columns[column_name(name)].numbers(table.marks) for name in names if column_name(name)}
    except BadCell as error:
        raise table.error(*error.args) from None


def read_netcdf(path: Path) -> Variables:
    from scipy.io import netcdf_file

    try:
        with netcdf_file(path, mmap=False) as file:
            return {
                name: (array.dimensions, array.data.astype(array.data.dtype.newbyteorder("=")))
                for name, array in file.variables.items()
            }
    except (OSError, ValueError, TypeError, IndexError):
        raise InputError(f"{path}: this is not NetCDF, or it is damaged; run the command again") from None
