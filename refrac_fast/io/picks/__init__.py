"""Pick files, a module for each format. Read formats.py first: it tells them apart."""
