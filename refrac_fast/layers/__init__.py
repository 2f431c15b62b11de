"""Flat layers: their travel times, and the family of models that fit a set of picks (Cruz 1990).

Read forward.py for the times and inversion.py for the COMPLEX search.
"""
