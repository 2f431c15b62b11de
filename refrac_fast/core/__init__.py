"""The values that pass between the stages: frozen, and validated once.

Read gather.py and picks.py first; every method takes one of those two.
"""
