"""Kernels of the first-arrival curve: robust lines and fuzzy segments. Their source is in src_cy/phases/."""
