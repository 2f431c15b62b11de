"""A model and picks that the tests of several formats share."""

import refrac_fast as rf

MODEL = rf.LayeredModel([2, 30], [4.5, 6.1, 8.1], [4.5, 6.9])
PICKS = rf.Picks(
    [-0.0125, 0.0125, 0.025],
    [0.01125, 0.0115, 0.02025],
    sigma_s=0.0005,
    source_x_km=0.05,
    receiver_z_km=[-0.001, 0, 0.002],
)
