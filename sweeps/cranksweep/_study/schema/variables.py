"""A study's own table of variables: which exist, what each depends on, and the limits on them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from cranksweep._errors import InputError, suggestion
from cranksweep._glossary import (
    DUTY,
    FORCE_PEAKS,
    OF_ENGINE,
    VARIABLES,
    VERDICTS,
    Aspect,
    Needs,
    Trend,
    Variable,
)
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.description import Description
from cranksweep._study.schema.metric_terms import depends_of, leaves, variable_of
from cranksweep._study.schema.own_variables import own_variable
from cranksweep._study.schema.parts import CAM_PIN, GROUND, ONE, Limit, Pair, Parameters
from cranksweep._study.schema.space import following

_IMPLIED = (Limit("motor_load", None, ONE, implied=True),)
_SIZING = ("flywheel_estimate", "flywheel_required")
_NO_MECHANISM = "a [reduced] machine has no such metric. Remove this limit."
_COUPLING = "this needs the coupling's figures. Add {} to [coupling]."
_NO_LIMIT = {
    Needs.OUTPUT: _NO_MECHANISM,
    Needs.LINKS: _NO_MECHANISM,
    Needs.RATINGS: _COUPLING.format("endurance_torque and ultimate_torque"),
    Needs.STIFFNESS: _COUPLING.format("stiffness"),
    Needs.PLANES: "this needs each throw's place along the shaft. Add planes to [crank].",
}


class Variables(dict[str, Variable]):
    """By name, all that can be asked of the study. One whose `needs` are not met is NaN."""

    def __init__(self, study: Description) -> None:
        self._study = study
        self._has = {
            Needs.NOTHING: True,
            Needs.OUTPUT: not study.reduced,
            Needs.LINKS: not study.reduced,
            Needs.MOTOR: not all(motor.ideal for motor in study.drive.motors),
            Needs.RATINGS: study.coupling.ultimate_torque is not None,
            Needs.STIFFNESS: study.coupling.stiffness is not None,
            Needs.FRICTION: bool(study.friction),
            Needs.PLANES: bool(study.crank.planes),
        }
        self.joints, self.slides = pairs_of(study)
        self.labels: dict[str, Sequence[Any]] = {
            "angle": range(study.solver.steps * study.crank.turns),  # steps of the reported grid
            "point": [name for name, at in study.points.items() if at.link != GROUND],
            "link": [name for name in study.links if name != CAM_PIN and not study.reduced],
            "slide": list(self.slides),
            "joint": list(self.joints),
        }
        for name, variable in VARIABLES.items():
            has_links = not study.reduced or variable.needs not in (Needs.LINKS, Needs.PLANES)
            if has_links and all(self.labels[dim] for dim in variable.by):
                self[name] = variable
        if not study.output_slides:
            self["stroke"] = self["stroke"]._replace(units="rad")
        for name, variable in self.items():
            if variable.trend is not Trend.ERRATIC and not self._keeps_trend(variable):
                self[name] = variable._replace(trend=Trend.ERRATIC)
        nominal = study.resolve({}) if study.metrics else {}
        self.update({n: own_variable(n, one, self, nominal) for n, one in study.metrics.items()})
        for limit in (limit for limit in study.limits if limit.metric in self):
            self[limit.metric] = self[limit.metric]._replace(worst_when_least=limit.high is None)
        if study.duties:
            self.labels[DUTY] = list(study.duties)
            for name in [name for name in self if self._differs_by_duty(name)]:
                self[name] = self[name]._replace(by=(DUTY, *self[name].by))

    def _keeps_trend(self, variable: Variable) -> bool:
        """A wheel behind the coupling does not shield it, so there its torque may go either way.
        In a drive that vibrates, anything but the time to start may.
        """
        study = self._study
        exposed = variable.of_coupling and study.drive.flywheel_shaft != "crank"
        return not exposed and (variable.needs_run_up or not study.vibrates)

    def _differs_by_duty(self, name: str) -> bool:
        study = self._study
        if name in study.metrics:
            expression, changing = (
                study.metrics[name].expression,
                following(study.parameters, study.set_by_duties),
            )
            return any(self._leaf_differs(leaf, changing) for leaf in leaves(expression))
        if name in ("feasible", "flywheel_required"):
            return False
        return name in VERDICTS or bool(self[name].depends & study.duties_reach)

    def _leaf_differs(self, leaf: Expression, changing: set[str]) -> bool:
        if leaf.operands:
            reach = depends_of(leaf) & ~Aspect.METRICS & self._study.duties_reach
            return bool(reach or leaf.names & changing)
        if (variable := variable_of(leaf)[0]) is not None:
            return self._differs_by_duty(variable.name)
        return leaf.head in changing or Aspect.DRIVE in depends_of(leaf) & self._study.duties_reach

    def why_no_limit(self, name: str) -> str:
        """Empty if a limit may be set on it."""
        variable = (VARIABLES | self).get(name)
        if variable is None or not variable.is_metric:
            metrics = [name for name, variable in (VARIABLES | self).items() if variable.is_metric]
            return f"there is no such metric. {suggestion(name, metrics)}"
        return "" if self._has[variable.needs] else _NO_LIMIT.get(variable.needs, "")

    def require(self, name: str, place: str) -> None:
        if name in VARIABLES and name not in self:
            raise InputError(f"{place}: this machine has no {name!r}. Choose another, or none.")
        if name not in self:
            raise InputError(f"{place}: there is no metric {name!r}. {suggestion(name, self)}")

    def key(self, name: str) -> str:
        """The engine's key for a variable, or for a result that is marked `OF_ENGINE`."""
        return self[name].key if name in self else name.removeprefix(OF_ENGINE)

    @cached_property
    def by_key(self) -> dict[str, Variable]:
        return {variable.key: variable for variable in self.values()}

    def bounds(self, values: Parameters, limits: Iterable[Limit] | None = None) -> list[Bound]:
        """The sides of these limits, by default the study's, for designs with these values."""
        return [
            Bound(self[limit.metric], upper, side.evaluate(values), limit.implied)
            for limit in (self.limits if limits is None else limits)
            for upper, side in ((False, limit.low), (True, limit.high))
            if side is not None
        ]

    def changes_with_flywheel(self, name: str) -> bool:
        return Aspect.FLYWHEEL in self[name].depends

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """Those that the study writes, then those that hold unless it says otherwise."""
        capped = {limit.metric for limit in self._study.limits if limit.high is not None}
        return (*self._study.limits, *(limit for limit in _IMPLIED if limit.metric not in capped))

    @cached_property
    def limited(self) -> list[str]:
        """The metrics that decide feasibility, in the order of the bits of `failed_limits`."""
        return list(dict.fromkeys(limit.metric for limit in self.limits))

    @cached_property
    def idle_limits(self) -> list[str]:
        """The limited metrics that mean nothing, because the crank's speed is held."""
        study = self._study
        return [n for n in self.limited if self[n].of_unevenness] if study.holds_speed else []

    @cached_property
    def sized_under_torque(self) -> bool:
        """Whether it has such limits and names no motor. Its wheel is then the textbook's case."""
        study = self._study
        keys = study.document.get("drive", {}), *(axis.dimensions for axis in study.axes)
        return bool(self.idle_limits) and not any("motor" in named for named in keys)

    @cached_property
    def stored(self) -> list[str]:
        """What a sweep keeps."""
        store = self._study.store
        asked = self._plain if store.metrics is None else {*store.metrics, *self._flagged}
        asked = {*asked, *store.ranked} - VERDICTS.keys()
        return [name for name in VARIABLES | self if name in asked] + list(store.curves)

    @cached_property
    def plain(self) -> list[str]:
        """The metrics that come free, and those that the study asks for."""
        return [name for name in self if name in self._plain]

    @cached_property
    def analyzed(self) -> list[str]:
        """All that has a value, but the search for a flywheel only if the study calls for it."""
        return [
            name
            for name, variable in self.items()
            if name in self._plain
            or (self._has[variable.needs] and name not in (*VERDICTS, *_SIZING))
        ]

    @property
    def _flagged(self) -> set[str]:
        store = self._study.store
        peaks = (n for n in FORCE_PEAKS if n in self and self._has[self[n].needs])
        return {*store.added, *(peaks if store.joint_forces else ())}

    @cached_property
    def _plain(self) -> set[str]:
        sized = any(self.changes_with_flywheel(limit.metric) for limit in self._study.limits)
        free = (name for name, item in self.items() if item.is_metric and not item.optional)
        rubs = ["friction_power"] * self._has[Needs.FRICTION]
        return {*free, *rubs, *self.limited, *self._flagged, *(_SIZING if sized else ())}


def pairs_of(study: Description) -> tuple[dict[str, Pair], dict[str, Pair]]:
    """The pins and the slides, by name."""
    joints = {} if study.reduced else {study.crank.pivot_name: (0, 0)}
    slides = {}
    for n, group in enumerate(study.groups, 1):
        first, second = group.links
        for pair, link in (0, first), (2, second), (1, second):
            if point := group.pins[pair]:
                joints[f"{point}:{link}" if point in joints else point] = n, pair
        for pair, link in (0, first), (1, first), (2, second):
            if not group.pins[pair]:
                slides[link] = n, pair
    if study.crank.law:
        joints[f"{study.crank.pin_name} on its cam"] = 0, 2
    return joints, slides
