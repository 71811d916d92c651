"""Curves along a motion that has been solved, and what is reduced from them.

Start at `sampling.py`, which gives them on the reported grid. `statistics.py` reduces the curves
of a `program.py` to the `tallies.py` of the user's own metrics, and `enclosures.py` bounds those
curves where they are rough. `peak_forces.py` finds the joints' peak forces.
"""
