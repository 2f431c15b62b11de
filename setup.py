"""The extension modules and their compiler flags."""

import os
import platform
import re
import sys
from copy import copy
from pathlib import Path
from threading import Lock

import numpy as np
from Cython.Build.SharedModule import generate_shared_module
from Cython.Compiler import CmdLine, Main
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

SOURCES = Path("src_cy")
# A source with this first line is built for each instruction set; refrac_fast/kernels/_dispatch.py chooses at import.
VECTORISED = "# Built once for each instruction set."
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


def with_headers(source: Path) -> list[Path]:
    """The source, and the .pxd files beside it or at the top of src_cy/ that it cimports, directly or not."""
    names = re.findall(r"^from (\w+) cimport", source.read_text(encoding="utf-8"), re.MULTILINE)
    headers = [folder / f"{name}.pxd" for name in names for folder in {source.parent, SOURCES}]
    return [source, *(path for header in headers if header.exists() for path in with_headers(header))]


def module_name(source: Path) -> str:
    """src_cy/picking/kalman.pyx becomes refrac_fast.kernels.picking._kalman."""
    name = source.stem if source.stem in PUBLIC else f"_{source.stem}"
    return ".".join(["refrac_fast.kernels", *source.parent.relative_to(SOURCES).parts, name])


def translate(arguments: list[str]) -> None:
    options, sources = CmdLine.parse_command_line(arguments)
    if not sources:
        generate_shared_module(options)
    elif Main.compile(sources, options).num_errors:
        raise CompileError(f"Cython cannot translate {sources[0]}")


class Build(build_ext):
    """Translates one module while others compile, all in this process: Cython takes seconds to warm up."""

    translating = Lock()

    def build_extension(self, extension: Extension) -> None:
        source = Path(extension.sources[0])
        translated = Path(self.build_temp, f"{extension.name.removeprefix('refrac_fast.kernels.')}.c")
        # Modules from two releases of Cython cannot share the memoryview module.
        tools = [Path(__file__), Path(Main.__file__)]
        inputs = [*tools, *with_headers(source), *Path("refrac_fast/kernels").glob("*.pxd")]
        if not translated.exists() or translated.stat().st_mtime < max(path.stat().st_mtime for path in inputs):
            translated.parent.mkdir(parents=True, exist_ok=True)
            options = [f"-X{name}={value}" for name, value in DIRECTIVES.items()]
            options += ["-I", str(source.parent), "-I", str(SOURCES), "-I", "."]
            options += ["--module-name", extension.name, "-o", str(translated)]
            options += [f"--shared={SHARED}", str(source)]
            if extension.name == SHARED:
                options = [f"--generate-shared={translated}"]
            with self.translating:
                translate(options)
        compiled = copy(extension)
        compiled.sources = [str(translated)]
        super().build_extension(compiled)


setup(
    ext_modules=[Extension(SHARED, ["setup.py"], extra_compile_args=["-g0"] * GCC_LIKE)]
    + [
        Extension(
            module_name(source) + suffix,
            [source.as_posix()],
            include_dirs=[np.get_include()],
            extra_compile_args=BASE_FLAGS + flags,
        )
        for source in sorted(SOURCES.rglob("*.pyx"))
        for suffix, flags in INSTRUCTION_SETS.items()
        if not suffix or source.read_text(encoding="utf-8").startswith(VECTORISED)
    ],
    cmdclass={"build_ext": Build},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
