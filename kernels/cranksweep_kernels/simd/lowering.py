"""Packs, structs and traced functions, as Numba types and instructions."""

import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing import templates
from numba.extending import NativeValue, lower_builtin, models, register_model, typeof_impl, unbox

from cranksweep_kernels.simd import pack, structs
from cranksweep_kernels.simd.mistakes import LanguageError
from cranksweep_kernels.simd.pack import INT, MASK, PACK, Code, Index, Mask, Pack
from cranksweep_kernels.simd.structs import BYTE, Array, Reference, Struct, fields_of

Function = TypeVar("Function", bound=Callable[..., Any])

_ADDRESS = BYTE.as_pointer()
_ITEMS = {types.float64: float, types.int64: int}


class _Ours(types.Type):
    """`kind` is the annotation that it stands for."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"{type(self).__name__}({kind})")


class _Lanes(_Ours):
    pass


class _Struct(_Ours):
    pass


class _Array(_Ours):
    pass


@register_model(_Lanes)
@register_model(_Struct)
@register_model(_Array)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Ours) -> None:
        if isinstance(kind, _Lanes):
            held = PACK if kind.kind is Pack else MASK
        else:
            held = _ADDRESS if isinstance(kind, _Struct) else ir.LiteralStructType([_ADDRESS, INT])
        super().__init__(manager, kind, held)


def _type_of(kind: Any) -> Any:
    """Numba's type for an annotation."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is tuple:
        return types.Tuple([_type_of(item) for item in inner])
    if origin is Annotated:  # an array in place, or so many packs
        is_array = get_origin(inner[0]) is Array
        return _type_of(inner[0]) if is_array else types.UniTuple(_Lanes(Pack), inner[1])
    if origin is Array:
        return _Array(inner[0])
    plain = {type(None): types.none, int: types.int64, bool: types.boolean, float: _Lanes(Pack)}
    return plain.get(kind) or (_Lanes(kind) if issubclass(kind, Code) else _Struct(kind))


def _result_of(function: Callable[..., Any]) -> Any:
    """Numba's type for what a traced function returns to compiled code."""
    kind = get_type_hints(function, None, None, True)["return"]
    if isinstance(kind, type) and not issubclass(kind, (Code, Struct, int, float, type(None))):
        code = function.__code__
        raise LanguageError(
            f"compiled code cannot hold a {kind.__name__}. Call this from a traced function.",
            f"{code.co_filename}, line {code.co_firstlineno}",
        )
    return _type_of(kind)


def _as_traced(context: Any, kind: Any, value: Any) -> Any:
    """A value of Numba's, as traced code sees it."""
    builder = Code.builder
    if isinstance(kind, _Lanes):
        return kind.kind(value)
    if isinstance(kind, _Struct):
        return Reference(kind.kind, value)
    if isinstance(kind, _Array):
        address, size = cgutils.unpack_tuple(builder, value, 2)
        return Array(kind.kind, address, Index(size))  # type: ignore[arg-type]
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        return np.array([_as_traced(context, *item) for item in items], object)
    if isinstance(kind, types.Array):
        if kind.layout != "C" or kind.dtype not in _ITEMS:
            raise LanguageError(
                f"a kernel was given an {kind}. Give a contiguous one of float64 or int64."
            )
        array = context.make_array(kind)(context, builder, value)
        shape: Any = map(Index, cgutils.unpack_tuple(builder, array.shape, kind.ndim))
        return Array(_ITEMS[kind.dtype], builder.bitcast(array.data, _ADDRESS), *shape)
    if isinstance(kind, types.Float):
        return Pack(pack.splat(value))
    return Index(context.cast(builder, value, kind, types.int64))


def _lowered(context: Any, kind: Any, value: Any) -> Any:
    """A value of traced code, as Numba's of this type."""
    if kind is types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.BaseTuple):
        items = [_lowered(context, *item) for item in zip(kind, value, strict=True)]
        return context.make_tuple(Code.builder, kind, items)
    if isinstance(kind, _Array):
        return cgutils.pack_struct(Code.builder, [value.address, pack.index_code(value.size)])
    if isinstance(kind, _Struct):
        return value._address
    if isinstance(kind, _Lanes):
        return value.code if kind.kind is Mask else pack.pack_code(value)
    return context.cast(Code.builder, pack.index_code(value), types.int64, kind)


