"""What a designer must know before building a design, beyond its limits.

Each caution is declared once with `rule`, which gives its name, its test and its cure. `RULES`
lists them, the gravest first. A test finds nothing unless its caution could change the decision.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cranksweep._errors import warn
from cranksweep._model.cautions import coupling, drive, left_out, machine
from cranksweep._model.cautions.rule import Caution, Finding, Rule
from cranksweep._model.design import drive_figures
from cranksweep._model.evidence import Evidence, InDuty, built_in
from cranksweep._model.model import Model, study_of_model
from cranksweep._study.schema.parts import Parameters
from cranksweep._study.schema.study import Study

RULES = (
    coupling.coupling_strength,
    coupling.coupling_fatigue,
    drive.cannot_start,
    drive.constant_speed,
    drive.off_speed,
    machine.explicit_step,
    machine.table_outside_travel,
    coupling.resonance,
    coupling.coupling_inertia,
    coupling.undamped,
    drive.near_breakdown,
    coupling.gear_efficiency,
    machine.arc_direction,
    left_out.motor_lag,
    left_out.coupling_twist,
    coupling.backlash,
    drive.simplified_start,
    drive.pull_up,
    machine.thin_margin,
    drive.rotor_inertia,
    machine.friction,
)
_OF_DRIVE = (drive.off_speed, coupling.undamped)  # whose tests need no result
_OF_MODEL = (*_OF_DRIVE, machine.explicit_step, machine.table_outside_travel)


def read_by(study: Study, rules: Iterable[Rule] = RULES) -> list[str]:
    """The results that these rules need, as `solve` takes them."""
    return built_in(["speed_mean", *(name for rule in rules for name in rule.reads(study))])


def findings(
    duties: Sequence[InDuty], rules: Iterable[Rule] = RULES
) -> list[tuple[Caution, Finding]]:
    study, found = duties[0].study, ((rule, rule.worst(duties)) for rule in rules)
    return [(rule.caution(study, finding), finding) for rule, finding in found if finding]


def range_edge(names: Sequence[str]) -> Caution:
    """For a design that was chosen from ranges, and lies at an end of these."""
    return Caution(
        "range_edge",
        f"It lies at an end of the sweep in {' and '.join(names)}, so a wider range may hold a"
        " better design.",
    )


def give_warnings(cautions: Iterable[Caution]) -> None:
    for caution in cautions:
        if caution.warning:
            warn(caution.warning)


def warn_of_model(model: Model, speed: float = np.inf) -> None:
    """Where the model does not hold for the study's own design, at any speed down to `speed`."""
    duties = Evidence(model, None, read_by(study_of_model(model), _OF_MODEL)).duties
    slowed = [replace(x, drive={**x.drive, "speed": min(speed, x.drive["speed"])}) for x in duties]
    found = findings(duties, [rule for rule in _OF_MODEL if rule is not machine.explicit_step])
    give_warnings(caution for caution, _ in findings(slowed, [machine.explicit_step]) + found)


def warn_of_drives(model: Model, values: Parameters) -> None:
    """For the designs that have these `values`, which need not be solved.

    The slowest and the fastest drive, against their nominal speeds, stand for them all.
    """
    study, drives = study_of_model(model), drive_figures(model, values)
    with np.errstate(all="ignore"):
        pace = drives["no_load_speed"] / drives["speed"]
    (driven,) = (np.isfinite(pace) & (pace > 0)).nonzero()
    ends = driven[[pace[driven].argmin(), pace[driven].argmax()]] if driven.size else [0]
    own = study.resolve({})
    each = [{name: float(row[n]) for name, row in drives.items()} for n in ends]
    for rule in _OF_DRIVE:
        found = (rule.test(InDuty(study, "", own, one, 0.0, {}, ())) for one in each)
        if worst := max(filter(None, found), key=lambda finding: finding.size, default=None):
            give_warnings([rule.caution(study, worst)])
