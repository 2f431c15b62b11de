"""Onsets to a fraction of a period, along a curve that is right to about half of one.

Read refinement.py first.
"""
