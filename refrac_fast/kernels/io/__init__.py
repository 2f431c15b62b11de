"""Kernels of the file readers: IBM floats, and the cells of tables. Their sources are in src_cy/io/."""

from typing import TYPE_CHECKING

from refrac_fast.kernels._dispatch import load

if TYPE_CHECKING:
    from refrac_fast.kernels.io import _ibm as ibm
else:
    ibm = load("io.ibm")

__all__ = ["ibm"]
