"""Arithmetic on curves, as a list of instructions that each fill one row."""

import math
from collections.abc import Callable

import numpy as np

from cranksweep_kernels.numerics.elementary import power
from cranksweep_kernels.numerics.planar import direction
from cranksweep_kernels.numerics.polynomials import NODES, StoredRow, row
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    equal,
    maximum,
    minimum,
    sqrt,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, Struct

_Operations = dict[str, Callable[[Pack, Pack], Pack]]

# The operations read the rows of the instructions `first` and `second`.
OPERATIONS: _Operations = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "neg": lambda a, _: -a,
    "abs": lambda a, _: abs(a),
    "sqrt": lambda a, _: sqrt(a),
    "least": lambda a, b: minimum(a, b) + 0.0 * a,  # which keeps a NaN
    "greatest": lambda a, b: maximum(a, b) + 0.0 * a,
}
# These compile to long code, so they run in a loop over the nodes.
_LONGER: _Operations = {
    "^": lambda a, b: where(a > 0.0, power(a, b), where(equal(a, 0.0) & (b > 0.0), 0.0, math.nan)),
    "sin": lambda a, _: direction(a).y,
    "cos": lambda a, _: direction(a).x,
}
CODES = {name: code for code, name in enumerate([*OPERATIONS, *_LONGER])}

# The inputs read a design's number `first`, the row `first` of its motion or of the reduced
# machine, or the row `second` of the link, point or pair `first`.
NUMBER, MOTION, REDUCED, LINK, LINK_ANGLE, POINT, PAIR = range(len(CODES), len(CODES) + 7)


class Instruction(Struct):
    """One operation or input of a program, with its result at the nodes."""

    code: int
    operates: int  # whether `code` is that of an operation, and not of an input
    first: int
    second: int  # the same as `first`, if the operation has one operand
    roughens: int  # whether it may make a rough curve of smooth ones
    may_be_rough: int  # whether it does, or follows from one that does
    values: StoredRow
    near: Pack  # an angle at the end of the last stretch, from which the next is unwrapped
    doubt: Pack  # how much further than its tail the curve may lie from its polynomial
    low: Pack  # where there is doubt, the least that the curve may be
    high: Pack  # and the most
    crosses: Mask  # for abs, least and greatest, whether it may change its branch
    steep: Mask  # whether the doubt is of a pole or an oscillation, which the nodes do not resolve


@compiled
def calculate(program: Array[Instruction]) -> None:
    """Run the program's operations in order. Its inputs must have been read."""
    for n in range(program.size):
        if program[n].operates:
            _operate(program[n], program[program[n].first], program[program[n].second])


@traced
def _operate(own: Instruction, first: Instruction, second: Instruction) -> None:
    for name, operation in OPERATIONS.items():
        with when(own.code == CODES[name]):
            own.values = np.array(list(map(operation, row(first.values), row(second.values))))
    for name, operation in _LONGER.items():
        with when(own.code == CODES[name]):
            for node in each(0, NODES):
                own.values[node] = operation(first.values[node], second.values[node])
