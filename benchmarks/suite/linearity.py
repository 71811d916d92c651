"""Whether time grows in proportion to the designs, in a sweep that runs both stages."""

from collections.abc import Iterator

from suite.report import Row, at_most, times_as_long
from suite.timing import Effort, best_of, on_one_thread
from suite.workloads import geometry_and_motor

FACTOR = 4
SLACK = 1.15  # for the noise of two timings


def measure(effort: Effort) -> Iterator[Row]:
    few, many = effort.designs // (2 * FACTOR), effort.designs // 2
    timers = {designs: on_one_thread(geometry_and_motor(designs)) for designs in (few, many)}
    times = best_of(effort.rounds, timers)
    work = f"Agitator geometry and motor sweep, {many:,} designs"
    yield times_as_long(work, times[many], f"{few:,} designs", times[few], at_most(SLACK))
