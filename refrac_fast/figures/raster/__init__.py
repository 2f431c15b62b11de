"""Plain plots drawn straight into pixels, for the figure that every shot gets.

matplotlib takes several times as long to draw a shot as the shot takes to compute. Read sheet.py first.
"""
