"""Two-dimensional travel-time tomography (Silva 2013)."""
