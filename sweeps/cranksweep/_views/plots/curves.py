"""One design's motion, torques and forces over its cycle."""

import numpy as np
from matplotlib.axes import Axes

from cranksweep._errors import InputError
from cranksweep._results.display import quantity, shown
from cranksweep._results.table import Array
from cranksweep._study.schema.parts import CRANK
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    Canvas,
    as_drawn,
    heading,
    legend,
    literal,
    scaled,
    series,
)

_MOTIONS = {
    "link": {"link_angle": "angle", "link_speed": "speed", "link_acceleration": "acceleration"},
    "slide": {
        "slide_position": "position",
        "slide_velocity": "velocity",
        "slide_acceleration": "acceleration",
    },
}


def links(canvas: Canvas, design: Design) -> None:
    """A link that slides turns with its guide, and the crank has a picture of its own."""
    names = design.labels("link")
    pinned = [n for n in names if n != CRANK and design.study.links[n].carrier is None]
    _motion(canvas, design, "link", pinned or names, "Motion of the links")


def slides(canvas: Canvas, design: Design) -> None:
    _motion(canvas, design, "slide", design.labels("slide"), "Motion along the guides")


def _motion(canvas: Canvas, design: Design, dimension: str, names: list[str], title: str) -> None:
    axes = canvas.panels(3, height=2.0)
    for ax, (curve, words) in zip(axes, _MOTIONS[dimension].items(), strict=True):
        for n, name in enumerate(names):
            design.draw(ax, curve, words, {dimension: name}, label=literal(name), **series(n))
    heading(axes[0], title)
    design.angle_axis(axes[-1])
    legend(axes[-1], columns=4)


def phase(canvas: Canvas, design: Design) -> None:
    """Speed and acceleration against position, by default of the output link."""
    name = design.only or design.study.output
    design.labels("link")  # refuses a name that is no link's
    dimension = "link" if design.study.links[name].carrier is None else "slide"
    position, *rates = (
        design.shown(curve, words, **{dimension: name})
        for curve, words in _MOTIONS[dimension].items()
    )
    axes = canvas.panels(2, height=2.6)
    for ax, (values, label) in zip(axes, rates, strict=True):
        ax.plot(position[0], values, color=BLUE)
        _mark_crank_angles(ax, design, position[0], values)
        ax.set_ylabel(label)
    heading(axes[0], f"Phase plots of {name}, with the crank angle marked")
    axes[-1].set_xlabel(position[1])


