"""Packs that carry their derivatives, so that an equation is written only once.

They exist only while a kernel compiles. A derivative that is always zero is simply absent.
"""

from dataclasses import dataclass, field

from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, spread


@traced
@dataclass(frozen=True)
class Dual:
    value: Pack
    slopes: dict[int, Pack] = field(default_factory=dict)  # by the number of a variable

    def through(self, value: Pack, slope: Pack | float) -> "Dual":
        """A function of it, which has this value and this slope there."""
        return Dual(value, {by: slope * own for by, own in self.slopes.items()})

    def __add__(self, other: "Dual | Pack | float") -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.slopes)
        both = {by: own + other.slopes[by] for by, own in self.slopes.items() if by in other.slopes}
        return Dual(self.value + other.value, self.slopes | other.slopes | both)

    def __mul__(self, other: "Dual | Pack | float") -> "Dual":
        if not isinstance(other, Dual):
            return self.through(self.value * other, other)
        return Dual(self.value * other.value, (self * other.value + other * self.value).slopes)

    def __neg__(self) -> "Dual":
        return self * -1.0

    def __sub__(self, other: "Dual | Pack | float") -> "Dual":
        return self + -other

    def __rsub__(self, other: Pack | float) -> "Dual":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


@traced
def variable(number: int, value: Pack) -> Dual:
    return Dual(value, {number: spread(1.0)})
