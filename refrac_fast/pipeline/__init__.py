"""The main job, from gathers to models, with no file in sight.

Read shot.py first: it picks, labels and fits one shot. pairs.py joins shots that face each other.
"""
