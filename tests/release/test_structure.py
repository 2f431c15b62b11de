import ast
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import refrac_fast

PACKAGE = Path(refrac_fast.__file__).parent
# A package may import itself and those of earlier levels.
LEVELS = [
    "_version",
    "core",
    "kernels",
    "ensembles",
    "phases",
    "love",
    "tomography",
    "line",
    "layers",
    "moho",
    "picking",
    "synthetic",
    "pipeline",
    "io figures examples",
    "survey editor",
    "cli notebook",
    "__init__ __main__",
]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (
                name.split(".")[1] for alias in node.names if (name := prefix + alias.name).startswith("refrac_fast.")
            )


def test_imports_run_one_way():
    level = {part: index for index, parts in enumerate(LEVELS) for part in parts.split()}
    upward = {
        (path.relative_to(PACKAGE).as_posix(), part)
        for path in PACKAGE.rglob("*.py")
        for own in [path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for part in imported_parts(path)
        if part != own and level[part] >= level[own]
    }
    assert not upward


def test_no_folder_is_crowded():
    for folder in (path.parent for path in PACKAGE.rglob("__init__.py")):
        files = [path for path in folder.glob("*.py*") if not path.name.startswith("__")]
        assert len(files) <= (8 if folder.name == "io" else 13), folder


def test_only_the_ensembles_use_joblib_and_dask():
    users = [
        path for path in PACKAGE.rglob("*.py") if re.search(r"(from|import) (joblib|distributed)", path.read_text())
    ]
    assert {path.parent.name for path in users} == {"ensembles"}


def test_starting_up_imports_nothing_heavy():
    code = "import sys, refrac_fast.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded and not {"scipy", "obspy", "matplotlib", "joblib", "pandas", "xarray"} & set(loaded)


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("objdump"), reason="needs objdump on x86-64")
def test_only_the_avx_modules_hold_avx_instructions():
    modules = list(PACKAGE.glob("kernels/**/*.so"))
    for module in modules:
        code = subprocess.run(
            ["objdump", "-d", "--no-show-raw-insn", module], capture_output=True, text=True, check=True
        ).stdout
        assert bool(re.search(r"\tv\w+ .*%[xyz]mm", code)) == ("_avx" in module.name), module.name
        assert "%zmm" not in code or "_avx512" in module.name
    assert modules
