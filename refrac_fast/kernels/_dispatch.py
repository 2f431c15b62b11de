"""Chooses, at import, the build of the vectorised kernels that suits this processor."""

import os
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from refrac_fast.kernels._cpu import instruction_sets


def _module_name(kernel: str, path: str) -> str:
    subject, _, name = kernel.partition(".")
    return f"refrac_fast.kernels.{subject}._{name}" + ("" if path == "baseline" else f"_{path}")


def available_paths() -> list[str]:
    """The instruction sets that were built and that the processor has, slowest first."""
    # Asking the import system would run a subject's __init__, which needs this answer first.
    folder = [str(Path(__file__).with_name("picking"))]
    return [path for path in instruction_sets() if PathFinder.find_spec(_module_name("picking.kalman", path), folder)]


def _choose() -> str:
    paths = available_paths()
    if not paths:
        raise ImportError(
            "the kernels were built for another processor, or not at all; run make paths, or pip install ."
        )
    wanted = os.environ.get("REFRAC_SIMD", "").strip().lower() or paths[-1]
    if wanted in instruction_sets() and wanted not in paths:
        raise ImportError(f"REFRAC_SIMD={wanted} was not built; unset it, or run make paths")
    if wanted not in paths:
        raise ImportError(f"REFRAC_SIMD={wanted} is not available here; unset it or choose {', '.join(paths)}")
    return wanted


SIMD_PATH = _choose()


def load(kernel: str, path: str = SIMD_PATH) -> ModuleType:
    """One build of a kernel that is named by its subject, like "picking.kalman"."""
    return import_module(_module_name(kernel, path))
