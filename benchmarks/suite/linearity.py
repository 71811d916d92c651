"""Whether time grows in proportion to designs and to steps, in a sweep that runs both stages."""

from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread
from suite.workloads import geometry_and_motor

WORK = "Agitator geometry and motor sweep"
FACTOR = 4
STEPS = 360
SLACK = 1.15  # for the noise of two timings


def measure(effort):
    few, steps = effort.designs // (2 * FACTOR), FACTOR * STEPS
    studies = {
        "base": geometry_and_motor(few),
        "designs": geometry_and_motor(FACTOR * few),
        "steps": geometry_and_motor(few) | {"solver": {"steps": steps}},
    }
    timers = {name: on_one_thread(study) for name, study in studies.items()}
    base, more_designs, more_steps = best_of(effort.rounds, timers).values()
    work = f"{WORK}, {FACTOR * few:,} designs"
    yield times_as_long(work, more_designs, f"{few:,} designs", base, at_most(SLACK))
    work = f"{WORK}, {steps:,} steps"
    yield times_as_long(work, more_steps, f"{STEPS} steps", base, at_most(FACTOR * SLACK))
