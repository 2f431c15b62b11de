"""Kernels of Love waves: dispersion, and whole ACO_R runs. Their sources are in src_cy/love/."""
