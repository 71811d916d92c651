"""Packs: several doubles that compute as one number, in SIMD registers.

A kernel written with packs reads like scalar code and always compiles to packed instructions,
branches and reductions included, where automatic vectorisation would quietly give up. A plain
number mixes with a pack freely.

The declarations here give names, types and meaning; `_lowering` gives the instructions.
"""

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import binding
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def _register_width() -> int:
    """Doubles in a register. A wider pack would only spill onto the stack."""
    try:
        return 8 if binding.get_host_cpu_features().get("avx512f") else 4
    except RuntimeError:  # LLVM cannot tell on every platform
        return 4


WIDTH = _register_width()

if TYPE_CHECKING:

    class Mask:
        """One truth value for each member of a pack."""

        def __and__(self, other: "Mask") -> "Mask": ...
        def __or__(self, other: "Mask") -> "Mask": ...
        def __xor__(self, other: "Mask") -> "Mask": ...
        def __invert__(self) -> "Mask": ...

    class Pack:
        """Several doubles."""

        def __add__(self, other: "Pack | float") -> "Pack": ...
        def __radd__(self, other: float) -> "Pack": ...
        def __sub__(self, other: "Pack | float") -> "Pack": ...
        def __rsub__(self, other: float) -> "Pack": ...
        def __mul__(self, other: "Pack | float") -> "Pack": ...
        def __rmul__(self, other: float) -> "Pack": ...
        def __truediv__(self, other: "Pack | float") -> "Pack": ...
        def __rtruediv__(self, other: float) -> "Pack": ...
        def __lt__(self, other: "Pack | float") -> Mask: ...
        def __le__(self, other: "Pack | float") -> Mask: ...
        def __gt__(self, other: "Pack | float") -> Mask: ...
        def __ge__(self, other: "Pack | float") -> Mask: ...
        def __neg__(self) -> "Pack": ...
        def __abs__(self) -> "Pack": ...

    class Vec:
        """A planar vector of packs. It adds, subtracts, negates and scales."""

        x: Pack
        y: Pack

        def __add__(self, other: "Vec") -> "Vec": ...
        def __sub__(self, other: "Vec") -> "Vec": ...
        def __rmul__(self, other: Pack | float) -> "Vec": ...
        def __neg__(self) -> "Vec": ...

else:
    Mask = Pack = Vec = object


def load(array: Floats, *index: int) -> Pack:
    """The values from `array[index]` on. A last axis of length `WIDTH` needs no index."""


def store(value: Pack, array: Floats, *index: int) -> None:
    """The reverse of `load`."""


def transposed(array: Floats, chosen: Ints, *index: int) -> tuple[Pack, ...]:
    """The columns of the square whose rows are `load(array, chosen[k], *index)`."""


def spread(value: float) -> Pack:
    """One number as every member."""


def member(pack: Pack, index: int) -> float:
    """One value of a pack."""


def where(mask: Mask, chosen: Pack | float, otherwise: Pack | float) -> Pack:
    """Member by member, as in NumPy."""


def minimum(first: Pack, second: Pack | float) -> Pack:
    """The lesser, member by member; `second` where either is NaN."""


def maximum(first: Pack, second: Pack | float) -> Pack:
    """The greater, member by member; `second` where either is NaN."""


def sqrt(pack: Pack) -> Pack:
    """NaN for a negative member."""


def some(mask: Mask) -> bool:
    """Whether any member is true."""


def total(pack: Pack) -> float:
    """The sum of the members."""


def lowest(pack: Pack) -> float:
    """The least member that is a number."""


def highest(pack: Pack) -> float:
    """The greatest member that is a number."""


def running_total(pack: Pack) -> Pack:
    """Each member plus all before it."""


def vec(x: Pack, y: Pack) -> Vec:
    """The planar vector with these components."""


from cranksweep_kernels import _lowering  # noqa: E402, F401  (needs the names above)
