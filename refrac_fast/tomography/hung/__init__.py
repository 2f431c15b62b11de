"""Bayesian tomography on a mesh that hangs from the surface: the engine of `refrac line` and `refrac tomo`.

Read fit.py first: it is the Gauss-Newton loop. It fits the arrivals of arrivals.py, on the mesh of
mesh.py, through rays.py, under the Gaussian prior of prior.py and the errors of noise.py.
"""
