import subprocess
import sys
from pathlib import Path

MODULE = """
from libc.stdint cimport int64_t
from refrac_fast.kernels cimport capi

def call(const double[:, ::1] traces, const double[:, ::1] start, double[:, ::1] distances, int64_t[::1] indices):
    cdef double r = 0.01, thickness = 30, offset = 80, time
    cdef double[2] top = [6, 8]
    cdef double[3] weights = [0, 1, 3]
    cdef int status
    with nogil:
        status = capi.ar_innovations(
            &traces[0, 0], 1, traces.shape[1], &start[0, 0], 4, &r, 0.01, 1e-6, 1e-8, &distances[0, 0]
        )
        status |= capi.travel_times(1, &thickness, top, top, capi.REFLECTED, 0, 0, &offset, 1, &time)
        status |= capi.systematic_resample(weights, 3, 0.5, &indices[0])
    return status, time, capi.travel_times(1, &thickness, top, top, capi.REFLECTED, 1, 0, &offset, 1, &time)
"""
CHECK = """
import numpy as np, pytest, user
from refrac_fast import kernels
from refrac_fast.kernels.picking.autoregression import starting_coefficients
traces = np.random.default_rng(0).normal(0, 0.1, (1, 300))
distances, indices = np.empty((1, 300)), np.empty(3, np.int64)
assert user.call(traces, starting_coefficients(traces, 4), distances, indices) == pytest.approx((0, 100 / 6, -1))
assert np.array_equal(distances, kernels.ar_innovations(traces, 0.01)) and indices.tolist() == [1, 2, 2]
assert user.reflection_time(30, 6, 80) == pytest.approx(100 / 6)
"""
BUILD = """
import pathlib, refrac_fast
from Cython.Build import cythonize
from setuptools import Extension, setup
module = Extension("user", ["user.pyx"], extra_compile_args=["-O0"])
setup(ext_modules=cythonize([module], include_path=[str(pathlib.Path(refrac_fast.__file__).parents[1])]))
"""


def test_other_cython_code_compiles_against_the_installed_package(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "embedding.md").read_text(encoding="utf-8")
    (tmp_path / "user.pyx").write_text(MODULE + manual.split("```cython")[1].split("```")[0])
    (tmp_path / "setup.py").write_text(BUILD)
    for arguments in (["setup.py", "build_ext", "--inplace"], ["-c", CHECK]):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
