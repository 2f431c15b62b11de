"""Text as people save it. Read table.py first: every table goes through it."""
