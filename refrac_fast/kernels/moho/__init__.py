"""Kernels of one shot's posterior: the hyperbola's likelihood and resampling. Their sources are in src_cy/moho/."""
