"""The one door to the engine: a `Model`, and what can be asked of it.

Start at `model.py`, whose `solve` is the one way to results. `analyze.py` makes a dataset of one
design, laid out by `layout.py`, and `diagnosis.py` says why a design fails.
"""

from cranksweep_kernels.numerics import status as status  # the codes alone, which need no Numba
