"""How a whole is made up: the torque of the throws, and the power of the drive."""

import functools
import math
from dataclasses import replace

import numpy as np

from cranksweep._model.model import Model, figures, of_engine, solve
from cranksweep._results.display import quantity
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.diagrams import diagrams_of
from cranksweep._views.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Canvas,
    heading,
    legend,
    literal,
    scaled,
    series,
)

_STEPS = 7200  # in a cycle
_NOTABLE = 2e-3  # of the largest share


def throws(canvas: Canvas, design: Design) -> None:
    ax, study, (factor, _) = canvas.panel(4.0), design.study, scaled("input_torque", "N m")
    design.draw(ax, "input_torque", "torque", {}, color=INK, linewidth=2.2, label="sum", zorder=3)
    for n, lag in enumerate(study.crank.throws):
        alone = Model(replace(study, crank=replace(study.crank, throws=(lag,), planes=())))
        torque, label = (
            factor * solve(alone, {}, ["input_torque"])["input_torque"],
            f"{math.degrees(lag):.4g}",
        )
        ax.plot(
            design.angles,
            np.r_[torque, torque[0]],
            linewidth=1,
            label=f"at {label}\N{DEGREE SIGN}",
            **series(n),
        )
    heading(ax, "Torque of each throw, at constant speed")
    design.angle_axis(ax)
    legend(ax, columns=5)


def _powers(design: Design) -> list[tuple[str, float, str]]:
    """What takes the drive's power, how much in W, and in which colour to draw that."""
    study, speed = design.study, float(design.solved["speed_mean"])
    fine = Model(replace(study, solver=replace(study.solver, steps=_STEPS // study.crank.turns)))
    losses = ["joint_loss", "slide_loss"] if study.friction else []
    found = of_engine(fine, {}, "motor_torque", "coupling_torque", *losses)
    per_cycle = len(study.crank.throws) * speed / math.radians(design.cycle)
    shares = [(one.label, one.work * per_cycle, BLUE) for one in diagrams_of(design)]
    for dim, what in ("joint", "pin"), ("slide", "guide of"):
        for name, loss in zip(
            study.variables.labels[dim], found.get(f"{dim}_loss", ()), strict=False
        ):
            if loss.any():
                shares.append((f"{what} {name}", speed * loss.mean(), ORANGE))
    ratio, efficiency, gears = figures(design.model, "ratio", "efficiency", "gear_efficiency")
    shaft = found["motor_torque"] * ratio * speed
    if efficiency < 1:
        lost = np.mean(shaft * (1 - efficiency ** np.sign(shaft)))
        shares.append(("gearbox" if gears == 1 else "before the gears", float(lost), GREY))
    if gears < 1:
        passed = found["coupling_torque"] * speed
        shares.append(("gears", float(np.mean(passed * (gears ** -np.sign(passed) - 1))), GREY))
    rest = float(design.solved["power_mean"]) - sum(power for _, power, _ in shares)
    if abs(rest) >= _NOTABLE * max((abs(power) for _, power, _ in shares), default=0):
        shares.append(("other loads" if shares else "loads", rest, BLUE))
    return shares


def power(canvas: Canvas, design: Design) -> None:
    design.curve("speed")  # refuses a design that does not run, with the reason
    names, powers, colours = zip(*_powers(design), strict=True)
    ax, whole = canvas.panel(1.4 + 0.35 * len(names)), float(design.solved["power_mean"])
    factor, label = scaled("power_mean", "W", "mean power taken")
    widths = factor * np.array(powers)
    bars = ax.barh(range(len(names)), widths, color=colours, tick_label=list(map(literal, names)))
    taken = sum(power for power in powers if power > 0) - min(whole, 0) or 1.0
    shown = functools.partial(quantity, "power_mean", "W")
    ax.bar_label(
        bars,
        [f"{shown(one)}, {100 * abs(one) / taken:.0f} %" for one in powers],
        padding=3,
        size=8.5,
    )
    ax.invert_yaxis()
    ax.margins(x=0.35)
    ax.set_xlabel(label)
    heading(ax, f"Where the power goes: {shown(whole)} at the drive's shaft")
