"""PmP, behind the first arrivals. Read pmp.py first; detectors.py has the published rules."""
