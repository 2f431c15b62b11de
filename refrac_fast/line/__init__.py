"""The two-dimensional crust and its Moho under a whole line, from Pg, Pn and PmP.

Read inversion.py first: it is the recipe. The mesh, the rays and the fit are those of tomography/hung/.
"""
