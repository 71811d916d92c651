"""This folder finds the least flywheel that meets the limits, and all ranges of wheels that do.

Start at `required.py`. It uses `secant.py` for limits that a larger wheel always eases, and
`scan.py` for the others. Both try their wheels through `trials.py`.
"""
