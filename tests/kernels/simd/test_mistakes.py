"""What the language would compile wrongly is an error, at the line that is marked `# here`."""

import inspect
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from cranksweep_kernels.numerics.planar import Vec
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.mistakes import LanguageError
from cranksweep_kernels.simd.pack import Pack, each, some, spread, when
from cranksweep_kernels.simd.structs import Array, Struct
from support.packs import uncached
from support.studies import ROOT


class Work(Struct):
    x: Pack
    numbers: Array[float]


@traced
def equality(work) -> None:
    with when(work.x == 0.0):  # here
        work.x = spread(1.0)


@compiled
def compiled_equality(work):
    work.x = 1.0 * (work.x != 0.0)  # here


@traced
def python_if(work) -> None:
    if work.x > 0.0:  # here
        work.x = spread(1.0)


@traced
def mask_as_condition(work) -> None:
    with when(work.x > 0.0):  # here
        work.x = spread(1.0)


@traced
def pack_as_index(work) -> None:
    work.x = work.numbers[work.x]  # here


@traced
def assigned_in_when(work) -> None:
    y = 1
    with when(some(work.x > 5.0)):
        y = 2
    work.x = spread(y)  # here


@traced
def running_sum(work) -> None:
    total = spread(0.0)
    for n in each(0, work.numbers.size):
        total += work.numbers[n]  # here
        work.x = total


@traced
def sum_over_an_array(work) -> None:
    total = spread(0.0)
    for number in work.numbers:
        total = total + number  # here
    work.x = total


def positive(work):
    for number in work.numbers:
        with when(some(number > 0.0)):
            yield number


@traced
def count_through_a_generator(work) -> None:
    count = 0
    for _ in positive(work):
        count += 1  # here
    work.x = spread(count)


@traced
def kept_in_a_list(work) -> None:
    kept = []
    for number in work.numbers:
        kept.append(number)
    work.x = kept[0]  # here


@traced
def early_return(work) -> None:
    with when(some(work.x > 0.0)):
        return  # here
    work.x = spread(1.0)


@traced  # here
def vector_for_compiled_code(work) -> Vec:
    return Vec(work.x, work.x)


@traced
def squared(work) -> None:
    work.x = work.x**2  # here


@traced
def sine_of_math(work) -> None:
    work.x = math.sin(work.x)  # here


@traced
def root_of_numpy(work) -> None:
    work.x = np.sqrt(work.x)  # here


@traced
def no_brackets(work) -> None:
    work.x = work.x > 0.0 & work.x < 2.0  # here


MISTAKES = {
    squared: "do not take packs",
    sine_of_math: "do not take packs",
    root_of_numpy: "do not take packs",
    no_brackets: "Bracket each comparison",
    equality: "no ==",
    compiled_equality: "no ==",
    python_if: "not known until the kernel runs",
    mask_as_condition: "the same in all lanes",
    pack_as_index: "the same in all lanes",
    assigned_in_when: "`y` is assigned within the block",
    running_sum: "`total` is assigned within the block",
    sum_over_an_array: "`total` is assigned within the block",
    count_through_a_generator: "`count` is assigned within the block",
    kept_in_a_list: "that has ended",
    early_return: "cannot leave",
    vector_for_compiled_code: "cannot hold a Vec",
}


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda mistake: mistake.__name__)
def test_a_mistake_is_named_with_its_line(mistake):
    lines, first = inspect.getsourcelines(mistake)
    (line,) = (n for n, text in enumerate(lines, first) if text.endswith("# here\n"))
    with pytest.raises(
        LanguageError, match=f"test_mistakes.py, line {line}: .*{MISTAKES[mistake]}"
    ):
        uncached(lambda work: mistake(work))(Work(numbers=np.ones(3)))


@traced
def reused_names(work) -> None:
    for n in each(0, work.numbers.size):
        number = work.numbers[n]
        work.x += number
    for n in each(0, 2):
        number = 10.0 * work.numbers[n]
        work.x += number


def test_a_name_may_serve_again_in_another_block():
    work = Work(numbers=np.array([1.0, 2.0, 3.0]))
    uncached(lambda work: reused_names(work))(work)
    assert work.as_array()["x"].tolist() == [[36.0] * WIDTH]


@traced
def first_of(numbers) -> Pack:
    return numbers[0]


@pytest.mark.parametrize("array", [np.ones(8)[::2], np.ones(4, np.float32)])
def test_a_kernel_refuses_an_array_that_it_would_misread(array):
    with pytest.raises(LanguageError, match="contiguous one of float64 or int64"):
        uncached(lambda numbers: some(first_of(numbers) > 0.0))(array)


OUT_OF_BOUNDS = """\
import numpy as np
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, spread
from cranksweep_kernels.simd.structs import Array, Struct, part
from support.packs import uncached
class Work(Struct):
    x: Pack
    numbers: Array[float]
@traced
def item(work, n) -> None: work.x = work.numbers[n]
@traced
def loaded(work, n) -> None: work.x = work.numbers.load(n)
@traced
def gathered(work, n) -> None: work.x = work.numbers.gather(spread(n))
def direct(work, n): work.x = part(work.numbers, 0, 2)[n]
kernels = [uncached(lambda w, n: item(w, n)), uncached(lambda w, n: loaded(w, n))]
kernels += [uncached(lambda w, n: gathered(w, n)), uncached(direct)]
print(WIDTH)
for kernel, last in zip(kernels, (9, 10 - WIDTH, 9, 1)):
    for n in -1, 0, last, last + 1:
        try:
            kernel(Work(numbers=np.ones(10)), n)
            print("ok")
        except IndexError as error:
            print(str(error).rpartition(".py, ")[2].partition(":")[0])
"""


def test_a_checked_build_of_a_chosen_width_names_the_line_of_a_bad_index(tmp_path):
    (tmp_path / "bad.py").write_text(OUT_OF_BOUNDS)
    paths = os.pathsep.join([str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])
    build = {"NUMBA_BOUNDSCHECK": "1", "CRANKSWEEP_PACK_WIDTH": "2", "PYTHONPATH": paths}
    printed = subprocess.check_output(
        [sys.executable, tmp_path / "bad.py"], env=os.environ | build, text=True
    )
    outcomes = [[f"line {line}", "ok", "ok", f"line {line}"] for line in (11, 13, 15, 16)]
    assert printed.splitlines() == ["2", *(text for four in outcomes for text in four)]
