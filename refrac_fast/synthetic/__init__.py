"""Synthetic data with known answers. Read sections.py first."""
