"""Figures and the survey report. Importing a module here imports matplotlib."""
