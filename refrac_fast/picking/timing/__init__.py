"""Onsets to a fraction of a period, along a curve that is right to about one: for first breaks and later phases.

Read refinement.py first.
"""
