"""The kernel that draws each shot's figure. Its source is in src_cy/figures/."""
