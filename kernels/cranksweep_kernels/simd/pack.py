"""Packs: one double for each of several designs, which compute as one number in a SIMD register.

Code written with packs reads like scalar code and always compiles to packed instructions, where
automatic vectorisation would quietly give up. A plain number mixes with a pack freely. A design's
place in the pack is its lane.

These classes exist only while a kernel compiles: each operation emits its instruction.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NoReturn, cast

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.mistakes import LanguageError, check_block

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


INT, DOUBLE = ir.IntType(64), ir.DoubleType()
PACK, MASK = ir.VectorType(DOUBLE, WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


class Code:
    """A value in the function that is being compiled."""

    builder: Any = None  # Numba compiles one function at a time
    emit_raise: ClassVar[Callable[[type[Exception], str], None]]  # ends the kernel, when it runs
    block: ClassVar[list[bool]] = [True]  # the innermost `when` or `each`: whether it is still open

    def __init__(self, code: Any) -> None:
        self._code, self._block = code, Code.block

    @property
    def code(self) -> Any:
        if not self._block[0]:
            raise LanguageError(
                "this value was made in a `when` or an `each` that has ended."
                " Store it in a struct's field there, and read that."
            )
        return self._code

    def __bool__(self) -> NoReturn:
        raise LanguageError("this is not known until the kernel runs. Use `where` or `when`.")

    def __eq__(self, other: object) -> Any:
        raise LanguageError("packs and masks have no == or !=. Use `equal(a, b)`, or `a ^ b`.")

    def _not_for_packs(self, *_: object) -> NoReturn:
        raise LanguageError(
            "** and the functions of math and NumPy do not take packs. Multiply, or use `sqrt`,"
            " `elementary.power` or `planar.direction`."
        )

    __pow__ = __rpow__ = __float__ = sqrt = sin = cos = tan = exp = log = _not_for_packs

    def __rand__(self, other: object) -> NoReturn:
        raise LanguageError("& and | bind more tightly than < and >. Bracket each comparison.")

    __ror__ = __rand__


def pack_code(value: Any) -> Any:
    if isinstance(value, Pack):
        return value.code
    if isinstance(value, Index):
        return splat(Code.builder.sitofp(value.code, DOUBLE))
    if isinstance(value, Mask):
        raise LanguageError("a mask is no number. Use `where(mask, 1.0, 0.0)`.")
    return PACK([float(value)] * WIDTH)


def index_code(value: Any) -> Any:
    if isinstance(value, Pack | Mask):
        raise LanguageError(
            "an index or a condition must be the same in all lanes. Use `gather` or `some`."
        )
    return value.code if isinstance(value, Index) else INT(int(value))


def splat(scalar: Any) -> Any:
    lane, nothing = ir.IntType(32), ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    one = Code.builder.insert_element(nothing, scalar, lane(0))
    return Code.builder.shuffle_vector(one, nothing, ir.VectorType(lane, WIDTH)(None))


def _arithmetic(name: str, order: int = 1) -> "Callable[[Pack, Pack | float], Pack]":
    def method(*operands: Any) -> Any:
        if not isinstance(operands[1], Code | float | int):  # a vector or a row has its own rule
            return NotImplemented
        codes = map(pack_code, operands[::order])
        return Pack(getattr(Code.builder, name)(*codes, flags=["contract", "nsz"]))

    return method


def _comparison(symbol: str) -> "Callable[[Pack, Pack | float], Mask]":
    return lambda a, b: Mask(Code.builder.fcmp_ordered(symbol, a.code, pack_code(b)))


def _intrinsic(name: str, operand: Any) -> "Pack":
    module, full_name = Code.builder.module, f"llvm.{name}.v{WIDTH}f64"
    function = module.declare_intrinsic(full_name, fnty=ir.FunctionType(PACK, [PACK]))
    return Pack(Code.builder.call(function, [operand]))


class Mask(Code):
    """One truth value for each lane."""

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(Code.builder.and_(self.code, other.code))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(Code.builder.or_(self.code, other.code))

    def __xor__(self, other: "Mask") -> "Mask":
        return Mask(Code.builder.xor(self.code, other.code))

    def __invert__(self) -> "Mask":
        return Mask(Code.builder.not_(self.code))


class Pack(Code):
    """One double for each lane. A comparison with NaN is false."""

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", -1)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", -1)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", -1)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", -1)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))

    def __neg__(self) -> "Pack":
        return Pack(Code.builder.fneg(self.code))

    def __abs__(self) -> "Pack":
        return _intrinsic("fabs", self.code)


def _whole(name: str) -> Callable[[Any, Any], Any]:
    def method(a: Any, b: Any) -> Any:
        if isinstance(b, Pack):
            return NotImplemented
        return Index(getattr(Code.builder, name)(a.code, index_code(b)))

    return method


def _test(symbol: str) -> Callable[[Any, Any], Any]:
    return lambda a, b: flag(Code.builder.icmp_signed(symbol, a.code, index_code(b)))


class Index(Code):
    """What an `int` or a `bool` is in traced code: the same for all lanes."""

    __add__, __sub__, __mul__ = map(_whole, ("add", "sub", "mul"))
    __radd__, __rmul__, __floordiv__ = map(_whole, ("add", "mul", "sdiv"))
    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(_test, ("==", "!=", "<", "<=", ">", ">="))


def flag(bit: Any) -> Any:
    return Index(Code.builder.zext(bit, INT))


def spread(value: Pack | float) -> Pack:
    """One number in every lane."""
    return Pack(pack_code(value))


def everywhere(condition: int) -> Mask:
    """One truth value in every lane."""
    return Mask(splat(Code.builder.icmp_signed("!=", index_code(condition), INT(0))))


def lane_numbers() -> Pack:
    return Pack(PACK([float(lane) for lane in range(WIDTH)]))


def where(mask: Mask, chosen: Pack | float, otherwise: Pack | float) -> Pack:
    return Pack(Code.builder.select(mask.code, pack_code(chosen), pack_code(otherwise)))


def minimum(first: Pack, second: Pack | float) -> Pack:
    """`second` where either is NaN."""
    return where(first < second, first, second)


def maximum(first: Pack, second: Pack | float) -> Pack:
    """`second` where either is NaN."""
    return where(first > second, first, second)


def equal(first: Pack, second: Pack | float) -> Mask:
    return _comparison("==")(first, second)


def finite(value: Pack) -> Mask:
    return abs(value) < math.inf


def sqrt(value: Pack) -> Pack:
    """NaN for a negative number."""
    return _intrinsic("sqrt", value.code)


def floor(value: Pack) -> Pack:
    return _intrinsic("floor", value.code)


def binade(value: Pack) -> tuple[Pack, Pack]:
    """A positive number as a factor from 1 to 2, and the power of two that it multiplies."""
    builder, whole = Code.builder, ir.VectorType(INT, WIDTH)
    bits = builder.bitcast(value.code, whole)
    factor = builder.or_(
        builder.and_(bits, whole([2**52 - 1] * WIDTH)), whole([1023 << 52] * WIDTH)
    )
    power = builder.or_(builder.lshr(bits, whole([52] * WIDTH)), whole([1075 << 52] * WIDTH))
    return Pack(builder.bitcast(factor, PACK)), Pack(builder.bitcast(power, PACK)) - (2**52 + 1023)


def two_to(power: Pack) -> Pack:
    """For a whole power from -1022 to 1023."""
    builder, whole = Code.builder, ir.VectorType(INT, WIDTH)
    bits = builder.bitcast((power + (2**52 + 1023)).code, whole)
    return Pack(builder.bitcast(builder.shl(bits, whole([52] * WIDTH)), PACK))


def some(mask: Mask) -> bool:
    """Whether it is true in any lane."""
    bits = Code.builder.bitcast(mask.code, ir.IntType(WIDTH))
    return cast(bool, flag(Code.builder.icmp_unsigned("!=", bits, bits.type(0))))


def members(whole_numbers: Pack) -> list[int]:
    """Lane by lane."""
    numbers = Code.builder.fptosi(whole_numbers.code, ir.VectorType(INT, WIDTH))
    return [cast(int, Index(Code.builder.extract_element(numbers, INT(n)))) for n in range(WIDTH)]


def joined(doubles: list[Any]) -> Pack:
    code = PACK(ir.Undefined)
    for lane, double in enumerate(doubles):
        code = Code.builder.insert_element(code, double, INT(lane))
    return Pack(code)


def permuted(value: Pack, lanes: Pack) -> Pack:
    """Each lane takes the value of the one that `lanes` names."""
    return joined([Code.builder.extract_element(value.code, index_code(n)) for n in members(lanes)])


@contextlib.contextmanager
def _block() -> Iterator[None]:
    outer, own = Code.block, [True]
    check_block()
    Code.block = own
    try:
        yield
    finally:
        own[0] = False
        Code.block = outer if Code.block is own else Code.block


@contextlib.contextmanager
def when(condition: int) -> Iterator[None]:
    """The `if` of traced code. What its block finds can leave it only by being stored."""
    holds = Code.builder.icmp_signed("!=", index_code(condition), INT(0))
    with Code.builder.if_then(holds), _block():
        yield


def each(first: int, last: int) -> Iterator[int]:
    """A `range` for traced code that is not unrolled. Only what is stored outlasts a pass."""
    builder = Code.builder
    before, (test, body, end) = builder.block, (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    counter = builder.phi(INT)
    counter.add_incoming(index_code(first), before)
    builder.cbranch(builder.icmp_signed("<", counter, index_code(last)), body, end)
    builder.position_at_end(body)
    with _block():
        yield cast(int, Index(counter))
    counter.add_incoming(builder.add(counter, INT(1)), builder.block)
    rolled = builder.module.add_metadata(["llvm.loop.unroll.disable"])
    loop = builder.module.add_metadata([f"{builder.function.name}{test.name}", rolled])
    loop.operands = (loop, rolled)
    builder.branch(test).set_metadata("llvm.loop", loop)
    builder.position_at_end(end)
