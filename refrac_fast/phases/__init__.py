"""Straight branches of the first-arrival curve, and their names.

Read profile.py first: one side of a shot, with its Pg and Pn lines.
"""
