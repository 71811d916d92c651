"""`[metrics]`: the user's own, from parameters, other metrics and reductions of curves."""

from collections.abc import Mapping

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._glossary import DIMENSIONS, VARIABLES, WHEEL, Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import FUNCTIONS, Expression, parse_unit
from cranksweep._study.quantities.formulas import CALLED, parse_metric
from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.units import INERTIA, NUMBER, Dimension
from cranksweep._study.schema.metric_terms import (
    DRIVE_TERMS,
    depends_of,
    is_curve,
    is_of_geometry,
    leaves,
    variable_of,
)
from cranksweep._study.schema.parts import OF_DESIGN, Metric, Range
from cranksweep._study.schema.study import Study

MOST_METRICS, _MOST_TERMS = 200, 5000
# Operations in each other, in a metric that is written out. Derived: a walk through them takes two
# frames for each, of the 1,000 that Python allows.
_DEEPEST = 400

_TAKEN = {*VARIABLES, *DIMENSIONS, *DRIVE_TERMS, *FUNCTIONS, *CALLED, "pi", "motor"}
_TAKEN |= {variable.name for variable in WHEEL.values()}
_TAKEN |= {"design", "rank", "duty", "kept", "state", "step", "parameter", "yield"}


def read_metrics(section: Section, study: Study) -> dict[str, Metric]:
    """The `study` has all the rules of the machine and its drive."""
    written = {name: section.raw[name] for name in section.keys()}
    if len(written) > MOST_METRICS:
        section.context.stop(section.place, f"it is over the limit of {MOST_METRICS}. Keep fewer.")
    reader = _Reader(section, study, written)
    for name in written:
        reader.metric(name)
    return {name: reader.metrics[name] for name in written if name in reader.metrics}


class _Unreadable(Exception):
    """A metric uses one whose mistake has been reported."""


