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

_INT = ir.IntType(32)


class _Wide(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}{width}")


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
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


@register_model(VecType)
class _VecModel(models.StructModel):
    def __init__(self, manager: Any, kind: VecType) -> None:
        super().__init__(manager, kind, [("x", PackType(kind.width)), ("y", PackType(kind.width))])


make_attribute_wrapper(VecType, "x", "x")
make_attribute_wrapper(VecType, "y", "y")


class _Call:
    """One use of a primitive: its arguments, and the builder to emit it with."""

    def __init__(self, context: Any, builder: Any, sig: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.values = sig.args, values
        self.width = _width(*sig.args, sig.return_type)

    def operand(self, position: int) -> Any:
        """An argument, spread over a pack if it is a plain number."""
        kind, value = self.kinds[position], self.values[position]
        if isinstance(kind, _Wide):
            return value
        number = self.context.cast(self.builder, value, kind, types.float64)
        one = self.builder.insert_element(self.zeros(), number, _INT(0))
        return self.shuffle(one, one, [0] * self.width)

    def zeros(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.width)([0.0] * self.width)

    def shuffle(self, first: Any, second: Any, picks: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(picks))

    def arithmetic(self, name: str, *operands: Any) -> Any:
        return getattr(self.builder, name)(*operands, flags=["contract"])

    def intrinsic(self, name: str, result: Any, operand: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type])
        full_name = f"llvm.{name}.v{self.width}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, full_name)
        return self.builder.call(function, [operand])

    def indices(self, first: int) -> list[Any]:
        pairs = zip(self.values[first:], self.kinds[first:], strict=True)
        return [self.context.cast(self.builder, value, kind, types.intp) for value, kind in pairs]

    def address(self, position: int, index: list[Any]) -> Any:
        kind = self.kinds[position]
        array = self.context.make_array(kind)(self.context, self.builder, self.values[position])
        index = index + [self.context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
        return cgutils.get_item_pointer(self.context, self.builder, kind, array, index)

    def pack_address(self, position: int) -> Any:
        first = self.address(position, self.indices(position + 1))
        return self.builder.bitcast(first, self.zeros().type.as_pointer())

    def components(self, position: int) -> list[Any]:
        if isinstance(self.kinds[position], VecType):
            return list(cgutils.unpack_tuple(self.builder, self.values[position], 2))
        return [self.operand(position)] * 2


def _width(*kinds: Any) -> int:
    return next(kind.width for kind in kinds if isinstance(kind, _Wide))


def _define(
    function: Any,
    accepts: tuple[Any, ...],
    result: Callable[..., Any],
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
            one_width = len({kind.width for kind in given if isinstance(kind, _Wide)}) <= 1
            return signature(result(*given), *given) if fits and contiguous and one_width else None

    infer_global(function)(Template)
    pattern = (*fixed, types.VarArg(types.Any)) if indexed else fixed
    lower_builtin(function, *pattern)(lambda *parts: emit(_Call(*parts)))


def _a_pack(*kinds: Any) -> PackType:
    return PackType(_width(*kinds))


def _a_mask(*kinds: Any) -> MaskType:
    return MaskType(_width(*kinds))


def _a_vec(*kinds: Any) -> VecType:
    return VecType(_width(*kinds))


def _always(kind: Any) -> Callable[..., Any]:
    return lambda *kinds: kind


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
    return call.builder.load(call.pack_address(0), align=8)


def _store(call: _Call) -> Any:
    call.builder.store(call.values[0], call.pack_address(1), align=8)
    return call.context.get_dummy_value()


def _gather(call: _Call) -> Any:
    builder, result = call.builder, call.zeros()
    for lane in range(call.width):
        chosen = builder.load(call.address(1, [call.context.get_constant(types.intp, lane)]))
        value = builder.load(call.address(0, [chosen, *call.indices(2)]))
        result = builder.insert_element(result, value, _INT(lane))
    return result


def _where(call: _Call) -> Any:
    return call.builder.select(call.values[0], call.operand(1), call.operand(2))


def _some(call: _Call) -> Any:
    bits = call.builder.bitcast(call.values[0], ir.IntType(call.width))
    return call.builder.icmp_unsigned("!=", bits, bits.type(0))


def _running_total(call: _Call) -> Any:
    sums, shift = call.values[0], 1
    while shift < call.width:
        picks = [i - shift if i >= shift else call.width for i in range(call.width)]
        sums = call.builder.fadd(sums, call.shuffle(sums, call.zeros(), picks))
        shift *= 2
    return sums


def _total(call: _Call) -> Any:
    return call.builder.extract_element(_running_total(call), _INT(call.width - 1))


def _define_operators() -> None:
    for pair in (PackType, PackType), (PackType, types.Number), (types.Number, PackType):
        for name, instruction in {
            "add": "fadd",
            "sub": "fsub",
            "mul": "fmul",
            "truediv": "fdiv",
        }.items():
            for function in getattr(operator, name), getattr(operator, f"i{name}"):
                _define(function, pair, _a_pack, _memberwise(instruction))
        for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
            _define(getattr(operator, name), pair, _a_mask, _comparison(symbol))
        _define(pack.minimum, pair, _a_pack, _choice("<"))
        _define(pack.maximum, pair, _a_pack, _choice(">"))
    _define(operator.neg, (PackType,), _a_pack, _memberwise("fneg"))

    for name, instruction in {"add": "fadd", "sub": "fsub"}.items():
        for function in getattr(operator, name), getattr(operator, f"i{name}"):
            _define(function, (VecType, VecType), _a_vec, _componentwise(instruction))
    for factor in PackType, types.Number:
        _define(operator.mul, (factor, VecType), _a_vec, _componentwise("fmul"))
    _define(operator.neg, (VecType,), _a_vec, _componentwise("fneg"))

    for name in "and_", "or_", "xor":
        for function in getattr(operator, name), getattr(operator, f"i{name.rstrip('_')}"):
            _define(function, (MaskType, MaskType), _a_mask, _logic(name))
    _define(operator.invert, (MaskType,), _a_mask, _logic("not_"))


def _define_functions() -> None:
    angles, lanes = _always(PackType(pack.ANGLES)), _always(PackType(pack.LANES))
    number = _always(types.float64)
    _define(pack.load, (types.Array, ...), angles, _load)
    _define(pack.lanes, (types.Array, ...), lanes, _load)
    _define(pack.store, (PackType, types.Array, ...), _always(types.none), _store)
    _define(pack.gather, (types.Array, types.Array, ...), lanes, _gather)
    _define(pack.spread, (types.Number,), angles, lambda call: call.operand(0))
    _define(pack.spread_lanes, (types.Number,), lanes, lambda call: call.operand(0))
    _define(pack.member, (PackType, types.Integer), number, _logic("extract_element"))
    _define(pack.where, (MaskType, types.Type, types.Type), _a_pack, _where)
    _define(pack.sqrt, (PackType,), _a_pack, _function("sqrt"))
    _define(abs, (PackType,), _a_pack, _function("fabs"))
    _define(pack.some, (MaskType,), _always(types.boolean), _some)
    _define(pack.total, (PackType,), number, _total)
    _define(pack.lowest, (PackType,), number, _reduction("fmin"))
    _define(pack.highest, (PackType,), number, _reduction("fmax"))
    _define(pack.running_total, (PackType,), _a_pack, _running_total)
    _define(
        pack.vec,
        (PackType, PackType),
        _a_vec,
        lambda call: cgutils.pack_struct(call.builder, call.values),
    )


_define_operators()
_define_functions()
