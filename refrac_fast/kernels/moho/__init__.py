"""Kernels of one shot: PmP's likelihood, stack and ridge, and resampling. Their sources are in src_cy/moho/."""
