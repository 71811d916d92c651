"""The one verdict on a design, which every command, picture and page shows.

`judge` gives no warnings and keeps no state, so several threads may call it at once.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from cranksweep._model import cautions as rules
from cranksweep._model import status
from cranksweep._model.cautions.rule import Caution
from cranksweep._model.diagnosis import CANNOT_TURN, diagnose, mean_overload
from cranksweep._model.evidence import Evidence, built_in
from cranksweep._model.margins import LimitCheck, tightest_first
from cranksweep._model.model import Model, solve, study_of_model
from cranksweep._study.quantities.rounding import stated_at_least

_LEAST = "flywheel_required"


@dataclass(frozen=True)
class Verdict:
    """Numbers are in SI. Sentences are in the units that were in force when it was made."""

    feasible: bool
    status: str  # of the first duty in which it is not ok
    duty: str  # that duty, if there is one
    problem: str  # why the status is not ok, and the cure
    limits: tuple[LimitCheck, ...]  # in the study's order
    flywheel: float  # that it was judged with
    least_flywheel: float | None  # NaN if none will do, and None if nothing calls for the search
    remedy: str  # what would make it feasible, or that it can do without its wheel
    cautions: tuple[Caution, ...]  # the gravest first
    advice: tuple[str, ...]  # on a lag or a twist that is notable, whether or not it could decide

    @property
    def broken(self) -> list[str]:
        return [check.metric for check in self.limits if not check.holds]

    @property
    def deciding(self) -> LimitCheck | None:
        """The limit that is broken by most, or else that has the least margin."""
        return next(iter(tightest_first(self.limits)), None)

    @property
    def headline(self) -> str:
        if self.feasible and any(x.name == rules.drive.cannot_start.name for x in self.cautions):
            return "This design is inside every limit once it runs, but its motor cannot start it."
        if self.feasible:
            return "This design runs, and is inside every limit."
        if self.status != "ok":
            return f"This design fails. Its status is: {self.status.replace('_', ' ')}."
        return f"This design is outside the limit on {' and '.join(self.broken)}."

    def with_cautions(self, more: Iterable[Caution]) -> "Verdict":
        return replace(self, cautions=(*self.cautions, *more))

    def at_edges(self, names: Sequence[str]) -> "Verdict":
        """For a design that was chosen from ranges, and lies at an end of those named."""
        names = [name for name in names if not (name == "flywheel" and self.least_flywheel == 0)]
        return self.with_cautions([rules.range_edge(names)]) if names else self


def judge(model: Model, flywheel: float | None = None, *, sizing: bool = True) -> Verdict:
    """Judge the study's own design in all its duties. A `flywheel` replaces the study's.

    Without `sizing` the least flywheel is not sought, which is most of the cost if the drive
    vibrates.
    """
    return verdict_of(gather(model, flywheel, sizing=sizing), sizing)


def gather(
    model: Model, flywheel: float | None = None, names: Iterable[str] = (), sizing: bool = True
) -> Evidence:
    """Solve a design for its verdict, and for any further variables."""
    study = study_of_model(model)
    sized = [_LEAST] * (sizing and _LEAST in study.variables.plain)
    needed = [*built_in([*sized, "mean_load"]), *rules.read_by(study)]
    return Evidence(model, flywheel, [*names, *needed])


def verdict_of(evidence: Evidence, sizing: bool = True) -> Verdict:
    duties = evidence.duties
    failing = next((one for one in duties if one.found["status"]), None)
    code, duty = (int(failing.found["status"]), failing.duty) if failing else (status.OK, "")
    problem = diagnose(evidence.model, code, duty)
    feasible = all(one.found["feasible"] for one in duties)
    least = duties[0].figure(_LEAST) if _LEAST in duties[0].found else None
    if (
        sizing
        and least is None
        and not feasible
        and code not in (*CANNOT_TURN, status.NOT_CONVERGED)
    ):
        least = float(solve(evidence.model, {}, [_LEAST])[_LEAST])
    found = rules.findings(duties)
    return Verdict(
        feasible,
        status.NAMES[code],
        duty,
        problem,
        evidence.limits,
        evidence.flywheel,
        least,
        "" if code in CANNOT_TURN else _remedy(evidence, code, least),
        tuple(caution for caution, finding in found if finding.decisive),
        tuple(caution.text for caution, finding in found if finding.advisable),
    )


def _remedy(evidence: Evidence, code: int, least: float | None) -> str:
    study = evidence.study
    broken = [check.metric for check in evidence.limits if not check.holds]
    fixed = [name for name in broken if not study.variables.changes_with_flywheel(name)]
    sentences = []
    if fixed:
        sentences.append(
            f"No flywheel changes {' or '.join(fixed)}, so change the design or ease the limit."
        )
    if least is not None and not study.holds_speed:
        if code != status.OK or len(broken) > len(fixed):
            sentences.append(_other_wheel(evidence, code, least))
        elif least == 0 and evidence.flywheel > 0 and not fixed:
            sentences.append("It needs no flywheel: it meets the limits without one.")
    return " ".join(filter(None, sentences))


def _other_wheel(evidence: Evidence, code: int, least: float) -> str:
    """For a design that fails on something that a wheel changes."""
    if math.isnan(least):
        if code != status.OK:
            return ""  # its problem has the cure
        return " ".join(mean_overload(evidence.duties).splitlines()) or (
            "No flywheel meets the limits. `cranksweep flywheel` says which is in the way."
        )
    wheel = stated_at_least(least, "kg m2")
    if least > evidence.flywheel:
        return f"It needs a flywheel of at least {wheel}."
    if least == 0:
        return "It needs no flywheel, and is worse for the one that it has."
    return f"A lighter flywheel would do. The least is {wheel}."
