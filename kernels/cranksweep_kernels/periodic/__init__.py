"""The work that is done once for each design: the motion that repeats, and its metrics.

Start at `kernel.py`. It finds the periodic state with `under_motor.py`, `under_torque.py` or, for
a drive with further states, `shooting.py`, and measures it with `metrics.py`. A crank that is held
at its nominal speed needs only `constant_speed.py`.
"""
