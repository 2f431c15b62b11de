"""Header values as ObsPy hands them over: numbers, text, or a mark for "unset"."""

import math
from typing import Any

_SAC_UNSET = -12345


def header_number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) and number != _SAC_UNSET else math.nan
