"""A kernel and NumPy see the same memory in a struct."""

from typing import Annotated

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cranksweep_kernels.numerics.planar import Vec
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, compiled_for, traced
from cranksweep_kernels.simd.mistakes import LanguageError
from cranksweep_kernels.simd.pack import Mask, Pack, each, lane_numbers, spread, when, where
from cranksweep_kernels.simd.structs import Array, Struct, allocate, pick, place_of
from support.packs import uncached


class Item(Struct):
    count: int
    flags: Mask
    at: Vec
    row: Annotated[Array[Pack], 3]


class Work(Struct):
    scale: float
    items: Array[Item]
    numbers: Array[float]
    total: Pack


class MoreWork(Work):
    pass


@traced
def fill(work: Work) -> None:
    work.total = spread(0.0)
    for item in work.items:
        item.flags = lane_numbers() < 1.0
        with when(item.count > 1):
            item.at = Vec(work.numbers.gather(lane_numbers()), work.scale)
        for n in each(0, item.count):
            work.total += where(item.flags, 10.0, 1.0) * n
        item.row[2] = pick(item.row, where(item.flags, 1.0, 0.0))


@compiled_for(MoreWork)
def double(work):
    work.total = 2.0 * work.total
    return True


@compiled
def both(work):
    fill(work)
    return double(work)


@pytest.mark.parametrize(("kind", "factor"), [(Work, 1), (MoreWork, 2)])
def test_fields_loops_and_conditions(kind, factor):
    items, numbers = allocate(Item, 3), np.arange(WIDTH) + 0.5
    items["count"], items["row"][:, 0], items["row"][:, 1] = [1, 3, 4], 7.0, 8.0
    work = kind(scale=1.5, items=items, numbers=numbers)
    assert uncached(lambda work: both(work))(work) == (kind is MoreWork)
    first_lane = np.arange(WIDTH) == 0
    sum_of_counters = 0 + (0 + 1 + 2) + (0 + 1 + 2 + 3)
    assert_array_equal(
        work.as_array()["total"][0], factor * sum_of_counters * np.where(first_lane, 10, 1)
    )
    assert_array_equal(items["at"]["x"], [0 * numbers, numbers, numbers])
    assert_array_equal(items["at"]["y"][:, 0], [0, 1.5, 1.5])
    assert_array_equal(items["row"][0, 2], np.where(first_lane, 8, 7))


def test_no_pack_straddles_a_cache_line():
    items = allocate(Item, 5)
    assert {items["at"]["y"][n].ctypes.data % (8 * WIDTH) for n in range(5)} == {0}
    assert place_of(Item, "at.y") - place_of(Item, "at.x") == 1


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"numbers": np.arange(8.0)[::2]}, "is strided"),
        ({"numbers": np.arange(8)}, "holds other items"),
        ({"numbers": np.zeros(8, np.float32)}, "holds other items"),
        ({"items": allocate(Work, 1)}, "holds other items"),
        ({"scale": np.zeros(1)}, "is no `Array`"),
    ],
)
def test_an_array_that_a_kernel_would_misread_is_refused(fields, complaint):
    with pytest.raises(LanguageError, match=rf"test_structs.py, line \d+: .*{complaint}"):
        Work(**fields)
