"""Figures and the survey report."""