def _mark_crank_angles(ax: Axes, design: Design, x: Array, y: Array) -> None:
    """Each quarter of the cycle. Marks that fall together share a label."""
    marks: dict[int, list[str]] = {}
    spans = np.array([np.ptp(x), np.ptp(y)])
    near = 0.08 * (spans if ax.get_aspect() == "auto" else np.full(2, spans.max()))
    for n in (quarter * (x.size - 1) // 4 for quarter in range(4)):
        same = (k for k in marks if abs(x[k] - x[n]) <= near[0] and abs(y[k] - y[n]) <= near[1])
        marks.setdefault(next(same, n), []).append(f"{design.angles[n]:.0f}\N{DEGREE SIGN}")
    for n, angles in marks.items():
        ax.plot(x[n], y[n], "o", color=INK, markersize=3.5)
        ax.annotate(", ".join(angles), (x[n], y[n]), (4, 3), textcoords="offset points", size=8)
    ax.margins(0.1)


def inertia(canvas: Canvas, design: Design) -> None:
    ax, mean = canvas.panel(3.4), design.solved["inertia_mean"]
    design.draw(ax, "inertia", "reduced inertia", {}, color=BLUE, label="mechanism")
    ax.axhline(as_drawn(mean), color=INK, linestyle=":", label=f"mean, {shown(mean, raised=True)}")
    heading(ax, "Inertia reduced to the crank, without drive or flywheel")
    design.angle_axis(ax)
    legend(ax)


def torque(canvas: Canvas, design: Design) -> None:
    ax, angles = canvas.panel(4.0), design.angles
    total, label = design.shown("input_torque", "torque")
    load, mean = design.shown("load_torque", "")[0], design.solved["input_torque_mean"]
    level = as_drawn(mean)
    rest = "inertia and friction" if design.study.friction else "inertia"
    ax.plot(angles, total - load, "--", color=GREEN, label=rest)
    ax.plot(angles, load, "-.", color=ORANGE, label="load")
    ax.plot(angles, total, color=BLUE, linewidth=2, label="total")
    ax.axhline(level, color=INK, linestyle=":", label=f"mean, {shown(mean)}")
    swing = f"energy swing, {shown(design.solved['energy_swing'])}"
    ax.fill_between(
        angles, total, level, _drain(total), color=SKY, alpha=0.4, linewidth=0, label=swing
    )
    heading(ax, "Torque at the crank, at constant speed")
    ax.set_ylabel(label)
    design.angle_axis(ax)
    legend(ax)


def _drain(torque: Array) -> list[bool]:
    """From the greatest stored energy round to the least. The net area there is the swing."""
    surplus = torque[:-1].mean() - 0.5 * (torque[:-1] + torque[1:])
    energy, steps = np.r_[0, np.cumsum(surplus)[:-1]], surplus.size
    full, empty = energy.argmax(), energy.argmin()
    return list((np.arange(steps + 1) - full) % steps <= (empty - full) % steps)


def speed(canvas: Canvas, design: Design) -> None:
    axes, compared = canvas.panels(2, height=2.4), _with_and_without(design)
    for n, (words, one) in enumerate(compared):
        style = {"color": ORANGE, "linestyle": "--"} if n else {"color": BLUE, "zorder": 3}
        if one.runs or not any(other.runs for _, other in compared):
            label = f"{words}: fluctuation {shown(one.solved['fluctuation'], 3)}"
            label += ", overloaded" * (shown(one.solved["status"]) == "overloaded")
            one.draw(axes[0], "speed", "speed", {}, **style)
            one.draw(axes[1], "acceleration", "acceleration", {}, label=label, **style)
        else:
            axes[1].plot([], [], label=f"{words}: {shown(one.solved['status'])}", **style)
    heading(axes[0], "Speed and acceleration of the crank")
    design.angle_axis(axes[1])
    legend(axes[1], columns=1)


def _with_and_without(design: Design) -> list[tuple[str, Design]]:
    """A design that has no flywheel is set against the one that it needs."""
    if design.study.holds_speed:
        return [("at constant speed", design)]
    own, bare = design.value(design.study.drive.flywheel), "without a flywheel"
    if own > 0:
        fitted = f"with {quantity('flywheel', 'kg m2', own, raised=True)}"
        return [(fitted, design), (bare, design.with_flywheel(0.0))]
    if (needed := float(design.solved.get("flywheel_required", np.nan))) > 0:
        fitted = f"with the {quantity('flywheel_required', 'kg m2', needed, raised=True)} required"
        return [(fitted, design.with_flywheel(needed)), (bare, design)]
    return [(bare, design)]


def forces(canvas: Canvas, design: Design) -> None:
    """Hodographs: the path of the tip of each pin's force."""
    joints = design.labels("joint")
    columns = min(len(joints), 2)
    axes = canvas.panels(len(joints), columns, height=2.8 if columns > 1 else 4.6)
    for ax, joint in zip(axes, joints, strict=True):
        (x, x_label), (y, y_label) = (
            design.shown(f"joint_force_{axis}", f"{axis} force", joint=joint) for axis in "xy"
        )
        peak = np.hypot(x, y).argmax()
        ax.plot(x, y, color=BLUE)
        ax.plot([0, x[peak]], [0, y[peak]], color=ORANGE, linewidth=1)
        ax.plot(0, 0, "+", color=INK, markersize=9)
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.set_aspect("equal", "datalim")
        _mark_crank_angles(ax, design, x, y)
        ax.locator_params(nbins=4)
        heading(
            ax, f"Pin {joint}, peak {shown(design.solved['joint_force_peak'].sel(joint=joint))}"
        )


def guide(canvas: Canvas, design: Design) -> None:
    axes, names = canvas.panels(3, height=2.0), design.labels("slide")
    factor, label = scaled("slide_arm", "m", "arm")
    for n, name in enumerate(names):
        at, style = {"slide": name}, series(n)
        design.draw(axes[0], "slide_force", "force", at, **style)
        design.draw(axes[1], "slide_moment", "moment", at, **style)
        force, moment = design.curve("slide_force", **at), design.curve("slide_moment", **at)
        # Near a force of zero the arm runs off to infinity, and means nothing.
        force = np.where(abs(force) > 0.02 * abs(force).max(), force, np.nan)
        axes[2].plot(design.angles, factor * moment / force, label=literal(name), **style)
    for ax in axes:
        if np.ptp(ax.get_ylim()) < 1e-6:  # only rounding errors, which must not look like a curve
            ax.set_ylim(-1, 1)
    axes[2].set_ylabel(label)
    heading(axes[0], "Reaction of each guide, about the sliding link's origin")
    design.angle_axis(axes[2])
    legend(axes[2], columns=4)


def crank(canvas: Canvas, design: Design) -> None:
    """The crank's length over the cycle, and what it does to the output's speed."""
    study = design.study
    if study.reduced:
        raise InputError("A [reduced] machine has no crank to draw. Choose another kind.")
    pin, pivot = study.crank.pin_name, study.crank.pivot
    x = design.curve("point_x", point=pin) - design.value(pivot.x)
    y = design.curve("point_y", point=pin) - design.value(pivot.y)
    (factor, label), axes = scaled("length", "m", "crank length"), canvas.panels(2, height=2.4)
    length = factor * np.hypot(x, y)
    axes[0].plot(design.angles, length.round(9), color=BLUE)
    axes[0].axhline(length[:-1].mean(), color=GREY, linestyle=":")
    axes[0].set_ylabel(label)
    heading(axes[0], "Crank law" if study.crank.law else "Crank law: the length is fixed")
    curve, by = ("slide_velocity", "slide") if study.output_slides else ("link_speed", "link")
    design.draw(axes[1], curve, f"speed of {study.output}", {by: study.output}, color=BLUE)
    design.angle_axis(axes[1])
