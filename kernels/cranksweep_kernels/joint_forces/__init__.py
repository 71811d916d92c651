"""The forces in the pins and on the guides, under a given motion of the crank.

Start at `reactions.py`, which balances the groups from the last to the first with the equations
of `balances.py`. `friction.py` adds Coulomb friction.
"""
