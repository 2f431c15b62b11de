"""The posterior of the crust under one shot or a reversed pair (Melo 2007).

Read single_layer.py first, the published likelihood grid and SIR; then joint.py, the default,
which fits Pg, PmP and Pn together. ground.py takes water and relief off the times for both, and
lateral.py is what widens the intervals where the crust changes along the line.
"""
