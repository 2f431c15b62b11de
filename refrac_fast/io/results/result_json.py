"""result.json."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from refrac_fast._version import __version__

FORMAT_VERSION = 1


def result_chunks(command: str, options: Mapping[str, Any], seed: int, content: Mapping[str, Any]) -> Iterator[bytes]:
    """The file in pieces. A value of `content` that is an iterator becomes a list, an item at a time."""
    head = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "command": command,
        "options": options,
        "seed": seed,
    }
    for count, (name, value) in enumerate({**head, **content}.items()):
        yield f'{"," if count else "{"}\n "{name}": '.encode()
        if isinstance(value, Iterator):
            yield b"["
            yield from (b"," * bool(k) + b"\n  " + _json(item, 2) for k, item in enumerate(value))
            yield b"\n ]"
        else:
            yield _json(value, 1)
    yield b"\n}\n"


def result_bytes(command: str, options: Mapping[str, Any], seed: int, content: Mapping[str, Any]) -> bytes:
    return b"".join(result_chunks(command, options, seed, content))


def _json(value: Any, depth: int) -> bytes:
    return json.dumps(plain(value), indent=1, allow_nan=False).replace("\n", "\n" + " " * depth).encode()


def plain(value: Any) -> Any:
    """As JSON holds it: results as objects without their private fields, and NaN as null."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value) if field.name[0] != "_"}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else None
    return str(value) if isinstance(value, Path) else value
