"""The first arrival on every trace of a gather. Read picker.py first."""
