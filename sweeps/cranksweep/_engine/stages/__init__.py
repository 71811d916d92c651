"""The stages of the pipeline. Each declares the results that it gives and those that it needs.

`mechanism.py` and `motion.py` call the two main kernels. `coupling.py` is a short one to start
with.
"""
