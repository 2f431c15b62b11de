"""Waveform files to gathers and earthquake records.

Read gathers.py first. formats.py opens a file with segy/ or obspy_formats/, which both fill the
Headers of headers.py. geometry_file.py overrides those, and positions.py places them along the line.
"""
