"""Love waves: dispersion from two stations, and its inversion (Uieda 2008)."""
