"""What an own metric declares of itself, derived from the variables in its formula."""

from collections.abc import Mapping

from cranksweep._glossary import Aspect, Trend, Variable
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.formulas import OVER_TIME
from cranksweep._study.quantities.units import NUMBER
from cranksweep._study.schema.metric_terms import depends_of, variable_of
from cranksweep._study.schema.monotony import Course, course_of, sign_of
from cranksweep._study.schema.parts import OF_DESIGN, Metric

_SLOPES = {Trend.RISES: 1, Trend.FALLS: -1, Trend.ERRATIC: None}
_MAGNITUDES = "range", "peak", "rms"  # reductions that are never negative


def own_variable(
    name: str, metric: Metric, built_in: Mapping[str, Variable], nominal: Mapping[str, float]
) -> Variable:
    """`built_in` has the study's own versions of those, and `nominal` its parameters."""
    expression = metric.expression
    terms = (variable_of(Expression(term))[0] for term in expression.names)
    used = [built_in[term.name] for term in terms if term and term.name in built_in]
    by_wheel = course_of(expression, lambda leaf: _by_wheel(leaf, built_in))
    by_harm = course_of(expression, lambda leaf: _by_harm(leaf, built_in, nominal))
    # The quick search for a wheel compares ratios, so it needs a metric that is never negative.
    slope = by_wheel.slope if by_wheel.sign == 1 else None
    return Variable(
        name,
        (expression.dimension or NUMBER).udunits(),
        metric.text,
        metric.depends,
        trend={1: Trend.RISES, -1: Trend.FALLS}.get(slope or 0, Trend.ERRATIC),
        worst_when_least=by_harm.slope == -1,
        signed=by_wheel.sign != 1,
        needs_run_up=any(term.needs_run_up for term in used),
        by_harmonics=any(term.by_harmonics for term in used),
        of_unevenness=any(term.of_unevenness for term in used),
        own=True,
        ignores_loads=expression.operations.isdisjoint(OVER_TIME)
        and not any(Aspect.LOAD in term.depends for term in used),
    )


def _built_in(leaf: Expression, built_in: Mapping[str, Variable]) -> Variable | None:
    variable = None if leaf.operands else variable_of(leaf)[0]
    return variable and built_in.get(variable.name)


def _sign(leaf: Expression, variable: Variable | None) -> int | None:
    """A parameter may be given any value."""
    if leaf.operands:
        return 1 if leaf.head in _MAGNITUDES else None
    if variable is None:
        return 1 if str(leaf.head).startswith(OF_DESIGN) else None
    return None if variable.signed else 1


def _by_wheel(leaf: Expression, built_in: Mapping[str, Variable]) -> Course:
    """As the flywheel grows."""
    variable = _built_in(leaf, built_in)
    if Aspect.FLYWHEEL not in depends_of(leaf):
        return Course(0, _sign(leaf, variable))
    if variable is not None:
        return Course(_SLOPES[variable.trend], _sign(leaf, variable))
    return Course(None if leaf.operands else 1, _sign(leaf, variable))  # or the wheel itself


def _by_harm(
    leaf: Expression, built_in: Mapping[str, Variable], nominal: Mapping[str, float]
) -> Course:
    """As each result gets worse. Results count as positive, and parameters keep their values."""
    if leaf.operands:
        return Course(-1 if leaf.head == "min" else 1, 1)
    if variable := _built_in(leaf, built_in):
        return Course(-1 if variable.worst_when_least else 1, 1)
    return Course(0, sign_of(nominal.get(str(leaf.head), 1.0)))
