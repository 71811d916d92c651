"""Curves along a motion that has been solved, and what is reduced from them.

Start at `sampling.py`, which gives them on the reported grid. `statistics.py` reduces the curves
of a `program.py` for the user's own metrics, and `peak_forces.py` finds the joints' peak forces.
"""
