"""The extension modules and their compiler flags."""

import os
import platform
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("src_cy")
# Built once for each instruction set; refrac_fast/kernels/_dispatch.py chooses at import.
VECTORISED = {"eikonal", "filtering", "ibm", "kalman", "tracking"}
# Other Cython code cimports this one, through refrac_fast/kernels/capi.pxd.
PUBLIC = {"capi"}
GCC_LIKE = sys.platform != "win32"
# Without trapping math, compilers may turn a comparison into a vector select. No value changes.
BASE_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"] if GCC_LIKE else []
if sys.platform == "linux":
    # The Kalman step is fast only when GCC unrolls its loops over the AR order completely.
    BASE_FLAGS += ["--param=max-completely-peeled-insns=4000"]
INSTRUCTION_SETS = {"": []}
if GCC_LIKE and platform.machine().lower() in {"x86_64", "amd64"}:
    INSTRUCTION_SETS["_avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["_avx512"] = ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mfma"]

CHECKED = os.environ.get("REFRAC_BOUNDS_CHECKS") == "1"
if CHECKED and GCC_LIKE:
    BASE_FLAGS += ["-O1", "-g1"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}


def extensions() -> list[Extension]:
    built = []
    for suffix, flags in INSTRUCTION_SETS.items():
        modules = cythonize(
            [
                Extension(
                    f"refrac_fast.kernels.{'' if source.stem in PUBLIC else '_'}{source.stem}{suffix}",
                    [source.as_posix()],
                )
                for source in sorted(SOURCES.glob("*.pyx"))
                if not suffix or source.stem in VECTORISED
            ],
            build_dir=f"build/cython{suffix}{'_checked' if CHECKED else ''}",
            include_path=[str(SOURCES), "."],
            compiler_directives=DIRECTIVES,
            quiet=True,
        )
        # Set afterwards: cythonize would carry one build's flags over to the next of the same source.
        for module in modules:
            module.extra_compile_args = BASE_FLAGS + flags
            module.include_dirs = [np.get_include()]
        built += modules
    return built


setup(ext_modules=extensions(), options={"build_ext": {"parallel": os.cpu_count()}})
