"""The extension modules and their compiler flags.

REFRAC_PATHS chooses the instruction sets to build: all (for a wheel), usable (those of this processor, for a
build in place), fastest, or none.
"""

import gc
import os
import platform
import re
import sys
from copy import copy
from importlib.util import find_spec
from pathlib import Path
from threading import Lock

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, OptionError

SOURCES = Path("src_cy")
# A source with this first line is built for each instruction set; refrac_fast/kernels/_dispatch.py chooses at import.
VECTORISED = "# Built once for each instruction set."
# Other Cython code cimports this one, through refrac_fast/kernels/capi.pxd.
PUBLIC = {"capi"}
# Cython's memoryview support, compiled once instead of into every module.
SHARED = "refrac_fast.kernels._memoryviews"
GLUE = SOURCES / "glue.h"
# Cython's helpers for Python objects. Copied into every call, they would take a fifth of the compiler's time.
GLUE_HELPER = re.compile(rb"static CYTHON_INLINE ([^(;\n]*__Pyx_(_?Py|_?Get|Err|Parse|XCLEAR_MEMVIEW|INC_MEMVIEW))")
GCC_LIKE = sys.platform != "win32"
# Without trapping math, compilers may turn a comparison into a vector select. No value changes.
# Warnings about generated C are of no use to whoever installs it.
BASE_FLAGS = ["-O3", "-g0", "-w", "-fno-math-errno", "-fno-trapping-math", "-include", str(GLUE)] if GCC_LIKE else []
if sys.platform == "linux":
    # The Kalman step is fast only when GCC unrolls its loops over the AR order completely.
    BASE_FLAGS += ["--param=max-completely-peeled-insns=4000"]
# The features that each needs, slowest first.
INSTRUCTION_SETS = {"": []}
# The variable names the target of a cross-compilation.
if GCC_LIKE and re.search("x86_64|amd64", os.environ.get("_PYTHON_HOST_PLATFORM", platform.machine()).lower()):
    INSTRUCTION_SETS["_avx2"] = ["avx2", "fma"]
    INSTRUCTION_SETS["_avx512"] = ["avx512f", "avx512bw", "avx512dq", "avx512vl", "fma"]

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


def instruction_sets(choice: str) -> list[str]:
    if choice == "all":
        return list(INSTRUCTION_SETS)
    if choice not in ("usable", "fastest"):
        raise OptionError(f"REFRAC_PATHS is '{choice}'; choose all, usable, fastest or none")
    try:
        from numpy._core._multiarray_umath import __cpu_features__ as has
    except ImportError:  # NumPy does not promise that name
        return list(INSTRUCTION_SETS)
    has = has | {"FMA": has.get("FMA3")}
    usable = [suffix for suffix, features in INSTRUCTION_SETS.items() if all(has.get(f.upper()) for f in features)]
    return usable if choice == "usable" else usable[-1:]


def extensions(choice: str) -> list[Extension]:
    """Largest first, so that no core waits for the last."""
    if choice == "none":
        return []
    from numpy import get_include

    chosen = instruction_sets(choice)
    sources = sorted(SOURCES.rglob("*.pyx"), key=lambda source: (-source.stat().st_size, source))
    return [Extension(SHARED, ["setup.py"], extra_compile_args=["-O1", "-g0", "-w"] * GCC_LIKE)] + [
        Extension(
            module_name(source) + suffix,
            [source.as_posix()],
            include_dirs=[get_include()],
            extra_compile_args=BASE_FLAGS + [f"-m{feature}" for feature in INSTRUCTION_SETS[suffix]],
        )
        for source in sources
        for suffix in (chosen if source.read_text(encoding="utf-8").startswith(VECTORISED) else [""])
    ]


def translate(arguments: list[str]) -> None:
    from Cython.Build.SharedModule import generate_shared_module
    from Cython.Compiler import CmdLine, Main

    # Collecting would take a quarter of Cython's time, and free little.
    gc.disable()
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
        tools = [Path(__file__), GLUE, Path(find_spec("Cython").origin)]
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
            if GCC_LIKE:
                translated.write_bytes(
                    GLUE_HELPER.sub(rb"static __attribute__((noinline)) \1", translated.read_bytes())
                )
        compiled = copy(extension)
        compiled.sources = [str(translated)]
        super().build_extension(compiled)


IN_PLACE = bool({"--inplace", "-i", "editable_wheel"} & set(sys.argv))
setup(
    ext_modules=extensions(os.environ.get("REFRAC_PATHS") or ("usable" if IN_PLACE else "all")),
    cmdclass={"build_ext": Build},
    # One more than the cores, since a thread may be waiting for its turn with Cython.
    options={"build_ext": {"parallel": (os.cpu_count() or 1) + 1}},
)
