"""What the page shows of one design: its controls, its verdict, its curves and its drawing."""

import math
from dataclasses import dataclass

from cranksweep._explorer.chart import Chart, Choice
from cranksweep._explorer.curves import curve_charts, curves_of, least_speed_span
from cranksweep._explorer.drawing import Drawing, drawing_of
from cranksweep._explorer.knobs import Knob, expression_of, is_left_to_duties
from cranksweep._explorer.state import Design, State
from cranksweep._explorer.subject import Subject, Trial
from cranksweep._model.design import drive_figures, transient
from cranksweep._model.model import Model
from cranksweep._results.display import number, shown, value_of
from cranksweep._results.limits import limit_row
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.sections.duties import in_duty

_ALWAYS = ("flywheel_required", "fluctuation", "input_torque_peak", "stroke")
_TURNS = 30  # within which a stalling crank is looked for at rest
_DIGITS = 6  # of a box
_NOISE = 1e-10  # of a slider's span: a smaller value is a zero that rounding has spoilt


@dataclass(frozen=True)
class Control:
    """In the unit shown."""

    name: str
    unit: str
    text: str
    value: float
    low: float
    high: float
    step: float
    note: str  # the formula that it follows, or why it cannot be changed
    enabled: bool
    changed: bool


@dataclass(frozen=True)
class Row:
    metric: str
    value: str
    pinned: str
    limit: str = ""
    margin: str = ""
    duty: str = ""
    holds: bool = True


@dataclass(frozen=True)
class DesignView:
    controls: list[Control]
    choices: list[Choice]  # the motor, and any duty
    changed: bool
    pinned: str  # what is
    feasible: bool
    headline: str
    reasons: list[str]
    rows: list[Row]
    cautions: list[str]
    curves: list[Chart]
    reduced: bool
    drawing: Drawing | None


def design_view(subject: Subject, state: State) -> DesignView:
    trial, duty = subject.solve(state.design.values), duty_of(subject, state.design)
    study, verdict = trial.study, trial.verdict
    pinned, pinned_curves, pinned_model = None, {}, None
    if state.pin:
        pinned, pinned_duty = subject.solve(state.pin.values), duty_of(subject, state.pin)
        pinned_curves, pinned_model = curves_of(pinned, pinned_duty), _drawn(pinned, pinned_duty)
    speed_span, model = least_speed_span(subject.solve(()), duty), _drawn(trial, duty)
    controls = [_control(subject, state.design, knob) for knob in subject.knobs.values()]
    cautions = [*(caution.text for caution in verdict.cautions), *trial.warnings, *verdict.advice]
    return DesignView(
        controls,
        design_choices(subject, state),
        subject.settings(state.design.values) != subject.base,
        _described(subject, state.pin) if state.pin else "",
        verdict.feasible,
        verdict.headline,
        list(filter(None, [verdict.problem, _where_it_stalls(trial), verdict.remedy])),
        _rows(trial, pinned),
        list(dict.fromkeys(cautions)),
        curve_charts(curves_of(trial, duty), pinned_curves, study.crank.turns, speed_span),
        study.reduced,
        drawing_of(model, pinned_model) if model else None,
    )


def design_choices(subject: Subject, state: State) -> list[Choice]:
    motor = subject.study(state.design.values).drive.motors[0].name
    choices = [Choice(MOTOR, MOTOR, motor, list(subject.motors.items()))]
    if duties := [(name, name) for name in subject.space.duties]:
        choices.append(Choice("duty", "duty of the curves", duty_of(subject, state.design), duties))
    return choices


def duty_of(subject: Subject, design: Design) -> str:
    """Until one is chosen, that in which the design fails or comes nearest to a limit."""
    duties = subject.space.duties
    if design.duty in duties or not duties:
        return design.duty if duties else ""
    verdict = subject.solve(design.values).verdict
    return verdict.duty or (verdict.deciding and verdict.deciding.duty) or next(iter(duties))


def _in_duty(trial: Trial, duty: str) -> Model:
    return Model(in_duty(trial.study, duty)) if duty else trial.model


def _drawn(trial: Trial, duty: str) -> Model | None:
    shapeless = trial.study.reduced or trial.verdict.status == "invalid"
    return None if shapeless else _in_duty(trial, duty)


def _control(subject: Subject, design: Design, knob: Knob) -> Control:
    study, name = subject.study(design.values), knob.name
    low, high, value = map(knob.unit.from_si, (knob.low, knob.high, knob.value_in(study)))
    value = 0.0 if abs(value) < _NOISE * (high - low) else value
    if math.isfinite(value):
        low, high = min(low, value), max(high, value)
    step = float(f"1e{math.floor(math.log10((high - low) / 100))}")
    low, high = step * math.floor(low / step + 1e-6), step * math.ceil(high / step - 1e-6)
    expression, note = expression_of(study, name), ""
    if unused := is_left_to_duties(study, name):
        note = "Every duty sets its own."
    elif expression is None:
        note = "From the motor's rated speed."
    elif expression.names:
        note = f"= {study.document['parameters' if name in study.parameters else 'drive'][name]}"
    changed = subject.settings(design.values).get(name) != subject.base.get(name)
    ends = (float(f"{end:.12g}") for end in (low, high))
    text = number(value, _DIGITS)
    return Control(
        name, knob.unit.unit, text, value, next(ends), next(ends), step, note, not unused, changed
    )


def _described(subject: Subject, design: Design) -> str:
    study, parts = subject.study(design.values), []
    for name, text in design.values:
        if knob := subject.knobs.get(name):
            text = f"{number(knob.unit.from_si(knob.value_in(study)), _DIGITS)} {knob.unit.unit}"
        parts.append(f"{name} {text}".rstrip())
    duty = duty_of(subject, design)
    return (", ".join(parts) or "the study's own design") + (duty and f", in the duty {duty}")


def _where_it_stalls(trial: Trial) -> str:
    if trial.verdict.status not in ("stalled", "overloaded"):
        return ""
    model = _in_duty(trial, trial.verdict.duty)
    speed = float(drive_figures(model, {})["speed"][0])
    if math.isnan(stop := transient(model, speed, _TURNS * trial.study.solver.steps).stop_angle):
        return ""
    turn, angle = divmod(math.degrees(stop), 360)
    return f"From the nominal speed, the crank stops at {angle:.0f} deg of turn {turn + 1:.0f}."


def _figures(trial: Trial) -> dict[str, str]:
    """The limited metrics as the verdict has them, and others in their worst duty."""
    limited = {check.metric: limit_row(check).value for check in trial.verdict.limits}
    names = (n for n in (*trial.study.metrics, *_ALWAYS) if n in trial.solved and n not in limited)
    others = {name: value_of(trial.solved, name) for name in names}
    if "stroke" in others and others["stroke"].isnull():  # the output does not slide
        del others["stroke"]
    return limited | {name: shown(value) for name, value in others.items()}


def _rows(trial: Trial, pinned: Trial | None) -> list[Row]:
    now, before = _figures(trial), _figures(pinned) if pinned else {}
    limits = {check.metric: limit_row(check) for check in trial.verdict.limits}
    rows = []
    for name in now | before:
        figures = now.get(name, "-"), before.get(name, "-") if pinned else ""
        if row := limits.get(name):
            margin = row.margin or ("" if row.holds else "broken")
            rows.append(Row(name, *figures, row.limit, margin, row.duty, row.holds))
        else:
            rows.append(Row(name, *figures))
    return rows
