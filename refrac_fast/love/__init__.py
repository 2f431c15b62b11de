"""Love waves: dispersion from two stations, and its inversion (Uieda 2008).

Read inversion.py first; two_station.py measures the curve.
"""
