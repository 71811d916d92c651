"""The linkage and its loads at given crank angles.

Start at `records.py`, which holds a mechanism as data, and `groups.py`, which solves each Assur
group in closed form. `assembly_scan.py` finds whether it turns right round, `loads.py` what acts
on it, and `events.py` the angles at which a load jumps or kinks.
"""
