"""Arrival times from waveforms.

Read first_breaks/picker.py first. conditioning.py filters a gather to one band, for later_phases/,
for the published first-break rule and for figures.
"""
