"""Two-dimensional travel-time tomography of first arrivals (Silva 2013).

Read tomogram.py first; iteration.py has the Gauss-Newton loop.
"""
