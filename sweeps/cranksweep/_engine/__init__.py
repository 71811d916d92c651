"""The engine turns a study's values into arrays of results, by way of the kernels.

Start at `pipeline.py`, which lists the `stages`, and `batch.py`, which runs them. Both work on what
is in `compiled`. The search for the least wheel, in `flywheel`, runs the stages again.
"""
