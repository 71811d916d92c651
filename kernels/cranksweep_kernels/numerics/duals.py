"""Dual numbers: packs that carry their derivatives, so that an equation is written only once.

This is forward-mode automatic differentiation. The numbers exist only while a kernel compiles, and
a derivative that is always zero is simply absent.
"""

from dataclasses import dataclass, field

from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, spread


@traced
@dataclass(frozen=True)
class Dual:
    """A value, and its partial derivatives by the variables that it depends on."""

    value: Pack
    slopes: dict[int, Pack] = field(default_factory=dict)  # derivatives, by variable number

    def through(self, value: Pack, slope: Pack | float) -> "Dual":
        """Return f(self) by the chain rule, given the `value` and the `slope` of f there."""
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
    """Return the independent variable of this number, whose derivative by itself is 1."""
    return Dual(value, {number: spread(1.0)})
