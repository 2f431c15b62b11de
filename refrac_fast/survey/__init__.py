"""One shot from end to end, and many shots."""
