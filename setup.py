"""The extension modules and their compiler flags."""

import os
import platform
import subprocess
import sys
from copy import copy
from pathlib import Path

import numpy as np
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("src_cy")
# Built once for each instruction set; refrac_fast/kernels/_dispatch.py chooses at import.
VECTORISED = {"eikonal", "filtering", "ibm", "kalman", "tracking"}
# Other Cython code cimports this one, through refrac_fast/kernels/capi.pxd.
PUBLIC = {"capi"}
# Cython's memoryview support, compiled once instead of into every module.
SHARED = "refrac_fast.kernels._memoryviews"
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


class Build(build_ext):
    """Translates each module as part of its own build, so that Cython uses every core too."""

    def build_extension(self, extension: Extension) -> None:
        source = Path(extension.sources[0])
        translated = Path(self.build_temp, f"{extension.name.rpartition('.')[2]}.c")
        inputs = [source, Path(__file__), *SOURCES.glob("*.pxd"), *Path("refrac_fast/kernels").glob("*.pxd")]
        if not translated.exists() or translated.stat().st_mtime < max(path.stat().st_mtime for path in inputs):
            translated.parent.mkdir(parents=True, exist_ok=True)
            options = [f"-X{name}={value}" for name, value in DIRECTIVES.items()]
            options += ["-I", str(SOURCES), "-I", ".", "--module-name", extension.name, "-o", str(translated)]
            options += [f"--shared={SHARED}", str(source)]
            if extension.name == SHARED:
                options = [f"--generate-shared={translated}"]
            subprocess.run([sys.executable, "-m", "cython", *options], check=True)
        compiled = copy(extension)
        compiled.sources = [str(translated)]
        super().build_extension(compiled)


setup(
    ext_modules=[Extension(SHARED, ["setup.py"], extra_compile_args=["-g0"] * GCC_LIKE)]
    + [
        Extension(
            f"refrac_fast.kernels.{'' if source.stem in PUBLIC else '_'}{source.stem}{suffix}",
            [source.as_posix()],
            include_dirs=[np.get_include()],
            extra_compile_args=BASE_FLAGS + flags,
        )
        for source in sorted(SOURCES.glob("*.pyx"))
        for suffix, flags in INSTRUCTION_SETS.items()
        if not suffix or source.stem in VECTORISED
    ],
    cmdclass={"build_ext": Build},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
