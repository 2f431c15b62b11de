"""Arrival times from waveforms.

conditioning.py prepares a gather for first_breaks/ and for later_phases/. Read
first_breaks/picker.py first.
"""
