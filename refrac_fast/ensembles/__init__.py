"""Many seeded runs of a method, and what their spread says.

Read seeds.py first: it is the one seed runner. It draws from streams.py, shares its blocks out
through workers.py (joblib and Dask) and reports to progress.py. estimates.py turns samples into an
estimate, acceptance.py says which runs fit, and factors.py finds what the data leave open.
"""
