"""This folder holds a study in the form that the kernels read, and the memory that they work in.

Start at `machine.py`, whose `Machine` is made once for each study. The `Plan` of `plan.py` is made
once for each kind of request, and `cases.py` has the designs that a stage is given.
"""
