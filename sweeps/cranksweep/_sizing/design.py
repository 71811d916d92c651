"""A study's own design, checked and reduced to its crank."""

import numpy as np

from cranksweep._engine.cases import Cases, Designs, Memory
from cranksweep._engine.diagnosis import diagnose
from cranksweep._engine.drives import build_drives
from cranksweep._engine.machine import Machine
from cranksweep._errors import InputError, NoAnswerError
from cranksweep._glossary import Aspect
from cranksweep._study.schema import Study
from cranksweep_kernels import status
from cranksweep_kernels.geometry import SUMMARY, reduce_geometries


def checked_machine(study: Study) -> Machine:
    """Refuses a design whose parameters take a value out of its range."""
    machine = Machine(study)
    if problem := diagnose(machine, status.INVALID):
        values = study.resolve({})
        sizes = (rule for rule in study.rules if rule.aspect == Aspect.WHEEL)
        if not all(rule.allowed.holds(rule.value.evaluate(values)) for rule in sizes):
            raise InputError(problem)  # the wheel to make is no part of a design's status
        raise NoAnswerError(problem)
    return machine


def one_design(machine: Machine) -> Designs:
    """The study's own design, reduced to its crank."""
    study, values = machine.study, machine.study.resolve({})
    mechanisms, memory = machine.mechanisms(values, 1), Memory(machine, 1)
    summaries = np.zeros(1, SUMMARY)
    reduce_geometries(mechanisms, memory.work, summaries, memory.reduced)
    if problem := diagnose(machine, int(summaries["status"][0])):
        raise NoAnswerError(problem)
    cases = Cases(machine, memory, mechanisms, summaries, build_drives(study, values, (1,)), 1)
    return Designs(cases, np.zeros(1, np.int64), np.array([study.drive.flywheel.evaluate(values)]))
