"""The one door to the engine: a `Model`, and what can be asked of it."""

from cranksweep_kernels import status as status  # the codes alone, which need no Numba
