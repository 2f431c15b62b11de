"""Velocity models, a module for each format, and the bounds of an inversion. Read layered.py first."""
