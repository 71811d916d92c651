"""The readers, one for each table of a study, named as that table is.

`../load.py` calls them in order. `start.py` is a short one to begin with, and `linkage.py` reads
the mechanism.
"""
