"""What became of the design, in HTML: why it fails, and each limit with its margin."""

import math

from cranksweep._explorer.parts import escaped, paragraphs
from cranksweep._explorer.subject import Trial
from cranksweep._model import status
from cranksweep._model.design import drive_figures, transient
from cranksweep._model.model import each_duty
from cranksweep._results.display import number, shown, value_of, worst_of
from cranksweep._results.duties import deciding_duties
from cranksweep._results.limits import Limits
from cranksweep._study.schema.bounds import excess

_ALWAYS = ("flywheel_required", "fluctuation", "input_torque_peak", "stroke")
_TURNS = 30  # within which a stalling crank is looked for at rest


def headline(trial: Trial) -> str:
    solved = trial.solved
    if solved["feasible"]:
        return paragraphs(["This design runs, and is inside every limit."], "good")
    if "problem" in solved.attrs:
        return paragraphs([solved.attrs["problem"], _where_it_stalls(trial)], "bad")
    return paragraphs(
        [f"This design is outside the limit on {shown(solved['failed_limits'])}."], "bad"
    )


def asides(trial: Trial) -> str:
    return paragraphs(trial.cautions, "aside")


def _where_it_stalls(trial: Trial) -> str:
    study, codes = trial.study, trial.solved["status"].values.ravel().tolist()
    weak = [n for n, code in enumerate(codes) if code in (status.STALLED, status.OVERLOADED)]
    if not weak:
        return ""
    model = list(each_duty(trial.model).values())[weak[0]]
    speed = float(drive_figures(model, {})["speed"][0])
    if math.isnan(stop := transient(model, speed, _TURNS * study.solver.steps).stop_angle):
        return ""
    turn, angle = divmod(math.degrees(stop), 360)
    return f"From the nominal speed, the crank stops at {angle:.0f} deg of turn {turn + 1:.0f}."


def table(trial: Trial, pinned: Trial | None) -> str:
    solved, study = trial.solved, trial.study
    limits, limited = Limits(solved, study), study.variables.limited
    failed, deciding = int(worst_of(solved["failed_limits"])), deciding_duties(solved)
    heads = ["", "value", *(["pinned"] if pinned else []), "limit", "margin"]
    rows = ["".join(f"<th>{head}</th>" for head in heads)]
    for name in dict.fromkeys([*limited, *study.metrics, *_ALWAYS]):
        value = value_of(solved, name) if name in solved else None
        broken = name in limited and failed & 1 << limited.index(name)
        if value is None or (value.isnull() and not broken and name in ("motor_load", "stroke")):
            continue
        duty = f" ({deciding[name]})" if name in deciding else ""
        cells = [
            f"<th>{escaped(name + duty)}</th>",
            f'<td data-metric="{escaped(name)}">{escaped(shown(value))}</td>',
        ]
        if pinned:
            cells.append(f'<td class="aside">{escaped(shown(value_of(pinned.solved, name)))}</td>')
        bounds = limits.fixed(name) if name in limited else {}
        cells.append(f"<td>{escaped(limits.text(name)) if name in limited else ''}</td>")
        margin = _margin(float(value), bounds) or ("broken" if broken else "")
        rows.append("".join([*cells, f'<td class="{"bad" if broken else "good"}">{margin}</td>']))
    return f"<table>{''.join(f'<tr>{cells}</tr>' for cells in rows)}</table>"


def _margin(value: float, bounds: dict[str, float]) -> str:
    """To the nearer bound, as a share of that."""
    shares = [-excess(value, bound, side == "at most") for side, bound in bounds.items() if bound]
    return f"{number(100 * min(shares), 3)} %" if shares and math.isfinite(value) else ""
