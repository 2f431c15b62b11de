"""Chooses, at import, the build of the vectorised kernels that suits this processor."""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from refrac_fast.kernels._cpu import instruction_sets


def _module_name(kernel: str, path: str) -> str:
    return f"refrac_fast.kernels._{kernel}" + ("" if path == "baseline" else f"_{path}")


def available_paths() -> list[str]:
    """The instruction sets that were built and that the processor has, slowest first."""
    return [path for path in instruction_sets() if find_spec(_module_name("kalman", path))]


def load(kernel: str, path: str) -> ModuleType:
    return import_module(_module_name(kernel, path))


def _choose() -> str:
    paths = available_paths()
    wanted = os.environ.get("REFRAC_SIMD", "").strip().lower() or paths[-1]
    if wanted not in paths:
        raise ImportError(f"REFRAC_SIMD={wanted} is not available here; unset it or choose {', '.join(paths)}")
    return wanted


SIMD_PATH = _choose()

if TYPE_CHECKING:
    from refrac_fast.kernels import _cleaning as cleaning
    from refrac_fast.kernels import _eikonal as eikonal
    from refrac_fast.kernels import _energy as energy
    from refrac_fast.kernels import _filtering as filtering
    from refrac_fast.kernels import _ibm as ibm
    from refrac_fast.kernels import _kalman as kalman
    from refrac_fast.kernels import _tracking as tracking
    from refrac_fast.kernels import _traveltimes as traveltimes
else:
    cleaning = load("cleaning", SIMD_PATH)
    eikonal = load("eikonal", SIMD_PATH)
    energy = load("energy", SIMD_PATH)
    filtering = load("filtering", SIMD_PATH)
    ibm = load("ibm", SIMD_PATH)
    kalman = load("kalman", SIMD_PATH)
    tracking = load("tracking", SIMD_PATH)
    traveltimes = load("traveltimes", SIMD_PATH)

__all__ = [
    "SIMD_PATH",
    "available_paths",
    "cleaning",
    "eikonal",
    "energy",
    "filtering",
    "ibm",
    "kalman",
    "load",
    "tracking",
    "traveltimes",
]
