"""Figures of the ground in two dimensions: a line's crust, or a tomogram. frame.py and curves.py serve both."""
