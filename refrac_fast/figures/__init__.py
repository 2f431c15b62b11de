"""Figures, a module for each kind of result, and the survey report.

Read canvas.py first: it has the colours, the units and the saving that all share.
"""
