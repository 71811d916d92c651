"""What a user can do. Each action gives a new state, or raises InputError and changes nothing."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from cranksweep._errors import CranksweepError, InputError, shown, suggestion
from cranksweep._explorer.asked import asked_of, check_filter
from cranksweep._explorer.design import design_choices, duty_of
from cranksweep._explorer.knobs import expression_of
from cranksweep._explorer.live_map import map_choices, map_sides
from cranksweep._explorer.result import design_at
from cranksweep._explorer.result_designs import answer_of
from cranksweep._explorer.state import Design, Pairs, State, window_of
from cranksweep._explorer.subject import Subject
from cranksweep._explorer.tolerances import combination_at, scatter_choice
from cranksweep._study.quantities.expression import parse
from cranksweep._study.schema.parts import MOTOR

_SWITCHES = {"tab": ("", "design"), "watch": ("", "yes")}
_OPPOSITE = {"across": "up", "up": "across"}


@dataclass(frozen=True)
class Action:
    kind: str  # a key of `_ACTIONS`
    name: str = ""  # of the control
    text: str = ""
    place: tuple[float, ...] = ()  # in a picture, in the units shown
    values: Pairs = ()


def act(subject: Subject, state: State, action: Action) -> State:
    if action.kind not in _ACTIONS:
        raise InputError(f"There is no action {shown(action.kind)}. Reload the page.")
    with subject.showing():
        return _ACTIONS[action.kind](subject, state, action)


def _changed(subject: Subject, state: State, changes: Mapping[str, str]) -> State:
    """A result's answer is written out too, or a newer file would move it under the user."""
    answer = dict(subject.contents.answer)
    own = {name: text or answer.get(name, "") for name, text in changes.items()}
    after = state.with_values(answer | dict(state.design.values) | own)
    verdict = subject.solve(after.design.values).verdict
    if verdict.status == "invalid" != subject.solve(state.design.values).verdict.status:
        raise InputError(verdict.problem.replace(f"{subject.contents.name}, ", ""))
    return after


def _type(subject: Subject, state: State, action: Action) -> State:
    """A bare number is in the unit shown. An empty box takes the file's value again."""
    if (knob := subject.knobs.get(action.name)) is None:
        raise InputError(
            f"{shown(action.name)} is not a parameter. {suggestion(action.name, subject.knobs)}"
        )
    if text := action.text.strip().removeprefix("=").strip():
        first = subject.study(())
        known = {n: None if one.bare else one.dimension for n, one in first.parameters.items()}
        typed = parse(text, known)
        if typed.bare and not typed.names:
            text = knob.written(float(typed.evaluate({})))
        elif typed.names and typed == expression_of(first, knob.name):
            text = ""
    return _changed(subject, state, {knob.name: text})


def _choose(subject: Subject, state: State, action: Action) -> State:
    key, value = action.name, action.text
    if value in _SWITCHES.get(key, ()):
        return state.with_views({key: value})
    picture, _, side = key.partition(".")
    if key in (MOTOR, "duty"):
        choices = design_choices(subject, state)
    elif picture == "map":
        choices = map_choices(subject, state)
    elif subject.of_tolerances:
        choices = [scatter_choice(subject, state)]
    else:
        asked = asked_of(subject, state)
        choices = [*asked.map_choices, *asked.front_choices]
    now = {one.key: one.value for one in choices}
    if not any(one.key == key and value in dict(one.options) for one in choices):
        raise InputError(f"{shown(value)} is not on offer here. Choose another.")
    if key == MOTOR:  # the study's own may be written out in it, and have no name to be found by
        own = value == subject.study(()).drive.motors[0].name
        return _changed(subject, state, {MOTOR: "" if own else value})
    if key == "duty":
        return replace(state, design=replace(state.design, duty=value))
    if side in _OPPOSITE:  # to take the other axis's value swaps the two
        other = f"{picture}.{_OPPOSITE[side]}"
        state = state.with_views({other: now[key] if now[other] == value else now[other]})
        if now[other] == value and (ways := [f"{key}.way", f"{other}.way"])[0] in now:
            state = state.with_views({ways[0]: now[ways[1]], ways[1]: now[ways[0]]})
        state = replace(state, window=()) if picture == "map" else state
    return state.with_views({key: value})


def _filter(subject: Subject, state: State, action: Action) -> State:
    """While the open design is the first of the list, it stays so."""
    with subject.reading() as table:
        check_filter(table, where := action.text.strip())
    after, answer = replace(state, where=where), subject.contents.answer
    if subject.of_tolerances or (state.design.values or answer) != _first(subject, state.where):
        return after
    first = _first(subject, where)
    return after.with_values({} if first == answer else dict(first)) if first else after


def _first(subject: Subject, where: str) -> Pairs:
    """The design that leads the list under this filter; empty if no design runs."""
    if not where:
        return subject.contents.answer
    try:
        with subject.reading() as table:
            return answer_of(table, where)
    except CranksweepError:
        return ()


def _click(subject: Subject, state: State, action: Action) -> State:
    if len(action.place) != 2 or not all(map(math.isfinite, action.place)):
        raise InputError("That is no place in the picture. Click again.")
    x, y = action.place
    if action.name == "map":
        changes = {}
        for (knob, low, high), at in zip(map_sides(subject, state), (x, y), strict=False):
            digits = 3 - math.floor(math.log10((high - low) * knob.unit.factor))  # about a pixel
            changes[knob.name] = knob.written(round(at, digits))
        return _changed(subject, state, changes)
    if subject.of_tolerances:
        values = combination_at(subject, x) if action.name == "left" else None
    else:
        values = design_at(subject, state, action.name == "left", x, y)
    return state if values is None else _open(subject, state, Action("open", values=values))


def _open(subject: Subject, state: State, action: Action) -> State:
    """A design of the result. Of tolerances the tab stays, to show that design's scatter."""
    subject.study(action.values)
    after = state.with_values(dict(action.values))
    return after if subject.of_tolerances else after.with_views({"tab": "design"})


def _look(subject: Subject, state: State, action: Action) -> State:
    """At another part of the live map, or with no place at the usual one."""
    units = [knob.unit for knob, _, _ in map_sides(subject, state) for _ in range(2)]
    ends = [float(f"{unit.to_si(at):.12g}") for unit, at in zip(units, action.place, strict=False)]
    if action.place and not window_of(ends):
        raise InputError("The map cannot be magnified so far. Reset its view.")
    return replace(state, window=window_of(ends))


def _pin(subject: Subject, state: State, action: Action) -> State:
    whole = state.with_values(dict(subject.contents.answer) | dict(state.design.values))
    return replace(state, pin=Design(whole.design.values, duty_of(subject, state.design)))


_ACTIONS: dict[str, Callable[[Subject, State, Action], State]] = {
    "type": _type,
    "choose": _choose,
    "filter": _filter,
    "click": _click,
    "open": _open,
    "look": _look,
    "pin": _pin,
    "unpin": lambda subject, state, action: replace(state, pin=None),
    "recall": lambda subject, state, action: replace(state, design=state.pin or state.design),
    "reset": lambda subject, state, action: replace(state.with_values({}), window=()),
}
