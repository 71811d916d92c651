"""Motor catalogues: the two built-in families, which are the CSV files here, and the user's own.

Start at `motors.py`. `ratings.py` reads a maker's table, and `checks.py` doubts odd figures.
"""