def _emitting(body: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        Code.builder, Code.block = builder, [True]
        Code.emit_raise = lambda kind, text: context.call_conv.return_user_exc(
            builder, kind, (text,)
        )
        given = [_as_traced(context, *argument) for argument in zip(sig.args, values, strict=True)]
        return _lowered(context, sig.return_type, body(*given))

    return emit


def declare(function: Any, result: Callable[..., Any]) -> None:
    """`result` gives a call's type from those of its arguments, or None if it is not ours."""

    class Template(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
            found = result(*given)
            return found and templates.signature(found, *map(types.unliteral, given))

    templates.infer_global(function, types.Function(Template))


def traced(function: Function, result: Callable[..., Any] | None = None) -> Function:
    """Mark plain Python on packs, which compiled and traced code may call.

    It runs while they compile, and leaves its instructions in the place of the call. So its own
    loops unroll, and its tables become constants. On a class, the mark stands for all its methods.
    """
    if isinstance(function, type):
        return function
    declare(function, result or (lambda *_: _result_of(function)))
    lower_builtin(function, types.VarArg(types.Any))(_emitting(function))
    return function


def _define_operator(name: str, result: Any, *patterns: tuple[Any, ...]) -> None:
    """Also in its in-place form."""
    plain = abs if name == "abs" else getattr(operator, name)
    for function in filter(None, (plain, getattr(operator, f"i{name.rstrip('_')}", None))):

        def typed(*given: Any) -> Any:
            ours = (len(p) == len(given) and all(map(isinstance, given, p)) for p in patterns)
            return result(*given) if any(ours) else None

        declare(function, typed)
        for pattern in patterns:
            lower_builtin(function, *pattern)(_emitting(lambda a, *rest: plain(_wide(a), *rest)))


def _wide(value: Any) -> Any:
    return Pack(pack.pack_code(value)) if isinstance(value, Index) else value


def _define_operators() -> None:
    mixed = (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)
    for name in "add", "sub", "mul", "truediv":
        _define_operator(name, lambda *_: _Lanes(Pack), *mixed)
    for name in "lt", "le", "gt", "ge":
        _define_operator(name, lambda *_: _Lanes(Mask), *mixed)
    for name in "and_", "or_", "xor":
        _define_operator(name, lambda *_: _Lanes(Mask), mixed[0])
    for name in "neg", "abs", "invert":
        _define_operator(name, lambda kind: kind, (_Lanes,))
    for comparison in operator.eq, operator.ne:  # Numba would take them for `is`, in silence
        declare(comparison, lambda *given: _Lanes(Mask) if _Lanes in map(type, given) else None)
        for pattern in mixed:
            lower_builtin(comparison, *pattern)(_emitting(lambda a, b: _wide(a) == b))
    _define_operator("getitem", lambda array, _: _type_of(array.kind), (_Array, types.Integer))
    _define_operator("setitem", lambda *_: types.none, (_Array, types.Integer, _Lanes))


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _Struct

    def generic_resolve(self, struct: _Struct, name: str) -> Any:
        return _type_of(fields_of(struct.kind)[name])


@templates.infer_getattr
class _Size(templates.AttributeTemplate):
    key = _Array

    def resolve_size(self, array: _Array) -> Any:
        return types.int64


@lower_getattr_generic(_Struct)
@lower_getattr_generic(_Array)
def _get_field(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    sig = templates.signature(context.typing_context.resolve_getattr(kind, name), kind)
    return _emitting(lambda whole: getattr(whole, name))(context, builder, sig, [value])


@lower_setattr_generic(_Struct)
def _set_field(context: Any, builder: Any, sig: Any, values: Any, name: str) -> Any:
    return _emitting(lambda struct, new: setattr(struct, name, new))(context, builder, sig, values)


@typeof_impl.register(Struct)
def _typeof_struct(struct: Struct, _: Any) -> Any:
    # Later calls skip this. On the class, a subclass would inherit it and run its base's code.
    kind = vars(struct)["_numba_type_"] = _Struct(type(struct))
    return kind


@unbox(_Struct)
def _unbox_struct(kind: _Struct, struct: Any, unboxing: Any) -> Any:
    number = unboxing.pyapi.object_getattr_string(struct, "_address")
    address = unboxing.pyapi.long_as_voidptr(number)
    unboxing.pyapi.decref(number)
    return NativeValue(address)


_define_operators()
for _function in (
    *(pack.spread, pack.everywhere, pack.where, pack.minimum, pack.maximum, pack.equal),
    *(pack.finite, pack.sqrt, pack.floor, pack.some, structs.fetch, structs.put, structs.load),
    structs.assign,
):
    traced(_function)
traced(structs.part, lambda array, *_: array)
traced(structs.nth, lambda array, *_: array)
