"""Arrival times from waveforms: first breaks and PmP."""
