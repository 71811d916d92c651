"""The work that is done once for each geometry: the machine is reduced to its crank.

Start at `kernel.py`. It covers the cycle with `panels.py`, whose inertia and torque come from
`to_crank.py`, and fills the `Summary` of `records.py`.
"""
