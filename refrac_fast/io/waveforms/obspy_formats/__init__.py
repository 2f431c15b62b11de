"""SAC, SEG-2, miniSEED and the rest that ObsPy parses. Read streams.py first."""
