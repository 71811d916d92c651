"""The memory that kernels work in: structs of packs, declared as annotated classes.

A field is a `Pack`, a `Mask`, an `int`, a `float` (which reads as a pack), another struct, a frozen
dataclass of packs, an `Array` that lies elsewhere, or `Annotated[Array[...], length]` in place.
A kernel holds a struct by its address alone, which keeps calls and compiling short.
"""

import functools
import math
from collections.abc import Iterator
from typing import (
    Annotated,
    Any,
    Generic,
    Self,
    TypeGuard,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from cranksweep_kernels.simd import pack
from cranksweep_kernels.simd.build import CHECKED, WIDTH
from cranksweep_kernels.simd.mistakes import LanguageError, kernel_line
from cranksweep_kernels.simd.pack import DOUBLE, INT, MASK, PACK, Code, Index, Mask, Pack

Item = TypeVar("Item")
Records = NDArray[Any]

BYTE = ir.IntType(8)
_LINE = 64  # bytes; no pack may straddle two cache lines
_PLAIN: dict[Any, Any] = {Pack: (float, WIDTH), Mask: np.int64, int: np.int64, float: float}


@functools.cache
def fields_of(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {name: hint for name, hint in hints.items() if not name.startswith("_")}


@functools.cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    if kind in _PLAIN:
        return cast(np.dtype[Any], np.dtype(_PLAIN[kind]))
    if get_origin(kind) is Array:
        return np.dtype((np.int64, 2))  # an address and a length
    if get_origin(kind) is Annotated:
        array, length = get_args(kind)
        return np.dtype((dtype_of(*get_args(array)), length))
    formats, offsets, size = [dtype_of(field) for field in fields_of(kind).values()], [], 0
    for field in formats:
        offsets.append(size + -size % min(field.itemsize & -field.itemsize, 8 * WIDTH))
        size = offsets[-1] + field.itemsize
    layout = {"names": list(fields_of(kind)), "formats": formats, "offsets": offsets}
    whole: Any = layout | {"itemsize": size + -size % (8 * WIDTH)}
    return cast(np.dtype[Any], np.dtype(whole))


def allocate(kind: Any, *shape: int) -> Records:
    """Zeroed items of this kind, as NumPy sees them."""
    dtype = dtype_of(kind)
    size = math.prod(shape) * dtype.itemsize
    spare = np.zeros(size + _LINE, np.uint8)
    return np.ndarray(shape, dtype, spare, -spare.ctypes.data % _LINE)


class Struct:
    """In Python, one record to hand to a kernel, with NumPy arrays for its `Array` fields."""

    def __init__(self, **fields: Any) -> None:
        record = allocate(type(self), 1)
        vars(self).update(_record=record, _address=record.ctypes.data)
        self.set(**fields)

    def set(self, **fields: Any) -> Self:
        own = vars(self)
        for name, value in fields.items():
            if not isinstance(value, np.ndarray):
                own["_record"][name] = value
            elif own.get(name) is not value:
                own["_record"][name] = value.ctypes.data, _length(type(self), name, value)
                own[name] = value  # which keeps it alive
        return self

    def as_array(self) -> Records:
        """Of one, by which another struct can refer to it."""
        return cast(Records, vars(self)["_record"])


@functools.cache
def _item_dtype(kind: Any, name: str) -> np.dtype[Any]:
    field = fields_of(kind)[name]
    if get_origin(field) is not Array:
        raise LanguageError(f"{kind.__name__}.{name} is no `Array`. Give it a number.")
    return dtype_of(*get_args(field))


def _length(kind: Any, name: str, array: Records) -> int:
    """The count of items in an array for this field. A kernel sees only that and its address."""
    item = _item_dtype(kind, name)
    if array.dtype != item.base or array.nbytes % item.itemsize:
        raise LanguageError(
            f"{kind.__name__}.{name} is an {fields_of(kind)[name]}, and this array holds other"
            " items. Convert it with `astype`, or make it with `allocate`."
        )
    if not array.flags.c_contiguous:
        raise LanguageError(f"the array for {kind.__name__}.{name} is strided. Give a copy.")
    return array.nbytes // item.itemsize


def _offset(address: Any, by: Any) -> Any:
    return Code.builder.gep(address, [pack.index_code(by)])


def _typed(address: Any, kind: Any) -> Any:
    return Code.builder.bitcast(address, kind.as_pointer())


def _load(address: Any, kind: Any) -> Any:
    return Code.builder.load(_typed(address, kind), align=8)


def _store(code: Any, address: Any) -> None:
    Code.builder.store(code, _typed(address, code.type), align=8)


def read(kind: Any, address: Any) -> Any:
    if kind is Pack or kind is Mask:
        return kind(_load(address, PACK if kind is Pack else MASK))
    if kind is int:
        return Index(_load(address, INT))
    if kind is float:
        return Pack(pack.splat(_load(address, DOUBLE)))
    if get_origin(kind) is Annotated:
        array, length = get_args(kind)
        return Array(get_args(array)[0], address, length)
    if get_origin(kind) is Array:
        start, length = _load(address, BYTE.as_pointer()), read(int, _offset(address, 8))
        return Array(get_args(kind)[0], start, length)
    whole = Reference(kind, address)
    if issubclass(kind, Struct):
        return whole
    return kind(*(getattr(whole, name) for name in fields_of(kind)))


def write(value: Any, kind: Any, address: Any) -> None:
    if kind is Pack or kind is int:
        _store(pack.pack_code(value) if kind is Pack else pack.index_code(value), address)
    elif kind is Mask:
        _store(value.code, address)
    elif get_origin(kind) is Annotated:
        for n, item in enumerate(value):
            read(kind, address)[n] = item
    else:
        for name in fields_of(kind):
            setattr(Reference(kind, address), name, getattr(value, name))


class Reference:
    """What a struct is in traced code."""

    def __init__(self, kind: Any, address: Any) -> None:
        vars(self).update(_kind=kind, _address=address)

    def _field(self, name: str) -> tuple[Any, Any]:
        offset = cast(Any, dtype_of(self._kind).fields)[name][1]
        return fields_of(self._kind)[name], _offset(self._address, offset)

    def __getattr__(self, name: str) -> Any:
        if name not in fields_of(self._kind):
            raise AttributeError(f"{self._kind.__name__} has no {name}")
        return read(*self._field(name))

    def __setattr__(self, name: str, value: Any) -> None:
        write(value, *self._field(name))


def _check_bounds(first: Any, count: Any, size: Any) -> None:
    """Emit a test that raises `IndexError` with the kernel's line. No items need no room."""
    outside = (count > 0) * ((first < 0) + (first + count > size))
    with Code.builder.if_then(Code.builder.icmp_signed("!=", outside.code, INT(0)), likely=False):
        Code.emit_raise(IndexError, f"{kernel_line()}: an index is outside its array.")


class Array(Generic[Item]):
    """Items in a row. A NumPy array becomes one, and with more axes an array of arrays."""

    def __init__(self, kind: Any, address: Any, size: int, *inner: int) -> None:
        self.kind, self.address, self.size, self._inner = kind, address, size, inner
        self.shape = size, *inner

    def _at(self, index: int, count: int = 1) -> Any:
        """The address of `count` items from `index` on. All indexing goes through here."""
        if CHECKED:
            _check_bounds(*(Index(pack.index_code(n)) for n in (index, count, self.size)))
        stride = functools.reduce(lambda a, b: b * a, self._inner, dtype_of(self.kind).itemsize)
        return _offset(self.address, index * stride)

    def __getitem__(self, index: int) -> Item:
        if self._inner:
            return cast(Item, Array(self.kind, self._at(index), *self._inner))
        return cast(Item, read(self.kind, self._at(index)))

    def __setitem__(self, index: int, value: Item) -> None:
        write(value, self.kind, self._at(index))

    def __iter__(self) -> Iterator[Item]:
        return (self[index] for index in pack.each(0, self.size))

    def load(self, first: int) -> Pack:
        """Of plain floats, one for each lane."""
        return Pack(_load(self._at(first, WIDTH), PACK))

    def store(self, first: int, value: Pack | float) -> None:
        _store(pack.pack_code(value), self._at(first, WIDTH))

    def gather(self, indices: Pack) -> Pack:
        """Of plain numbers, the one that each lane names."""
        kind = INT if self.kind is int else DOUBLE
        numbers = [_load(self._at(index), kind) for index in pack.members(indices)]
        return pack.joined(
            [n if kind is DOUBLE else Code.builder.sitofp(n, DOUBLE) for n in numbers]
        )

    def scatter(self, indices: Pack, value: Pack) -> None:
        for lane, index in enumerate(pack.members(indices)):
            _store(Code.builder.extract_element(value.code, INT(lane)), self._at(index))


Numbers = Array[Any]  # plain floats or ints, from NumPy
Columns = Array[Numbers]  # [field of a struct, design or geometry]


def part(array: Array[Item], first: int, last: int) -> Array[Item]:
    return Array(array.kind, array._at(first, last - first), last - first)


def afresh(array: Array[Item]) -> Array[Item]:
    """The same items, loaded again. LLVM would rather keep many on the stack, which is slower."""
    same = ir.FunctionType(array.address.type, [array.address.type])
    return Array(array.kind, Code.builder.asm(same, "", "=r,0", [array.address], True), array.size)


def nth(array: Array[Item], n: int, size: int) -> Array[Item]:
    """Of its parts of this size."""
    return part(array, n * size, n * size + size)


def load(numbers: Numbers, first: int) -> Pack:
    return numbers.load(first)


def packs_of(struct: Any) -> Array[Pack]:
    """All the fields of a struct that holds only packs."""
    return Array(Pack, struct._address, dtype_of(struct._kind).itemsize // (8 * WIDTH))


def place_of(kind: Any, path: str) -> int:
    """The index in `packs_of` of a field such as `origin.p.x`."""
    dtype, offset = dtype_of(kind), 0
    for name in path.split("."):
        dtype, within = cast(Any, dtype.fields)[name][:2]
        offset += within
    return offset // (8 * WIDTH)


def is_a(struct: Any, kind: type[Item]) -> TypeGuard[Item]:
    """Known while the code is traced, so what a plainer struct has no use for is left out."""
    return issubclass(struct._kind, kind)


def pick(packs: Array[Pack], chosen: Pack) -> Pack:
    """Each lane takes its own place in the pack that it names."""
    return Array[float](float, packs.address, WIDTH * packs.size).gather(
        WIDTH * chosen + pack.lane_numbers()
    )


def assign(struct: Struct, source: Struct) -> None:
    """Of structs that hold only packs."""
    packs = packs_of(struct)
    for n in pack.each(0, packs.size):
        packs[n] = packs_of(source)[n]


def fetch(struct: Struct, columns: Columns, chosen: Pack) -> None:
    """Fill each lane of a struct of packs from the column that it names."""
    packs = packs_of(struct)
    for n in pack.each(0, packs.size):
        packs[n] = columns[n].gather(chosen)


def put(struct: Struct, columns: Columns, first: int) -> None:
    """Copy a struct of packs to the columns from `first` on."""
    packs = packs_of(struct)
    for n in pack.each(0, packs.size):
        columns[n].store(first, packs[n])
