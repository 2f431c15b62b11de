# This module has no Python names; capi.pxd declares it for Cython.
