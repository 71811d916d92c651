"""This folder holds the pipeline's stages. Each declares the results that it gives and needs.

`mechanism.py` and `motion.py` call the two main kernels. `coupling.py` is a short one to start
with.
"""
