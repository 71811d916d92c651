"""`Model.evaluate`: a call for one design against a bulk call, and that against a sweep."""

import time
from functools import partial

import numpy as np

import cranksweep
from suite import workloads
from suite.report import Row, at_most, duration, times_as_long
from suite.timing import best_of, on_one_thread

CALLS = 300
LIMITED = {"limits": {"fluctuation": 0.005}}


def measure(effort):
    designs = effort.designs // 4
    studies = {
        "Agitator geometry and motor": workloads.geometry_and_motor(designs),
        "Slotter geometry with `flywheel_required`": workloads.slotter_geometry(designs) | LIMITED,
    }
    for work, study in studies.items():
        model = cranksweep.Model(study)
        axes = [np.linspace(a["from"], a["to"], a["count"]) for a in study["sweep"].values()]
        values = dict(zip(study["sweep"], (x.ravel() for x in np.meshgrid(*axes)), strict=True))
        singles = [{name: x[n].item() for name, x in values.items()} for n in range(CALLS)]
        timers = {
            "sweep": on_one_thread(study),
            "bulk": partial(_seconds_each, model, [values], designs),
            "one": partial(_seconds_each, model, singles, CALLS),
        }
        sweep, bulk, one = best_of(effort.rounds + 1, timers).values()
        yield times_as_long(f"{work}, `evaluate` in bulk", bulk, "a sweep", sweep, at_most(1))
        against = f"in bulk: {duration(bulk)}"
        work = f"{work}, `evaluate` of one design"
        yield Row(work, duration(one), against, one / bulk, "designs", at_most(100))


def _seconds_each(model, calls, designs):
    began = time.perf_counter()
    for values in calls:
        model.evaluate(values)
    return (time.perf_counter() - began) / designs
