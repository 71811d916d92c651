"""The Numba types and LLVM instructions behind `pack`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model

from cranksweep_kernels import pack

WIDTH = pack.WIDTH
_INT = ir.IntType(32)
_ZEROS = ir.VectorType(ir.DoubleType(), WIDTH)([0.0] * WIDTH)


class _Wide(types.Type):
    def __init__(self) -> None:
        super().__init__(type(self).__name__)


class PackType(_Wide):
    pass


class MaskType(_Wide):
    pass


class VecType(_Wide):
    pass


@register_model(PackType)
@register_model(MaskType)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Wide) -> None:
        element = ir.DoubleType() if isinstance(kind, PackType) else ir.IntType(1)
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


@register_model(VecType)
class _VecModel(models.StructModel):
    def __init__(self, manager: Any, kind: VecType) -> None:
        super().__init__(manager, kind, [("x", PackType()), ("y", PackType())])


make_attribute_wrapper(VecType, "x", "x")
make_attribute_wrapper(VecType, "y", "y")


class _Call:
    """One use of a primitive: its arguments, and the builder to emit it with."""

    def __init__(self, context: Any, builder: Any, sig: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.values = sig.args, values

    def operand(self, position: int) -> Any:
        """An argument, spread over a pack if it is a plain number."""
        kind, value = self.kinds[position], self.values[position]
        if isinstance(kind, _Wide):
            return value
        number = self.context.cast(self.builder, value, kind, types.float64)
        one = self.builder.insert_element(_ZEROS, number, _INT(0))
        return self.shuffle(one, one, [0] * WIDTH)

    def shuffle(self, first: Any, second: Any, picks: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(picks))

    def arithmetic(self, name: str, *operands: Any) -> Any:
        return getattr(self.builder, name)(*operands, flags=["contract", "nsz"])

    def intrinsic(self, name: str, result: Any, operand: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, full_name)
        return self.builder.call(function, [operand])

    def indices(self, first: int) -> list[Any]:
        pairs = zip(self.values[first:], self.kinds[first:], strict=True)
        return [self.context.cast(self.builder, value, kind, types.intp) for value, kind in pairs]

    def address(self, position: int, index: list[Any]) -> Any:
        """Of an element. If the last index is left out, that axis is known to be one pack long."""
        kind, constant = self.kinds[position], self.context.get_constant
        array = self.context.make_array(kind)(self.context, self.builder, self.values[position])
        shape = cgutils.unpack_tuple(self.builder, array.shape, kind.ndim)
        if len(index) < kind.ndim:
            index, shape[-1] = [*index, constant(types.intp, 0)], constant(types.intp, WIDTH)
        return cgutils.get_item_pointer2(
            self.context, self.builder, array.data, shape, (), "C", index
        )

    def pack_address(self, position: int, index: list[Any]) -> Any:
        return self.builder.bitcast(self.address(position, index), _ZEROS.type.as_pointer())

    def components(self, position: int) -> list[Any]:
        if isinstance(self.kinds[position], VecType):
            return list(cgutils.unpack_tuple(self.builder, self.values[position], 2))
        return [self.operand(position)] * 2


def _define(
    function: Any,
    accepts: tuple[Any, ...],
    result: Any,
    emit: Callable[[_Call], Any],
) -> None:
    """Teach Numba `function` for these classes of argument; a trailing `...` stands for indices."""
    indexed = accepts[-1] is ...
    fixed = accepts[:-1] if indexed else accepts

    class Template(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
            wanted = fixed + (types.Integer,) * (len(given) - len(fixed) if indexed else 0)
            fits = len(given) == len(wanted) and all(map(isinstance, given, wanted))
            contiguous = all(kind.layout == "C" for kind in given if isinstance(kind, types.Array))
            return signature(result, *given) if fits and contiguous else None

    infer_global(function)(Template)
    pattern = (*fixed, types.VarArg(types.Any)) if indexed else fixed
    lower_builtin(function, *pattern)(lambda *parts: emit(_Call(*parts)))


def _memberwise(name: str) -> Callable[[_Call], Any]:
    return lambda call: call.arithmetic(name, *map(call.operand, range(len(call.values))))


def _componentwise(name: str) -> Callable[[_Call], Any]:
    def emit(call: _Call) -> Any:
        operands = zip(*map(call.components, range(len(call.values))), strict=True)
        parts = [call.arithmetic(name, *component) for component in operands]
        return cgutils.pack_struct(call.builder, parts)

    return emit


def _comparison(symbol: str) -> Callable[[_Call], Any]:
    return lambda call: call.builder.fcmp_ordered(symbol, call.operand(0), call.operand(1))


def _choice(symbol: str) -> Callable[[_Call], Any]:
    compare = _comparison(symbol)
    return lambda call: call.builder.select(compare(call), call.operand(0), call.operand(1))


def _logic(name: str) -> Callable[[_Call], Any]:
    return lambda call: getattr(call.builder, name)(*call.values)


def _function(name: str) -> Callable[[_Call], Any]:
    return lambda call: call.intrinsic(name, call.values[0].type, call.values[0])


def _reduction(name: str) -> Callable[[_Call], Any]:
    return lambda call: call.intrinsic(f"vector.reduce.{name}", ir.DoubleType(), call.values[0])


def _load(call: _Call) -> Any:
    return call.builder.load(call.pack_address(0, call.indices(1)), align=8)


def _store(call: _Call) -> Any:
    call.builder.store(call.values[0], call.pack_address(1, call.indices(2)), align=8)
    return call.context.get_dummy_value()


def _transposed(call: _Call) -> Any:
    builder, packs = call.builder, []
    for k in range(WIDTH):
        chosen = builder.load(call.address(1, [call.context.get_constant(types.intp, k)]))
        packs.append(builder.load(call.pack_address(0, [chosen, *call.indices(2)]), align=8))
    span = 1
    while span < WIDTH:  # swap the off-diagonal blocks of each size in turn
        low = [i if not i & span else WIDTH + i - span for i in range(WIDTH)]
        high = [i + span if not i & span else WIDTH + i for i in range(WIDTH)]
        packs = [
            call.shuffle(packs[k & ~span], packs[k | span], high if k & span else low)
            for k in range(WIDTH)
        ]
        span *= 2
    return cgutils.pack_array(builder, packs)


def _vec(call: _Call) -> Any:
    return cgutils.pack_struct(call.builder, call.values)


def _where(call: _Call) -> Any:
    return call.builder.select(call.values[0], call.operand(1), call.operand(2))


def _some(call: _Call) -> Any:
    bits = call.builder.bitcast(call.values[0], ir.IntType(WIDTH))
    return call.builder.icmp_unsigned("!=", bits, bits.type(0))


def _running_total(call: _Call) -> Any:
    sums, shift = call.values[0], 1
    while shift < WIDTH:
        picks = [i - shift if i >= shift else WIDTH for i in range(WIDTH)]
        sums = call.builder.fadd(sums, call.shuffle(sums, _ZEROS, picks))
        shift *= 2
    return sums


def _total(call: _Call) -> Any:
    return call.builder.extract_element(_running_total(call), _INT(WIDTH - 1))


def _define_operators() -> None:
    for pair in (PackType, PackType), (PackType, types.Number), (types.Number, PackType):
        for name, instruction in {
            "add": "fadd",
            "sub": "fsub",
            "mul": "fmul",
            "truediv": "fdiv",
        }.items():
            for function in getattr(operator, name), getattr(operator, f"i{name}"):
                _define(function, pair, PackType(), _memberwise(instruction))
        for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
            _define(getattr(operator, name), pair, MaskType(), _comparison(symbol))
        _define(pack.minimum, pair, PackType(), _choice("<"))
        _define(pack.maximum, pair, PackType(), _choice(">"))
    _define(operator.neg, (PackType,), PackType(), _memberwise("fneg"))

    for name, instruction in {"add": "fadd", "sub": "fsub"}.items():
        for function in getattr(operator, name), getattr(operator, f"i{name}"):
            _define(function, (VecType, VecType), VecType(), _componentwise(instruction))
    for factor in PackType, types.Number:
        _define(operator.mul, (factor, VecType), VecType(), _componentwise("fmul"))
    _define(operator.neg, (VecType,), VecType(), _componentwise("fneg"))

    for name in "and_", "or_", "xor":
        for function in getattr(operator, name), getattr(operator, f"i{name.rstrip('_')}"):
            _define(function, (MaskType, MaskType), MaskType(), _logic(name))
    _define(operator.invert, (MaskType,), MaskType(), _logic("not_"))


def _define_functions() -> None:
    number, packs = types.float64, types.UniTuple(PackType(), WIDTH)
    _define(pack.load, (types.Array, ...), PackType(), _load)
    _define(pack.store, (PackType, types.Array, ...), types.none, _store)
    _define(pack.transposed, (types.Array, types.Array, ...), packs, _transposed)
    _define(pack.spread, (types.Number,), PackType(), lambda call: call.operand(0))
    _define(pack.member, (PackType, types.Integer), number, _logic("extract_element"))
    _define(pack.where, (MaskType, types.Type, types.Type), PackType(), _where)
    _define(pack.sqrt, (PackType,), PackType(), _function("sqrt"))
    _define(abs, (PackType,), PackType(), _function("fabs"))
    _define(pack.some, (MaskType,), types.boolean, _some)
    _define(pack.total, (PackType,), number, _total)
    _define(pack.lowest, (PackType,), number, _reduction("fmin"))
    _define(pack.highest, (PackType,), number, _reduction("fmax"))
    _define(pack.running_total, (PackType,), PackType(), _running_total)
    _define(pack.vec, (PackType, PackType), VecType(), _vec)


_define_operators()
_define_functions()
