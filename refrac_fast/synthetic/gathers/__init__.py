"""Random synthetic gathers with known first breaks, on which the picker is fitted and tested.

Read recording.py first. sites.py draws the arrivals, wavelets.py their shapes, and nuisances.py all that hides them.
The ranges are meant to be wider than any one survey's.
"""
