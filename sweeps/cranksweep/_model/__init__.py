"""The one door to the engine: a `Model`, and what can be asked of it.

Start at `model.py`, whose `solve` is the one way to results. `verdict.py` judges one design,
with `margins.py`, `cautions/` and `diagnosis.py`, which says why it fails. `analyze.py` makes a
dataset of it, laid out by `layout.py`.
"""

from cranksweep_kernels.numerics import status as status  # the codes alone, which need no Numba