class _Reader:
    """In a metric's expression, the other metrics that it uses are written out."""

    def __init__(self, section: Section, study: Study, written: Mapping[str, object]) -> None:
        self._section, self._study, self._written = section, study, written
        self.metrics: dict[str, Metric] = {}
        self._open: list[str] = []
        self._failed: set[str] = set()
        self._with_parts: set[tuple[Expression, Aspect]] = set()  # reductions that have had them
        own = {
            name: parse_unit(variable.units.replace(" s-", " s^-")).dimension
            for name, variable in study.variables.items()
            if variable.dtype == "f8"
        }
        self._own = own | {name: dimension for name, (dimension, _) in DRIVE_TERMS.items()}
        yielding = {f"{name}_": own[name] for name in study.parameters if name in own}
        self.dimensions: Mapping[str, Dimension | None] = (
            dict.fromkeys(written) | self._own | yielding | section.context.dimensions
        )

    def metric(self, name: str) -> Metric | None:
        if name not in self.metrics and name not in self._failed:
            self._failed.add(name)
            self._open.append(name)
            try:
                with self._section.context.at(self._section.path(name)):
                    self.metrics[name] = self._read(name)
            except _Unreadable:
                pass
            self._open.pop()
        return self.metrics.get(name)

    def _read(self, name: str) -> Metric:
        text = self._written[name]
        if not name.isidentifier() or plain(name) != name or name.endswith("_"):
            raise InputError("a metric cannot have this name. Use letters, digits and inner _.")
        if name in _TAKEN or name in self._study.parameters:
            owner = "a parameter" if name in self._study.parameters else "the results"
            raise InputError(f"this name belongs to {owner} already. Rename the metric.")
        if not isinstance(text, str):
            raise InputError(f'{shown(text)} should be a formula in quotes, such as "rms(speed)".')
        if len(self._open) > 30:
            raise InputError("metrics are nested over 30 deep. Write some of them out.")
        expression = parse_metric(text, self, is_curve)
        if _terms(expression) > _MOST_TERMS:
            raise InputError(f"written out, it has over {_MOST_TERMS:,} terms. Simplify it.")
        if expression.depth > _DEEPEST:
            raise InputError(f"written out, it is nested over {_DEEPEST} deep. Simplify it.")
        if is_curve(expression):
            raise InputError(
                f"{shown(text)} is a curve, and a metric is one number."
                " Reduce it with min, max, range, peak, mean or rms."
            )
        self._give_parts(name, expression, Aspect.METRICS)
        return Metric(expression, " ".join(text.split()), depends_of(expression))

    def _give_parts(self, name: str, expression: Expression, parts: Aspect) -> None:
        """To its parameters. One in a reduction of a geometry must not vary within a geometry."""
        for leaf in leaves(expression):
            if leaf.operands and (leaf, parts) not in self._with_parts:
                if depends_of(leaf) & (Aspect.LIMITS | Aspect.COUPLING | Aspect.START):
                    _refuse_sizing(leaf)
                for operand in leaf.operands:
                    self._give_parts(
                        name, operand, parts | (Aspect.LOAD if is_of_geometry(leaf) else parts)
                    )
                self._with_parts.add((leaf, parts))
            elif not leaf.operands and leaf.head in self._study.parameters:
                self._section.require(name, leaf, parts, Range.ANY)

    def look_up(self, name: str, label: str | None, in_reduction: bool) -> Expression:
        study, variable = self._study, VARIABLES.get(name)
        of_curve = in_reduction and variable is not None and "angle" in variable.by
        if name in study.parameters and not of_curve and label is None:
            return self._parameter(name)
        if name in study.parameters and of_curve:
            remark = f"here {name!r} is the curve. Write {name}_ for that, or rename the parameter."
            self._section.remark(self._open[-1], remark)
        if name in self._written and name not in self._own:
            return self._other(name, label)
        name = name if name in self._own else name.removesuffix("_")
        if name not in self._own:
            raise InputError(f"{name!r} is one number, so nothing follows a point after it.")
        if (
            name in VARIABLES
            and VARIABLES[name].is_metric
            and (why := study.variables.why_no_limit(name))
        ):
            raise InputError(f"{name}: {why.replace('this limit', 'it')}")
        return Expression(f"{OF_DESIGN}{name}{self._label(name, label)}", dimension=self._own[name])

    def _parameter(self, name: str) -> Expression:
        """A bare number is a pure one, unless the machine takes it for some quantity."""
        study, context = self._study, self._section.context
        if study.drive.flywheel.head == name:  # so that the search for a wheel can change it
            return Expression(f"{OF_DESIGN}flywheel", dimension=INERTIA)
        if name in VARIABLES and VARIABLES[name].is_metric:
            remark = f"here {name!r} is the parameter. For the built-in metric, write {name}_."
            self._section.remark(self._open[-1], remark)
        dimension = context.dimensions[name]
        if dimension is None:
            dimension = context.taken_as.get(name) if study.aspects([name])[name] else NUMBER
        return Expression(name, dimension=dimension)

    def _other(self, name: str, label: str | None) -> Expression:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(f"these depend on each other: {circle}. Break the circle.")
        if label is not None:
            raise InputError(f"{name!r} is one number, so nothing follows a point after it.")
        if (metric := self.metric(name)) is None:
            raise _Unreadable
        return metric.expression

    def _label(self, name: str, label: str | None) -> str:
        variable = VARIABLES.get(name)
        dims = [dim for dim in variable.by if dim != "angle"] if variable else []
        if not (variable and dims):
            if label is not None:
                raise InputError(f"{name!r} has no parts, so nothing follows a point after it.")
            return ""
        known = self._study.variables.labels[dims[0]]
        if label is None and (variable.is_metric or len(known) == 1):
            return "" if variable.is_metric else f".{known[0]}"
        if label is None:
            raise InputError(f"{name} needs its {dims[0]}, as in {name}.{known[-1]}.")
        if label not in known:
            raise InputError(f"{name} has no {dims[0]} {label!r}. {suggestion(label, known)}")
        return f".{label}"


def _terms(expression: Expression) -> int:
    """Counted no further than the limit, since metrics that use each other double at each step."""
    count, waiting = 0, [expression]
    while waiting and count <= _MOST_TERMS:
        count += 1
        waiting += waiting.pop().operands
    return count


def _refuse_sizing(reduction: Expression) -> None:
    for name in sorted(reduction.names):
        variable, _ = variable_of(Expression(name))
        if variable and Aspect.LIMITS in variable.depends:
            raise InputError(
                f"{variable.name} is found after the curves. Use it outside {reduction.head}."
            )
