"""Straight branches of the first-arrival curve, and their names."""
