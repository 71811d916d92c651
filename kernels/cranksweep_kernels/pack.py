"""Packs: several doubles that compute as one number, in SIMD registers.

A kernel written with packs reads like scalar code and always compiles to packed instructions,
branches and reductions included, where automatic vectorisation would quietly give up. LLVM splits
a pack over whatever registers the processor has. A plain number mixes with a pack freely.

The declarations here give names, types and meaning; `_lowering` gives the instructions.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Index = int | np.int64

ANGLES = 8  # neighbouring crank angles in a pack
LANES = 16  # designs in a pack: enough independent work to hide a square root's latency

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


def load(array: Floats, *index: Index) -> Pack:
    """`ANGLES` values, from `array[index]` on along the last axis."""


def lanes(array: Floats, *index: Index) -> Pack:
    """The `LANES` values of `array[index, :]`."""


def store(value: Pack, array: Floats, *index: Index) -> None:
    """The reverse of `load`, or of `lanes` when the last index is left out."""


def gather(array: Floats, chosen: Ints, *index: Index) -> Pack:
    """`array[chosen[lane], index]` for each of the `LANES` lanes."""


def spread(value: float) -> Pack:
    """One number at each of `ANGLES` angles."""


def spread_lanes(value: float) -> Pack:
    """One number in each of `LANES` lanes."""


def member(pack: Pack, index: Index) -> float:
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
